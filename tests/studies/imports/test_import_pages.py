"""An import's pages, used as a browser would."""

import csv

import pytest

from studies.access.models import AuditEvent, DownloadSubject, Study
from studies.access.services import records
from studies.cohort.models import Device, Participant
from studies.imports.models import Import
from tests.studies.helpers.accounts import log_in
from tests.studies.helpers.cast import enrol
from tests.studies.helpers.import_pages import Importer, upload
from tests.studies.helpers.importing import values
from tests.studies.helpers.pages import browser, text

DONE = "The import is done"
pytestmark = pytest.mark.usefixtures("run")


def test_a_filled_in_template_is_imported_after_its_preview(coordinator):
    client, url = log_in(coordinator), "/admin/import/devices/"
    assert url in client.get("/admin/cohort/device/").text
    page = Importer(coordinator, "devices", client.get(url + "?template=devices").text + "<b>1,logger,,,,")
    html = page.client.get(page.url).text
    assert "&lt;b&gt;1" in html and "<b>" not in html and Device.objects.count() == 1
    assert DONE in page.press_import()
    assert Device.objects.get(serial="<b>1").site.name == "North"


def test_the_page_shows_progress_until_the_worker_is_done(coordinator):
    page = Importer(coordinator, "devices", "serial,kind\nX,logger")
    page.post({"import": ""})
    assert "Waiting for its turn" in page.client.get(page.url + "?polling").text
    page.look()
    assert page.client.get(page.url + "?polling")["HX-Refresh"] == "true"


def test_a_double_click_and_the_back_button_import_once(coordinator):
    page = Importer(coordinator, "devices", "serial,kind\nX,logger")
    old = page.fields | {"import": ""}
    page.post(old), page.post(old)
    assert DONE in page.look() and DONE in page.preview(old)
    assert AuditEvent.objects.filter(action="import").count() == 1


def test_an_old_page_cannot_import_a_newer_preview(coordinator):
    page = Importer(coordinator, "responses", "code,date,sit\n7,2025-03-14,2")
    page.preview({"unit.sit": "h"})
    old = page.fields
    page.preview({"unit.sit": "min"})
    assert "out of date" in page.press_import(**old) and not values()


def test_an_answer_that_is_changed_after_the_preview_is_previewed_first(coordinator):
    page = Importer(coordinator, "responses", "code,date,sit\n7,2025-03-14,2")
    page.preview({"unit.sit": "h"})
    assert "Nothing is imported yet. Check" in page.press_import(**{"unit.sit": "min"}) and not values()
    page.press_import()
    assert values() == [{"sit": 2}]


def test_data_that_changes_after_the_preview_stops_the_import(coordinator, north):
    page = Importer(coordinator, "participants", "code\nA1\nA2")
    enrol(coordinator, north, "A1")
    assert "the study's data changed" in page.press_import()
    assert not Participant.objects.filter(code="A2")
    assert DONE in page.press_import() and Participant.objects.filter(code="A2")


def test_doubts_are_grouped_and_need_a_tick(coordinator):
    page = Importer(coordinator, "responses", "code,date,weight_kg\n7,2025-03-14,190\n12,2025-03-14,195")
    assert "1 more like this" in page.text
    assert "tick that the file is right" in page.press_import() and not values()
    page.press_import(confirmed="on")
    assert values() == [{"weight": 190}, {"weight": 195}]


def test_a_corrected_file_keeps_the_answers(coordinator):
    page = Importer(coordinator, "responses", "code,date,sit\n99,2025-03-14,3\n7,2025-03-14,2")
    assert "nobody's code" in page.preview({"unit.sit": "h"})
    page.choose("code,date,sit\n7,2025-03-14,2")
    page.press_import()
    assert values() == [{"sit": 120}]


def test_an_answer_that_names_a_column_is_asked_again_if_the_column_has_moved(coordinator):
    page = Importer(coordinator, "responses", "record_id,participant,date,sit_min\n12,7,2025-03-14,5")
    page.preview({"code_column": "B"})
    assert "Import 1 record" in page.choose("record_id,participant,date,sit_min\n12,7,2025-03-14,6")
    assert "Answer the questions" in page.choose("participant,record_id,date,sit_min\n7,12,2025-03-14,6")


def test_long_lists_are_paged_and_the_problems_can_be_downloaded(coordinator):
    rows = "".join(f"7,2025-03-14,x{number}\n" for number in range(150))
    page = Importer(coordinator, "responses", "code,date,worst_pain\n=1+1,2025-03-14,1\n" + rows)
    assert "x98" in page.text and "x149" not in page.text and "Download the whole list" in page.text
    assert "x149" in page.look("?records=2")
    problems = list(
        csv.DictReader(page.client.get(page.url + "problems/").text.lstrip("\ufeff").splitlines())
    )
    assert {each["row"] for each in problems} == set(map(str, range(2, 153)))
    assert problems[0]["code"] == "'=1+1"
    assert DownloadSubject.objects.get().participant_id == Participant.objects.get(code="007").pk


def test_an_unfinished_import_is_found_again_by_its_uploader_alone(coordinator, lead):
    page = Importer(coordinator, "devices", "serial,kind\nX,logger")
    assert Importer(coordinator, "devices", "serial,kind\nX,logger").url == page.url
    assert page.url in page.client.get("/admin/import/").text
    assert page.url not in browser(lead).get("/admin/import/").text
    assert browser(lead).get(page.url).status_code == 404
    page.client.post(page.url + "discard/")
    assert page.url not in page.client.get("/admin/import/").text and "was discarded" in page.look()


def test_no_file_and_a_locked_study_are_explained(coordinator):
    client = browser(coordinator)
    assert "Choose a file first" in text(client.post("/admin/import/devices/", follow=True))
    Study.objects.update(locked=True)
    sent = client.post("/admin/import/devices/", {"file": upload("serial,kind\nX,logger")}, follow=True)
    assert "This study is locked" in text(sent) and not Import.objects.exists()


def test_a_guess_is_marked_and_another_choice_holds_only_while_its_column_stays(coordinator):
    page = Importer(coordinator, "responses", "code,date,Sex\n7,2025-03-14,Female")
    assert "Such as Female" in page.text and "A guess" in page.text
    page = Importer(coordinator, "responses", "code,date,worst_pain,A,B\n7,2025-03-14,1,Rest,Jane")
    page.preview({"column.D": "diary.relief"})
    page.choose("code,date,worst_pain,A,B\n7,2025-03-14,2,Rest,Jane")
    assert page.fields["column.D"] == ["diary.relief"]
    page.choose("code,date,worst_pain,B,A\n7,2025-03-14,2,Jane,Rest")
    page.press_import()
    assert values() == [{"worst_pain": "2"}]


def test_differences_are_taken_one_by_one_or_all_and_need_a_reason(run, coordinator):
    run("diary", "code,date,worst_pain\n7,2025-03-14,1\n12,2025-03-14,2")
    table = "code,date,worst_pain\n7,2025-03-14,5\n12,2025-03-14,6"
    assert "Give a reason" in run("diary", table, take=["all"]).errors[0].text
    page = Importer(coordinator, "responses", table)
    assert "Import 2 records" in page.preview({"take": "all"})
    assert "Import 1 record" in page.preview({"take": "3.diary"})
    assert "Give a reason" in page.press_import()
    assert DONE in page.press_import(reason="Misread.")
    assert values() == [{"worst_pain": "1"}, {"worst_pain": "6"}]
    assert AuditEvent.objects.filter(model="response", reason="Misread.").count() == 1


def test_what_staff_changed_stands_unless_its_own_row_is_ticked(run, coordinator):
    table = "serial,kind,size\nI1,insole,W8"
    run("devices", table, user=coordinator)
    insole = Device.objects.get(serial="I1")
    insole.size = "W9"
    records.save(coordinator, insole)
    page = Importer(coordinator, "devices", table)
    assert "Changed by staff" in page.text and "nothing new" in page.preview({"take": "all"})
    page.preview({"take": "2.devices", "reason": "Measured again."})
    assert DONE in page.press_import() and Device.objects.get(serial="I1").size == "W8"


def test_ticks_are_kept_when_a_page_of_differences_is_turned(run, coordinator):
    table = "serial,kind,size\n" + "".join(f"S{number},insole,W8\n" for number in range(101))
    run("devices", table, user=coordinator)
    page = Importer(coordinator, "devices", table.replace("W8", "W9"))
    turn = {"then": "?differences=2#differences"}
    assert page.client.post(page.url, page.fields | turn)["Location"] == page.url + turn["then"]
    assert not Import.objects.get(on_page=True).is_busy
    page.post(turn | {"take": "2.devices"})
    page.look("?differences=2")
    page.preview({"take": "102.devices", "reason": "Measured again."})
    page.press_import()
    assert set(Device.objects.filter(size="W9").values_list("serial", flat=True)) == {"S0", "S100"}


def test_a_difference_names_the_date_of_its_response(run, coordinator):
    run("diary", "code,date,worst_pain\n7,2025-03-14,1")
    assert (
        "End of day, <time>2025-03-14"
        in Importer(coordinator, "responses", "code,date,worst_pain\n7,14 Mar 2025,5").text
    )


def test_an_error_of_another_kind_is_shown_however_many_come_before_it(coordinator):
    page = Importer(
        coordinator, "responses", "code,date,worst_pain\n" + "7,2025-03-14,x\n" * 150 + "99,2025-03-14,1"
    )
    assert "149 more like this" in page.text and "nobody's code" in page.text


def test_a_lock_during_the_job_ends_the_wait_and_loses_no_answer(coordinator):
    page = Importer(coordinator, "responses", "code,date,sit\n7,2025-03-14,2")
    page.post({"unit.sit": "h"})
    Study.objects.update(locked=True)
    assert page.client.get(page.url + "?polling")["HX-Refresh"] == "true"
    page.look()
    Study.objects.update(locked=False)
    assert "Try again" in page.look() and "Import 1 record" in page.preview()
    page.press_import()
    assert values() == [{"sit": 120}]


def test_unfinished_imports_are_told_apart_by_their_headers(coordinator):
    page = Importer(coordinator, "devices", "serial,kind,Ward\nX,logger,4\nY,logger,4")
    listed = text(page.client.get("/admin/import/"))
    assert "Import of devices: 2 records" in listed and "serial, kind, Ward" in listed


def test_a_wide_file_shows_its_guess_first_and_a_list_for_any_column_that_is_asked_for(coordinator):
    others = [f"var_{number}" for number in range(300)]
    page = Importer(
        coordinator, "responses", f"code,date,Sex,{','.join(others)}\n7,2025-03-14,Female" + ",x" * 300
    )
    assert "300 columns are left out" in page.text
    assert "column.C" in page.fields and "column.D" not in page.fields
    page.look("?column=column.D")
    assert "column.D" in page.fields


def test_a_file_is_tried_again_once_its_people_are_added(coordinator, north):
    page = Importer(coordinator, "responses", "code,date,worst_pain\n99,2025-03-14,1")
    assert "nobody's code" in page.text and "Try again" in page.text
    enrol(coordinator, north, "99")
    assert "Import 1 record" in page.preview()
