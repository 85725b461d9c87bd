from playwright.sync_api import expect

from tests.browser.actions import open_day, open_tab, press, short_card, upload

# Where the classifier is unsure is tested elsewhere. Here two stretches of sitting are made so.
DOUBT = """
import numpy as np
from studies.recordings.models import Day
day = Day.objects.get(participant__code={code!r})
at_s = np.arange(len(day.activity))
day.seconds = Day.pack_seconds(day.activity, day.one_foot, (at_s < 40) | ((at_s >= 100) & (at_s < 160)))
day.save()
"""


def test_unsure_stretches_are_offered_for_labelling_and_for_correction(page, site, study):
    code = site.enrol("A", number=6)
    upload(page, short_card())
    open_day(page, code)
    site.wait_for_jobs()
    study.server.run("shell", "-c", DOUBT.format(code=code))
    page.reload()

    open_tab(page, "Sensors and files")
    press(page, "Label it or correct the feet’s offset")
    expect(page.locator("#moment")).not_to_be_empty()
    for key in "nn2":
        page.locator("#chart").press(key)
    press(page, "07:12:00, 40 s")
    page.locator("#chart").press("1")
    press(page, "Save")
    expect(page.locator("#unsaved")).to_have_text("Saved")
    labels = sorted(
        (round(each["start_s"]), round(each["end_s"]), each["activity"]) for each in site.list("labels")
    )
    assert labels == [(0, 40, "sit"), (100, 160, "stand")]

    press(page, "Open the day")
    page.keyboard.press("n")
    expect(page.locator("#zoom [role=status]")).to_contain_text("Unsure from 07:12:00 to 07:12:40")
    press(page, "Whole day")
    expect(page.locator("#zoom [role=status]")).to_contain_text("07:12:00 to 07:18")
    expect(page.locator("[name=correct-end_s]")).to_have_value("07:12:40")
    open_tab(page, "Corrections")
    page.get_by_role("button", name="Correct or confirm").first.click()
    expect(page.get_by_label("It really was")).to_be_focused()
    expect(page.locator("[name=correct-start_s]")).to_have_value("07:13:40")
    expect(page.locator("[name=correct-end_s]")).to_have_value("07:14:40")
