"""What a participant does on their phone. Only the names passed in depend on its language."""

from playwright.sync_api import expect

SIZE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}  # For a context.


def button(phone, name):
    return phone.get_by_role("button", name=name, exact=True)


def question(phone, name):
    return phone.locator(f"[data-name={name}]")


def begin(phone, words):
    """Open a form by some of the words on its button: a shift's day, a visit's name or a title."""
    phone.get_by_role("button", name=words).first.tap()
    expect(phone.locator(".sheet.live")).to_be_attached()
    assert phone.evaluate("document.documentElement.scrollWidth") == phone.viewport_size["width"]


def turn(phone):
    """Go to the next screen. By the keyboard, which need not wait out the guard against double taps."""
    phone.locator("[data-turn='1']").press("Enter")


def _turn_to(phone, part):
    expect(part).to_be_attached()
    while not part.is_visible():
        turn(phone)
    return part


def reach(phone, name):
    """Go on to the screen that has this question, and return the question."""
    return _turn_to(phone, question(phone, name))


def send(phone):
    _turn_to(phone, phone.locator("[name=send]")).tap()


def finish(phone):
    """Send the form, and return the thanks."""
    send(phone)
    thanks = phone.locator(".notice.success")
    expect(thanks).to_be_visible()
    return thanks
