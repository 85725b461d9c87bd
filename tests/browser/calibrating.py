"""A guided calibration in a moment, and the simulated card that goes with it."""

import datetime as dt
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from analysis.core.calibration_protocols import BUILT_IN
from analysis.simulate import card
from tests.browser.actions import open_tab, press

START = dt.datetime(2025, 3, 8, 9)  # By the site's clock, within `Site.enrol`'s assignment.
STEPS = BUILT_IN["short"].steps


def calibration_card(start=START, *, steps=STEPS, before_s=30, late_s=1, then=(("sit", 20),), **options):
    """Loggers switched on `before_s` before the first cue, on someone who follows each cue `late_s` late."""
    script = [("stand", before_s + late_s), *((step.activity, step.length_s) for step in steps), *then]
    return card(script, start=start - dt.timedelta(seconds=before_s), **options)


def get_ready(page, start=START):
    """From the participant's page to the timer's. The page's clock then moves only when it is told to."""
    page.clock.install(time=start.replace(tzinfo=ZoneInfo("America/Vancouver")) - dt.timedelta(minutes=2))
    open_tab(page, "Kits")
    press(page, "Calibrate")
    page.get_by_label("Three minutes").check()
    press(page, "Get ready")
    expect(page.get_by_text("Switch on both loggers")).to_be_visible()
    page.clock.pause_at(start.replace(tzinfo=ZoneInfo("America/Vancouver")))


def calibrate(page, start=START):
    """Three minutes, from the participant's page. Upload `calibration_card(start).files` next."""
    get_ready(page, start)
    press(page, "Start")
    page.clock.run_for(sum(step.length_s for step in STEPS) * 1000 + 2000)
    page.clock.resume()
    expect(page.get_by_role("heading", name="Steps", exact=True)).to_be_visible()


def confirm(page):
    """From the page that follows the upload."""
    press(page, "Check the calibration")
    expect(page.get_by_text("The steps fit well")).to_be_visible()
    press(page, "Confirm")
    expect(page.get_by_text("its labels are saved")).to_be_visible()
