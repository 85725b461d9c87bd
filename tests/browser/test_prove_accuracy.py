"""From calibrating two people to a study that uses its own classifier."""

from playwright.sync_api import expect

from tests.browser.actions import go, minutes, open_day, open_tab, press, short_card, upload
from tests.browser.calibrating import calibrate, calibration_card, confirm
from tests.browser.conftest import Site, Study


def test_calibrate_upload_train_switch_and_reprocess_with_a_correction_that_survives(empty_install, log_in):
    study = Study(empty_install)
    site = Site(study, "Ward")
    page = log_in(empty_install, "lead")
    for number, letter in ((6, "A"), (7, "B")):
        code = site.enrol(letter, number)
        go(page, "Participants")
        press(page, code)
        calibrate(page)
        upload(page, calibration_card(seed=number, number=number).files)
        confirm(page)

    upload(page, short_card(seed=1, number=7))
    open_day(page, f"{code}, Sunday")
    day_page = page.url
    assert minutes(page, "Sitting") == 3
    press(page, "Something wrong?")
    page.locator("summary", has_text="Correct a stretch").click()
    form = page.locator("details[open]")
    form.get_by_label("From").fill("07:12")
    form.get_by_label("Until").fill("07:14")
    form.get_by_label("It really was").select_option("stand")
    form.get_by_label("Reason").fill("Leaning on a counter")
    press(page, "Correct a stretch")
    expect(page.locator(".totals .card", has_text="Sitting").locator("strong")).to_have_text("1 min")

    go(page, "Accuracy", "Classifiers")
    press(page, "Train")
    expect(page.get_by_role("link", name="Open the report")).to_be_visible()
    page.get_by_role("link", name="Adaptive").first.click()
    press(page, "See how the days would change")
    page.get_by_role("button", name="Switch to").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Classifiers")
    expect(page.get_by_text("Jobs to go")).to_have_count(0)

    page.goto(day_page)
    open_tab(page, "Sensors and files")
    page.get_by_text("Exactly which files").click()
    expect(page.locator("#provenance").get_by_text("with the classifier adaptive-")).to_be_visible()
    press(page, "Changed by hand")
    expect(page.get_by_text("Leaning on a counter")).to_be_visible()
    assert minutes(page, "Sitting") == 1
    [day] = site.list("days")
    assert (day["corrected_min"], round(day["automatic_sit_min"]), day["calibrated"]) == (2, 3, 1)
