from playwright.sync_api import expect

from tests.browser.actions import go, open_tab, press


def test_rare_actions_are_folded_and_old_anchors_open_their_tab(page, site):
    code = site.enrol("A", number=6)
    go(page, "Participants")
    press(page, code)
    address = page.url
    expect(page.locator("main .primary:visible")).to_have_count(1)

    withdraw = page.get_by_role("link", name="Withdraw", exact=True)
    page.get_by_text("More actions").press("Enter")
    expect(withdraw).to_be_visible()
    page.keyboard.press("Escape")
    expect(withdraw).to_be_hidden()

    for anchor in ("questionnaires", "devices", "path", "calibrations", "details", "history", "days"):
        page.goto(f"{address}#{anchor}")
        expect(page.locator(f"#{anchor}")).to_be_in_viewport()
    open_tab(page, "History and downloads")
    expect(page.get_by_text("Nobody has downloaded their data")).to_be_visible()
