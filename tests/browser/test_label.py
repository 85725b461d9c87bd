import re

import pytest
from playwright.sync_api import expect

from tests.browser.actions import find, go, press, short_card, upload

# Two seconds of a canvas, chosen as if from the disk.
FILM = """async (input) => {
  const canvas = document.createElement("canvas");
  const recorder = new MediaRecorder(canvas.captureStream());
  const painting = setInterval(() => canvas.getContext("2d").fillRect(0, 0, 9, 9), 50);
  recorder.start();
  setTimeout(() => recorder.stop(), 2000);
  const { data } = await new Promise((done) => (recorder.ondataavailable = done));
  clearInterval(painting);
  const chosen = new DataTransfer();
  chosen.items.add(new File([data], "film.webm", { type: data.type }));
  input.files = chosen.files;
  input.dispatchEvent(new Event("change"));
}"""


def keys(page, names):
    expect(page.locator("#moment")).not_to_be_empty()  # The script has started.
    for name in names.split():
        page.locator("#chart").press(name)


def drag(page, first_share, last_share):
    """Along the top lane."""
    box = page.locator("#chart").bounding_box()
    page.mouse.move(box["x"] + first_share * box["width"], box["y"] + 58)
    page.mouse.down()
    page.mouse.move(box["x"] + last_share * box["width"], box["y"] + 58, steps=2)
    page.mouse.up()


def test_a_session_is_labelled_by_mouse_keys_and_video_and_a_stretch_blind(page, site, console_errors):
    code = site.enrol("A", number=6)
    upload(page, short_card())
    expect(page.get_by_role("link", name="Open the day")).to_be_visible()
    [session] = site.list("sessions")
    find(page, "Labels")  # It is not in the menu until the site has a label.
    page.get_by_label("Participant").select_option(label=code)
    press(page, "Show")
    press(page, f"{code} on 2025-03-09")

    keys(page, "m Shift+ArrowRight Shift+ArrowRight 1 Shift+ArrowRight Shift+ArrowRight 2 Escape")
    press(page, "Walking")
    drag(page, 0.4, 0.6)
    drag(page, 0.1, 0.15)
    drag(page, 0.5, 0.5)
    expect(page.locator("#chosen")).to_contain_text("Source: Editor, by nurse")
    keys(page, "s Delete Control+z Control+z Control+y 4")
    assert not page.evaluate("dispatchEvent(new Event('beforeunload', { cancelable: true }))")

    last_s = session["duration_s"] - 10
    theirs = {"start_s": last_s - 10, "end_s": last_s, "activity": "sit"}
    site.study.api("labels/", "POST", recording=session["recordings"][0], **theirs)
    press(page, "Save")
    press(page, "Load my colleague's labels, and keep my changes")
    assert "409" in console_errors.pop()
    keys(page, "Control+s")
    expect(page.locator("#unsaved")).to_have_text("Saved")
    assert page.evaluate("dispatchEvent(new Event('beforeunload', { cancelable: true }))")
    *mine, kept = sorted(site.list("labels"), key=lambda label: label["start_s"])
    assert kept.items() >= theirs.items()
    assert [label["activity"] for label in mine] == ["sit", "stand", "walk", "off"]
    shares = [label[end] / session["duration_s"] for label in mine for end in ("start_s", "end_s")]
    assert shares == pytest.approx([0, 0.15, 0.15, 0.2, 0.4, 0.5, 0.5, 0.6], abs=0.003)

    methods = set()
    page.on("request", lambda request: methods.add(request.method))
    page.get_by_label("Choose a video").evaluate(FILM)
    press(page, "The right LED goes off in this frame")
    expect(page.locator("#moment")).to_have_text(re.compile(r"07:12:04\.[12]"))
    keys(page, "+ + ArrowRight")
    at_s = page.locator("video").evaluate("video => video.currentTime")
    assert at_s == pytest.approx(session["duration_s"] / 4 / 200, abs=0.01)
    keys(page, "Space")
    expect(page.locator("#moment")).to_contain_text(re.compile(r"07:12:0[56]"))
    assert methods <= {"GET"}

    go(page, "Accuracy", "Labels")
    press(page, "Label a random stretch")
    expect(page.get_by_role("button", name="Prediction")).to_have_count(0)
    keys(page, "m End 2")
    press(page, "Save, and take the next")
    expect(page.get_by_text("The stretch was saved.")).to_be_visible()
    assert site.list("labels")[-1].items() >= {"activity": "stand", "source": "blind"}.items()


def test_an_observers_table_is_previewed_and_imported(page, study, site):
    site.enrol("A", number=6)
    upload(page, short_card())
    expect(page.get_by_role("link", name="Open the day")).to_be_visible()
    [session] = site.list("sessions")
    page.goto(f"{study.server.address}/admin/labels/session/{session['id']}/import/")
    table = b"start,end,activity\n2025-03-09 07:13:00,2025-03-09 07:15:00,sit"
    page.get_by_label("Your file").set_input_files(
        {"name": "seen.csv", "mimeType": "text/csv", "buffer": table}
    )
    expect(page.get_by_label("Take 1 label")).to_be_checked()
    with page.expect_navigation():
        page.get_by_role("button", name="Import", exact=True).click()
    assert {label["activity"] for label in site.list("labels")} == {"sit"}
