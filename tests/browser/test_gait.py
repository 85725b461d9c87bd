from playwright.sync_api import expect

from tests.browser.actions import choose, go, press


def test_two_real_walks_become_trials_that_are_drawn_and_compared(page, site, shared_data):
    code = site.enrol("A")
    go(page, "Add data")
    page.get_by_text("Say whose it is").click()
    page.get_by_label("Participant").select_option(label=code)
    choose(page, sorted((shared_data / "moticon").glob("2309*.txt")))
    expect(page.locator(".day")).to_contain_text("too short for a shift")
    press(page, "It was a gait trial")
    expect(page.locator("#trials li")).to_have_count(2)

    for length, condition, stride in (("18 s", "Normal", "1.29 s"), ("23 s", "Slow", "2.04 s")):
        go(page, "Days", "Gait")
        page.get_by_role("link", name=length).click()
        expect(page.locator(".totals")).to_contain_text(stride)
        for figure in ("#step img", "#map img"):
            assert page.locator(figure).evaluate("image => image.decode().then(() => image.naturalWidth)")
        press(page, "Edit its details")
        page.get_by_label("Condition").fill(condition)
        press(page, "Save")
        expect(page.locator("#details")).to_contain_text(f"Condition: {condition}.")

    go(page, "Days", "Gait")
    press(page, "Compare conditions or groups")
    press(page, "Compare the conditions")
    expect(page.get_by_role("heading", name="Slow against Normal")).to_be_visible()
    expect(page.get_by_role("row", name="Stride length")).to_contain_text("−28.")
