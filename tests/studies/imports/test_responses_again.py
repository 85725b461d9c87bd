"""Running a sheet of responses again, after staff or the sheet's keeper have changed something."""

import datetime as dt
import random
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection
from django.utils import timezone

from analysis.forms.answers import as_answers
from analysis.forms.form import Form, Item
from studies.access.models import AuditEvent
from studies.cohort.models import Participant
from studies.cohort.services import lifecycle
from studies.jobs.services.queue import work
from studies.questionnaires.models import Alert, AlertRule, Provenance, Response, Version
from studies.questionnaires.services import _alerts, responses
from studies.results.services.erasure import erasing
from tests.studies.helpers import saved
from tests.studies.helpers.answering import answer, by_phone, column, times
from tests.studies.helpers.cast import enrol, march
from tests.studies.helpers.importing import add_form, said, values
from tests.studies.helpers.visiting import visit

NEW, THERE, DIFFERS, CORRECTED, STANDS = "new", "already there", "differs", "corrected", "changed by staff"
TAKE = {"take": ["all"], "reason": "The sheet was checked against the paper."}
SORE = Item("sore", "radio", "Sore", choices={"1": "Yes", "2": "No"})
SHEET = "code,date,sit,walk\n7,2025-03-14,30 min,1 h\n12,2025-03-14,5 min,2 h"


def outcomes(report):
    assert (said(report.errors), report.imported) == ([], True)
    return [record.outcome for record in report.records]


def first():
    return Response.objects.earliest("pk")


def counting():
    rows = Response.objects.filter(withdrawn=False).order_by("pk")
    return [(each.date.day, each.values) for each in rows]


def correct(user, response, date=None, visit="unchanged", **changes):
    answers = as_answers(response.version.form, response.values | changes)
    responses.correct(user, response, answers, reason="Misread.", date=date, visit=visit, confirmed=True)


def as_if_from_the_last_release():
    Provenance.objects.all().delete()
    migration = import_module("studies.questionnaires.migrations.0010_provenance_from_history")
    migration.note_provenance(apps, SimpleNamespace(connection=connection))


@pytest.fixture
def falls(study):
    add_form(study, "falls", Item("place", "text", "Place"), Item("hurt", "integer", "Hurt"))
    study.instruments.filter(key="falls").update(repeatable=True)


DEEDS = {
    "voided this response": lambda user: responses.void(user, first(), "Not theirs."),
    "corrected its date to 2025-03-02": lambda user: correct(user, first(), march(2)),
    "corrected one answer": lambda user: correct(user, first(), sit=35),
    "corrected its visit to Baseline": lambda user: correct(
        user, first(), visit=visit(user, first().site.study)
    ),
}


@pytest.mark.parametrize("came", ["imported", "typed", "imported by the last release"])
@pytest.mark.parametrize("deed", DEEDS)
def test_what_staff_did_stands_however_the_sheet_is_saved_or_changed(run, lead, north, deed, came):
    if came == "typed":
        answer(lead, Participant.objects.get(code="007"), "diary", {"sit": "0:30", "walk": "1:00"}, march(14))
    run("diary", SHEET)
    DEEDS[deed](lead)
    if came == "imported by the last release":
        as_if_from_the_last_release()
    before = counting()

    again = run("diary", SHEET, **TAKE)
    assert outcomes(again) == [STANDS, THERE]
    assert f"lead {deed} on {timezone.localdate(timezone=north.zone)}" in again.records[0].note
    rows = [["Walk", "ID", "Sit", "Date"], ["2:00", "012", "0:05", "14 Mar 2025"]]
    rows += [["1:00", "007", "0:30", "14 Mar 2025"], ["1:00", "007", "0:30", "15 Mar 2025"]]
    assert outcomes(run("diary", saved.text(rows))) == [THERE, STANDS, NEW]
    assert counting()[:-1] == before

    edited = SHEET.replace("1 h", "3 h")
    offered = run("diary", edited)
    assert (outcomes(offered), offered.records[0].stored) == ([DIFFERS, THERE], {"walk": "1 h 00 min"})
    assert counting()[:-1] == before
    was = first()
    if was.withdrawn:
        assert outcomes(run("diary", edited, **TAKE)) == [DIFFERS, THERE]
    by_key = TAKE | {"take": [offered.records[0].key]}
    assert outcomes(run("diary", edited, **by_key)) == [CORRECTED, THERE]
    if was.withdrawn:
        assert (first().withdrawn, counting()[-1]) == (True, (14, {"sit": 30, "walk": 180}))
    else:
        now = first()
        assert (now.date, now.visit, now.values) == (was.date, was.visit, was.values | {"walk": 180})
    after, events = counting(), AuditEvent.objects.count()
    assert outcomes(run("diary", edited, **by_key)) == [THERE if was.withdrawn else STANDS, THERE]
    assert (counting(), AuditEvent.objects.count()) == (after, events)


def test_a_sheet_that_follows_staffs_correction_is_known_in_both_its_forms(run, lead):
    run("diary", SHEET)
    correct(lead, first(), march(2))
    followed = SHEET.replace("7,2025-03-14", "7,2025-03-02")
    assert outcomes(run("diary", followed)) == [THERE, THERE]
    correct(lead, first(), march(3))
    assert [outcomes(run("diary", each))[0] for each in (SHEET, followed)] == [STANDS, STANDS]
    assert len(values()) == 2


def test_the_preview_says_when_a_changed_cell_would_replace_a_correction(run, lead):
    run("diary", SHEET)
    run("diary", SHEET.replace("5 min", "6 min"), **TAKE)
    correct(lead, first(), sit=35)
    report = run("diary", SHEET.replace("30 min", "40 min"))
    assert outcomes(report) == [DIFFERS, DIFFERS]
    assert ["one that staff corrected" in each.note for each in report.records] == [True, False]


def test_a_response_that_took_the_date_of_its_shift_is_not_doubled(run, lead):
    person = Participant.objects.get(code="007")
    by_phone(person, "diary", {"sit": "0:30"}, "2025-03-15 07:30")
    answer(lead, person, "diary", times("19:00", "07:00"), march(14))
    assert first().date == march(14)
    report = run("diary", "code,date,sit\n7,2025-03-15,0:30")
    assert outcomes(report) == [STANDS]
    assert "It took the date of its shift, 2025-03-14" in report.records[0].note


def test_a_voided_answer_from_paper_leaves_room_for_another_from_a_sheet(run, lead):
    typed = answer(lead, Participant.objects.get(code="007"), "diary", {"sit": "0:40"}, march(14))
    responses.void(lead, typed, "Someone else's.")
    assert outcomes(run("diary", SHEET)) == [NEW, NEW]


def test_a_response_that_was_voided_by_mistake_comes_back_if_its_row_is_named(run, lead):
    key = run("diary", SHEET).records[0].key
    responses.void(lead, first(), "A slip.")
    assert [outcomes(run("diary", SHEET, take=[key], reason="It was right."))[0] for _ in "12"] == [
        CORRECTED,
        THERE,
    ]
    assert AuditEvent.objects.filter(model="response", action="create").first().reason == "It was right."


def test_a_response_is_not_doubled_after_a_transfer_nor_shown_to_the_new_site(
    run, lead, south, other_coordinator
):
    run("diary", SHEET)
    Participant.objects.filter(code="007").update(site=south)
    assert outcomes(run("diary", SHEET)) == [THERE, THERE]
    report = run("diary", "code,date,sit\n7,2025-03-14,30 min", user=other_coordinator)
    assert (report.errors[0].text[:31], report.records[0].stored) == ("Another site has this response.", {})


def test_each_of_a_dates_two_shifts_keeps_its_own_response(run, lead):
    head = "code,date,shift_start,shift_end,sit\n"
    early, late = "7,2025-03-14,01:00,07:00,1 h\n", "7,2025-03-14,15:00,21:00,1 h\n"
    assert outcomes(run("diary", head + early)) == [NEW]
    correct(lead, first(), march(10))
    assert outcomes(run("diary", head + late)) == [NEW]
    assert outcomes(run("diary", head + late + early)) == [THERE, STANDS]
    edited = head + late.replace("1 h", "2 h") + early.replace("1 h", "3 h")
    assert outcomes(run("diary", edited, **TAKE)) == [CORRECTED, CORRECTED]
    assert counting() == [(10, times("01:00", "07:00", sit=180)), (14, times("15:00", "21:00", sit=120))]


def test_the_rows_of_a_repeatable_form_are_told_apart_without_instances(run, lead, falls):
    head, rows = "code,date,place,hurt\n", ["7,2025-03-14,Ward,1", "7,2025-03-14,Stairs,2"]
    run("falls", head + "\n".join(rows))
    responses.void(lead, first(), "A joke.")
    edited = head + "7,2025-03-14,Lift,5\n7,2025-03-14,Stairs,3\n7,2025-03-14,Ward,1"
    assert outcomes(run("falls", edited, **TAKE)) == [NEW, CORRECTED, STANDS]
    assert [each for _, each in counting()] == [{"place": "Stairs", "hurt": 3}, {"place": "Lift", "hurt": 5}]


def test_a_lone_row_like_an_imported_one_is_added_with_a_warning(run, falls):
    run("falls", "code,date,place,hurt\n7,2025-03-14,Ward,1")
    report = run("falls", "code,date,place,hurt\n7,2025-03-14,Ward,2")
    assert outcomes(report) == [NEW]
    assert report.warnings[-1].text.startswith("An earlier import had another Falls of theirs for 2025-03-14")


def test_a_row_whose_date_was_changed_in_the_sheet_is_questioned(run):
    run("diary", SHEET)
    report = run("diary", SHEET.replace("7,2025-03-14", "7,2025-01-20"), can_ask=True)
    assert (report.imported, [each.row for each in report.doubts]) == (False, [2])
    assert report.doubts[0].text.startswith("These answers were imported before under 2025-03-14")


@pytest.mark.parametrize("seed", range(2))
def test_whatever_staff_do_a_shuffled_sheet_changes_only_its_edited_cell(run, lead, study, seed):
    add_form(study, "falls", Item("hurt", "integer", "Hurt"), Item("laps", "integer", "Laps"))
    study.instruments.filter(key="falls").update(repeatable=seed % 2)
    rng = random.Random(seed)
    rows = [[f"2025-03-{10 + n % (3 if seed % 2 else 9)}", n, rng.randint(1, 2)] for n in range(9)]

    def send(**options):
        lines = [f"7,{date},{hurt},{laps}" for date, hurt, laps in rows]
        return run("falls", "\n".join(["code,date,hurt,laps", *lines]), **options)

    send()
    stored = list(Response.objects.order_by("pk"))
    for response in rng.choices(stored, k=12):
        response.refresh_from_db()
        with suppress(responses.Refused):
            match rng.randrange(5):
                case 0:
                    responses.void(lead, response, "A slip.")
                case 1:
                    correct(lead, response, hurt=rng.randrange(9))
                case _:
                    correct(lead, response, march(rng.randint(8, 20)))
    before = counting()
    edited = rng.choice([each for each in stored if Response.objects.filter(pk=each.pk, withdrawn=False)])
    row = rows[stored.index(edited)]
    rng.shuffle(rows)
    assert (set(outcomes(send(**TAKE))) <= {THERE, STANDS}, counting()) == (True, before)
    row[2] = 3
    assert outcomes(send(**TAKE)).count(CORRECTED) == 1
    assert Response.objects.get(values__laps=3) == edited
    assert [(day, each["hurt"]) for day, each in counting()] == [(day, each["hurt"]) for day, each in before]


def test_a_taken_row_is_a_correction_that_days_scores_and_alerts_follow(run, lead, study, day):
    rule = AlertRule(instrument=study.instruments.get(key="diary"), item="worst_pain", at_least=7)
    _alerts.add_rule(lead, rule)
    run("diary", "code,date,sit,walk,worst_pain\nN01,2025-03-09,5 min,4 min,8")
    assert (column("reported_sit_min"), Alert.objects.count()) == ([5], 1)
    edited = "code,date,sit,worst_pain\nN01,2025-03-09,6 min,2"
    assert outcomes(run("diary", edited, **TAKE)) == [CORRECTED]
    assert (values(), first().scores["worst_pain"]) == ([{"sit": 6, "walk": 4, "worst_pain": "2"}], 2)
    assert (column("reported_sit_min"), column("reported_walk_min"), Alert.objects.count()) == ([6], [4], 0)
    event = AuditEvent.objects.get(action="correct")
    assert (event.reason, len(event.changes)) == (TAKE["reason"], 2)
    assert ["5 min", "6 min"] in event.changes.values()

    shift = "code,date,shift_start,shift_end\nN01,2025-03-09,07:15,07:55"
    assert outcomes(run("diary", shift, confirmed=True, **TAKE)) == [CORRECTED]
    work()
    assert column("period") == ["work"]
    undone = "code,date,sit,worst_pain\nN01,2025-03-09,5 min,8"
    assert not run("diary", undone, **TAKE).imported  # So short a shift is doubted at each correction.
    assert outcomes(run("diary", undone, confirmed=True, **TAKE)) == [CORRECTED]
    assert (column("reported_sit_min"), Alert.objects.count()) == ([5], 1)


def test_a_taken_row_is_checked_with_the_answers_that_the_file_lacks(run):
    run("diary", "code,date,shift_start,shift_end,sit,walk\n7,2025-03-14,07:00,15:00,4 h,3 h")
    report = run("diary", "code,date,sit\n7,2025-03-14,8 h", **TAKE)
    assert "does not fit in a shift of 8 h" in report.errors[0].text
    assert values()[0]["sit"] == 240


def test_an_emptied_cell_is_a_difference_and_a_tick_without_a_column_is_not(run, study):
    aids = Item("aids", "checkbox", "Aids", choices={"1": "Cane", "2": "Brace", "3": "Frame"})
    add_form(study, "intake", aids, Item("km", "number", "Km"), Item("laps", "number", "Laps"))
    run("intake", "code,date,aids,km,laps\n7,2025-03-14,1;3,2,9")
    assert outcomes(run("intake", "code,date,aids___1,aids___2,km\n7,2025-03-14,1,0,2")) == [THERE]
    run("intake", "code,date,aids___1,aids___2,km\n7,2025-03-14,0,1,", **TAKE)
    assert values() == [{"aids": ["2", "3"], "laps": 9}]


def new_version(*items):
    definition = Form("feet", "Feet", items).to_json()
    Version.objects.create(instrument=first().version.instrument, number=2, definition=definition)


def test_a_response_keeps_its_version_and_takes_only_what_means_the_same_there(run, study):
    add_form(study, "feet", SORE)
    run("feet", "code,date,sore\n7,2025-03-14,Yes")
    new_version(replace(SORE, choices={"1": "No", "2": "A little", "3": "Yes"}))
    sheet = "code,date,sore\n7,2025-03-14,"
    said_now = [outcomes(run("feet", sheet + word))[0] for word in ("Yes", "No", "A little")]
    assert said_now == [THERE, DIFFERS, DIFFERS]
    assert outcomes(run("feet", sheet + "No", **TAKE)) == [CORRECTED]
    [error] = run("feet", sheet + "A little", **TAKE).errors
    assert (error.column, "to version 1 of this form" in error.text) == ("sore", True)
    assert (first().version.number, values()) == (1, [{"sore": "2"}])


def test_what_staff_did_stands_after_a_form_gets_other_codes_and_kinds(run, lead, study):
    aids = Item("aids", "checkbox", "Aids", choices={"1": "Cane", "2": "Brace"})
    add_form(study, "feet", SORE, aids, Item("km", "text", "Km"))
    sheet = "code,date,sore,aids,km\n7,2025-03-14,Yes,Cane;Brace,2.50\n12,2025-03-14,No,Cane,3"
    run("feet", sheet)
    responses.void(lead, first(), "Not theirs.")
    recoded = (
        replace(SORE, choices={"0": "No", "5": "Yes"}),
        replace(aids, choices={"1": "Brace", "2": "Cane"}),
    )
    new_version(*recoded, Item("km", "number", "Km"))
    assert outcomes(run("feet", sheet, **TAKE)) == [STANDS, THERE]
    assert counting() == [(14, {"sore": "2", "aids": ["1"], "km": "3"})]


def test_a_voided_response_stays_out_when_the_sheet_gains_columns(run, lead):
    run("diary", SHEET)
    responses.void(lead, first(), "Not theirs.")
    wider = "code,date,sit,walk,shift_start,shift_end\n7,2025-03-14,30 min,1 h,07:00,15:00"
    report = run("diary", wider, confirmed=True, **TAKE)
    assert (outcomes(report), len(counting())) == ([DIFFERS], 1)
    assert "voided this response" in report.records[0].note


def test_what_staff_did_stands_under_a_participants_new_code(run, lead):
    run("diary", SHEET)
    correct(lead, first(), march(2))
    Participant.objects.filter(code="007").update(code="70", key="70")
    assert outcomes(run("diary", SHEET.replace("\n7,", "\n70,"), **TAKE)) == [STANDS, THERE]


def test_a_redcap_export_that_is_given_another_date_is_questioned(run, study):
    add_form(study, "feet", SORE)
    export = "record_id,sore,feet_complete\n7,1,2\n12,2,2"
    run("feet", export, {"date.feet": "2025-03-10"})
    report = run("feet", export, {"date.feet": "2025-03-12"}, can_ask=True)
    assert (report.imported, [each.row for each in report.doubts]) == (False, [2, 3])
    assert report.doubts[0].text.startswith("These answers were imported before under 2025-03-10")


def test_stamps_that_the_last_release_dated_in_their_own_zone_are_known_and_can_be_mended(run, lead):
    sheet = "code,date,sit\n" + "".join(f"7,2025-03-{day}T02:30:00Z,30 min\n" for day in (11, 12, 13, 14, 15))
    run("diary", sheet.replace("T02:30:00Z", ""))
    correct(lead, Response.objects.get(date=march(14)), march(2))
    responses.void(lead, Response.objects.get(date=march(15)), "Not theirs.")
    as_if_from_the_last_release()
    assert outcomes(run("diary", sheet, **TAKE)) == [CORRECTED] * 3 + [STANDS, DIFFERS]
    assert outcomes(run("diary", sheet, **TAKE)) == [THERE] * 3 + [STANDS, DIFFERS]
    assert [day for day, _ in counting()] == [10, 11, 12, 2]


def test_an_answer_in_french_is_corrected_in_its_own_version_and_audited_in_english(run, lead, study):
    french = study.instruments.get(key="diary").current("fr")
    person = Participant.objects.get(code="007")
    responses.submit(None, person, french, {"sit": "0:40"}, source="phone", date=march(14))
    assert outcomes(run("diary", "code,date,sit\n7,2025-03-14,30 min", **TAKE)) == [CORRECTED]
    assert (first().version.language, first().source, values()) == ("fr", "phone", [{"sit": 30}])
    label = french.english_form.questions["sit"].label
    assert AuditEvent.objects.get(action="correct").changes == {f"{label} [sit]": ["40 min", "30 min"]}


def test_a_code_that_an_erasure_struck_is_neither_kept_nor_brought_back(run, lead, north, falls):
    leaver = enrol(lead, north, "ZQ914")
    sheet = "code,date,place,hurt\n7,2025-03-14,Beside ZQ914,1\n"
    run("falls", sheet + "ZQ914,2025-03-14,Ward,1")
    lifecycle.withdraw(lead, leaver, date=march(20), reason="Moved.", erasure_requested=True)
    erasing.erase(lead, leaver, leaver.code)
    assert outcomes(run("falls", sheet, **TAKE)) == [STANDS]
    assert Provenance.objects.count() == 1
    assert "ZQ914" not in str([*values(), *Provenance.objects.values()])


def test_a_row_with_an_unreadable_cell_gets_its_other_errors_too(run):
    future = timezone.localdate() + dt.timedelta(days=3)
    sheet = f"code,date,sit\n99,2025-03-14,lots\n7,{future},heaps\n7,9999-12-31,5 min"
    report = run("diary", sheet, {"missing.9999-12-31": "no"})
    assert sorted((each.row, each.column) for each in report.errors) == [
        *((2, "code"), (2, "sit"), (3, "date"), (3, "sit"), (4, "date"))
    ]
