import numpy as np
from playwright.sync_api import expect

from analysis.readers import read
from tests.browser.actions import open_day, short_card, upload


def test_zoom_goes_from_the_whole_day_to_the_samples_on_the_card(page, site):
    code, files = site.enrol("A", number=6), short_card()
    upload(page, files)
    open_day(page, code)
    status = page.locator("#zoom [role=status]")
    page.get_by_role("button", name="Show the signals").click()
    expect(status).to_contain_text("07:12:00 to 07:1")
    expect(status).to_contain_text("Highs and lows only")

    page.locator(".plot .nsewdrag").nth(1).scroll_into_view_if_needed()
    box = page.locator(".plot .nsewdrag").nth(1).bounding_box()
    page.mouse.move(box["x"] + 0.47 * box["width"], box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.52 * box["width"], box["y"] + 40, steps=5)
    page.mouse.up()
    expect(status).to_contain_text("07:15:1")
    expect(status).to_contain_text("Every sample is shown")

    line = page.locator(".plot").evaluate("plot => plot.data.find(line => line.name === 'Sensor 7')")
    (left,) = read("090712L6.bin", files["090712L6.bin"])
    first = np.argmin(abs(left.time_s - left.time_s[0] - line["x"][0]))
    assert np.ptp(line["y"]) > 200  # It is walking.
    assert line["y"] == left.force[6, first : first + len(line["y"])].tolist()

    page.get_by_role("button", name="Whole day").click()
    expect(status).to_contain_text("07:12:00 to")
    assert (
        page.locator(".plot .modebar-btn").count() == 0
    )  # One of them would send the chart to a third party.
