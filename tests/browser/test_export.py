import hashlib

from playwright.sync_api import expect

from tests.browser.actions import go, press, short_card, upload
from tests.read_back import read_back


def test_a_coordinator_orders_an_export_downloads_it_and_opens_the_report(page, site):
    code = site.enrol("E", 6)
    upload(page, short_card(seed=5))
    expect(page.get_by_role("heading", name=f"{code}, Sunday")).to_be_visible()

    go(page, "Results", "Exports")
    press(page, "New export")
    page.get_by_label("Open in Excel").check()
    page.get_by_text("Choose for yourself").click()
    page.get_by_label("Original files").check()
    press(page, "Build the export")
    expect(page.get_by_role("alert")).to_contain_text("A workbook cannot hold raw files")
    page.get_by_label("Original files").uncheck()
    press(page, "Build the export")
    with page.expect_download() as arriving:
        press(page, "Download")
    file = arriving.value.path()
    assert arriving.value.suggested_filename.endswith(".xlsx")
    page.get_by_text("The file's checksum").click()
    expect(page.get_by_text(hashlib.sha256(file.read_bytes()).hexdigest())).to_be_visible()
    [day] = read_back("xlsx", file.rename(file.with_suffix(".xlsx")))["days"]
    assert (day["participant"], day["sit_min"]) == (code, site.list("days")[0]["sit_min"])

    go(page, "Results", "Report")
    press(page, "Make the report")
    press(page, "Open the report")
    expect(page.get_by_role("heading", name="Participant flow")).to_be_visible()
