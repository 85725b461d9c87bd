from datetime import datetime

import pytest
from playwright.sync_api import expect

from analysis import limits
from analysis.simulate import zipped
from tests.browser.actions import choose, go, minutes, open_day, open_tab, short_card, upload


def test_a_shift_goes_from_its_card_to_the_right_day(page, site, shared_data):
    code = site.enrol("A", number=6)
    upload(page, shared_data / "cards" / "shift.zip")
    open_day(page, f"{code}, Sunday 9 March 2025")

    expect(page.locator(".heading")).to_contain_text("07:12 to 11:4")
    shown = [minutes(page, activity) for activity in ("Sitting", "Standing", "Walking")]
    assert shown == pytest.approx([112.7, 110.6, 38.5], abs=2.5)
    open_tab(page, "Sensors and files")
    expect(page.get_by_text("The right logger started 11.")).to_be_visible()


def test_a_messy_card_has_every_file_and_fault_accounted_for(page, site, shared_data):
    code = site.enrol("A", number=12, dates=("2025-03-28", "2025-04-05"))
    upload(page, shared_data / "cards" / "messy.zip")

    expect(page.locator(".day", has_text=f"{code}, Monday 31 March")).to_contain_text("Sensor 2 on the left")
    expect(page.locator(".day", has_text=f"{code}, Wednesday 2 April")).to_contain_text("common wire")
    expect(page.locator(".day .badge")).to_have_text(["Unusable"] * 2)
    outcomes = page.locator(".outcomes .badge").all_inner_texts()
    assert sorted(outcomes) == ["Duplicate"] + ["Skipped"] * 5 + ["Used"] * 4

    go(page, "Add data", "Past uploads")
    page.get_by_role("link", name="messy.zip").click()
    expect(page.locator(".day")).to_have_count(2)


def test_only_the_new_files_of_an_unwiped_card_are_sent(page, site, tmp_path):
    code = site.enrol("A", number=6)
    upload(page, old := short_card())
    expect(page.locator(".day")).to_contain_text("9 March")

    new = short_card(seed=1, start=datetime(2025, 3, 10, 8, 0, 10))
    folder = tmp_path / "CARD"
    (folder / ".Trashes").mkdir(parents=True)
    for name, data in (old | new | {".Trashes/501": b"litter"}).items():
        (folder / name).write_bytes(data)
    go(page, "Add data")
    page.get_by_label("Choose a folder").set_input_files(folder)

    expect(page.locator(".day")).to_contain_text(f"{code}, Monday 10 March")
    expect(page.get_by_text("Already here, so not sent again")).to_have_count(2)
    assert sorted(sent["name"] for sent in site.list("uploads")) == [*old, *(f"CARD/{name}" for name in new)]


def test_a_dropped_folder_is_sent_with_its_subfolders(page, site, tmp_path):
    code = site.enrol("A", number=6)
    for name, data in short_card().items():
        (tmp_path / "card" / name[6]).mkdir(parents=True)
        (tmp_path / "card" / name[6] / name).write_bytes(data)
    go(page, "Add data")
    mouse = page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(tmp_path / "card")], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        mouse.send("Input.dispatchDragEvent", {"type": kind, "x": 600, "y": 250, "data": dragged})

    open_day(page, f"{code}, Sunday 9 March 2025")
    open_tab(page, "Sensors and files")
    page.get_by_text("Exactly which files").click()
    expect(page.get_by_text("Right foot: card/R/090712R6.bin")).to_be_visible()


def test_someone_with_two_sites_must_say_which(page, study, site, new_site):
    other = new_site("Other")
    study.give_nurse(site, other)
    site.enrol("A", number=6)
    code = other.enrol("B", number=6)
    files = {"card.zip": zipped(short_card())}
    upload(page, files)
    expect(page.get_by_role("alert")).to_contain_text("Choose the site")

    page.get_by_label("Site", exact=True).select_option(label=other.name)
    choose(page, files)
    expect(page.locator(".day")).to_contain_text(code)
    assert site.list("uploads") == []


def test_a_participant_and_date_settle_the_match_for_one_drop_only(page, site):
    code = site.enrol("A")
    go(page, "Add data")
    page.get_by_text("Say whose it is").click()
    page.get_by_label("Participant").select_option(label=code)
    page.get_by_label("Date").fill("2025-02-09")
    choose(page, short_card() | short_card(seed=1, start=datetime(2025, 2, 10, 8, 0)))
    expect(page.get_by_role("alert")).to_contain_text("several days")
    assert site.list("uploads") == []

    choose(page, short_card())
    expect(page.locator(".day")).to_contain_text(f"{code}, Sunday 9 February 2025")
    expect(page.get_by_label("Participant")).to_have_value("")


def test_a_file_over_the_limit_is_refused_unsent_and_the_others_go_on(page, site, tmp_path):
    with (tmp_path / "huge.bin").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 10**8)
    (tmp_path / "nothing.bin").touch()
    upload(page, [tmp_path / "huge.bin", tmp_path / "nothing.bin"])

    expect(page.locator(".refused")).to_contain_text(f"limit is {limits.size_text(limits.MAX_FILE_BYTES)}")
    expect(page.locator(".outcomes")).to_contain_text("Skipped")
    assert [sent["name"] for sent in site.list("uploads")] == ["nothing.bin"]
