from playwright.sync_api import expect

from tests.browser.actions import go


def test_ticks_are_counted_and_only_those_people_get_a_sheet(page, site):
    first, second = site.enrol("A"), site.enrol("B")
    go(page, "Participants")
    button = page.get_by_role("button", name="Print instructions")
    expect(button).to_be_disabled()
    page.get_by_label("Select all").check()
    expect(page.get_by_text("2 selected")).to_be_visible()
    page.get_by_label(f"Select {first}").uncheck()
    expect(page.get_by_text("1 selected")).to_be_visible()
    button.click()
    expect(page.locator(".instructions .blanks strong")).to_have_text([second])
