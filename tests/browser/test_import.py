from playwright.sync_api import expect

from tests.browser.actions import go


def test_a_spreadsheet_is_questioned_previewed_and_imported_as_it_was_previewed(page, tmp_path):
    file = tmp_path / "people.csv"
    file.write_text("Code;Consented;Ward sister\nIMP01;03/04/2025;x\n")
    go(page, "Add data", "Import a spreadsheet")
    page.get_by_role("link", name="Import participants").click()
    page.get_by_label("Your spreadsheet").set_input_files(file)
    page.get_by_role("button", name="Preview").click()
    page.get_by_label("Day first: 3 April 2025").check()
    page.get_by_role("button", name="Preview", exact=True).click()
    expect(page.get_by_role("region", name="Participants, as read")).to_contain_text("2025-04-03")

    file.write_text("Code\nIMP02\n")
    page.reload()
    go(page, "Add data", "Import a spreadsheet")
    page.get_by_role("link", name="Go on").click()
    page.get_by_role("button", name="Import 1 record").dblclick()
    page.get_by_role("link", name="See the participants").click()
    expect(page.get_by_role("link", name="IMP01")).to_be_visible()
