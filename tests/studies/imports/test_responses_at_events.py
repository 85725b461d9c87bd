"""Responses that a REDCap export places at events and instances."""

import csv
import datetime as dt

import pytest

from analysis.forms.form import Item
from studies.access.models import AuditEvent
from studies.cohort.models import Participant
from studies.questionnaires.models import Response
from studies.questionnaires.services import _visit_forms, due, responses
from studies.results.services import _visit_plan
from tests.studies.helpers.answering import answer
from tests.studies.helpers.cast import march
from tests.studies.helpers.exporting import built, members
from tests.studies.helpers.importing import add_form, said
from tests.studies.helpers.visiting import visit

TAKE = {"take": ["all"], "reason": "Changed in REDCap."}
HEAD = "record_id,redcap_event_name,date,km,feet_complete\n"
ALIKE = HEAD + "7,week_1_arm_1,2025-03-08,2,2\n7,week_8_arm_1,2025-03-08,2,2"


@pytest.fixture
def run(run, study):
    add_form(study, "feet", Item("km", "number", "Kilometres"))
    Participant.objects.update(enrolment_date=march(1), status="enrolled")

    def outcomes(sheet, answers=None, **options):
        report = outcomes.report = run("responses", sheet, answers, **options)
        return said(report.errors) or [each.outcome for each in report.records]

    return outcomes


@pytest.fixture
def weeks(run, lead, study):
    weeks = [visit(lead, study, f"Week {n}", 7 * n, late_days=3) for n in (1, 8)]
    _visit_forms.set_forms(lead, weeks, study.instruments.filter(key="feet"))
    return weeks


def stored(*names):
    return list(Response.objects.order_by("pk").values_list(*names, flat=len(names) == 1))


@pytest.mark.parametrize("later_km", [2, 5])
def test_each_event_has_its_own_response_on_one_date_even_from_two_files(run, later_km):
    later = f"7,week_8_arm_1,2025-03-08,{later_km},2\n"
    assert run(HEAD + "7,week_1_arm_1,2025-03-08,2,2") == run(HEAD + later) == ["new"]
    assert run(HEAD + later + "7,week_1_arm_1,2025-03-08,2,2") == ["already there"] * 2
    assert stored("event", "values") == [("week_1_arm_1", {"km": 2}), ("week_8_arm_1", {"km": later_km})]


def test_an_events_changed_date_is_a_difference(run):
    run(ALIKE)
    moved = ALIKE.replace("week_8_arm_1,2025-03-08", "week_8_arm_1,2025-04-26")
    assert run(moved) == ["already there", "differs"]
    assert run.report.records[1].stored == {"date": "2025-03-08"}
    assert (run(moved, **TAKE), run(moved, **TAKE)[1]) == (["already there", "corrected"], "already there")
    assert stored("date") == [march(8), dt.date(2025, 4, 26)]
    assert run(ALIKE) == ["already there", "differs"]


def test_a_response_from_before_events_were_kept_goes_to_one_of_them(run):
    run("code,date,km\n7,2025-03-08,2")
    assert (run(ALIKE), run(ALIKE)) == (["already there", "new"], ["already there"] * 2)
    assert stored("event") == ["week_1_arm_1", "week_8_arm_1"]


def test_instances_are_known_by_their_numbers(run, study):
    study.instruments.filter(key="feet").update(repeatable=True)
    head = "record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,date,km\n"
    run(HEAD + "7,week_1_arm_1,2025-03-08,2,2")
    rows = "7,week_1_arm_1,feet,1,2025-03-08,2\n7,week_1_arm_1,feet,2,2025-03-08,2"
    assert run(head + rows) == ["already there", "new"]
    assert run(head + "7,week_1_arm_1,feet,2,2025-03-09,4", **TAKE) == ["corrected"]
    assert stored("date", "values") == [(march(8), {"km": 2}), (march(9), {"km": 4})]


def test_an_event_that_a_file_has_on_two_dates_is_questioned(run):
    twice = ALIKE.replace("week_8_arm_1,2025-03-08", "week_1_arm_1,2025-03-09")
    assert run(twice) == ["new", "new"]
    assert run.report.warnings[-1].text.startswith("Row 2 has the same participant, event and instance")
    assert run(twice) == ["already there"] * 2


def test_two_events_cannot_count_the_same_hours_twice(run):
    head = "record_id,redcap_event_name,date,shift_start,shift_end,sit\n"
    [(row, _, text)] = run(head + "7,a_arm_1,2025-03-08,7:00,15:00,1 h\n7,b_arm_1,2025-03-08,7:00,15:00,2 h")
    assert (row, "about the same shift" in text) == (3, True)


def test_an_events_visit_is_chosen_and_dates_outside_its_window_are_doubted_once(run, weeks):
    sheet = ALIKE + "\n12,week_8_arm_1,2025-03-09,1,2"
    run(sheet, can_ask=True)
    [doubt] = run.report.doubts
    assert (doubt.row, doubt.text[:34], stored("pk")) == (3, "This response and 1 more are dated", [])
    assert "outside their window for Week 8" in run.report.records[2].note
    assert run(sheet) == ["new"] * 3
    assert stored("visit", "visit_chosen") == [(each.pk, True) for each in (*weeks, weeks[1])]
    expected = due.expected(Participant.objects.filter(code="007"), visits_only=True)
    assert [each.response_id for each in expected] == stored("pk")[:2]


def test_another_mapping_is_offered_and_staffs_choice_of_visit_stands(run, lead, weeks):
    run(ALIKE)
    swapped = {"event.week_1_arm_1": str(weeks[1].pk), "event.week_8_arm_1": str(weeks[0].pk)}
    assert run(ALIKE, swapped) == ["differs"] * 2
    assert run(ALIKE, swapped, **TAKE) == ["corrected"] * 2
    assert stored("visit") == [weeks[1].pk, weeks[0].pk]
    responses.correct(lead, Response.objects.earliest("pk"), {"km": 2}, reason="Extra.", visit=None)
    assert run(ALIKE, swapped, **TAKE) == ["changed by staff", "already there"]


def test_what_staff_did_stands_after_the_events_visit_is_deleted(run, lead, study, weeks):
    sheet = ALIKE + "\n12,week_1_arm_1,2025-03-08,4,2"
    run(sheet)
    responses.void(lead, Response.objects.earliest("pk"), "Not theirs.")
    last = Response.objects.latest("pk")
    responses.correct(lead, last, {"km": 5}, reason="Misread.", date=march(9), visit=responses.AUTOMATIC)
    _visit_plan.delete(lead, study, weeks[:1])
    before = stored("date", "values", "withdrawn", "visit")
    assert run(sheet, **TAKE) == ["changed by staff", "already there", "changed by staff"]
    assert stored("date", "values", "withdrawn", "visit") == before


def test_a_second_event_for_one_visit_is_kept_without_it(run, weeks):
    both = {"event.week_8_arm_1": str(weeks[0].pk)}
    assert (run(ALIKE, both), stored("visit")) == (["new", "new"], [weeks[0].pk, None])
    assert "already answered for Week 1" in run.report.warnings[-1].text
    assert AuditEvent.objects.filter(action="contradiction_reported").count() == 1
    assert run(ALIKE, both) == ["already there"] * 2


def test_a_visits_answer_from_paper_is_compared_with_its_event(run, lead, weeks):
    answer(lead, Participant.objects.get(code="007"), "feet", {"km": 3}, march(10))
    sheet = HEAD + "7,week_1_arm_1,2025-03-08,2,2"
    assert run(sheet, dry_run=True) == ["new"]  # A program that named no visit gets what it always got.
    assert run(sheet, {"event.week_1_arm_1": str(weeks[0].pk)}) == run(sheet, guess=True) == ["differs"]
    assert run.report.records[0].stored == {"km": "3", "date": "2025-03-10"}


def test_staff_can_correct_one_events_response_onto_anothers_date(run, lead, client):
    run(ALIKE.replace("week_8_arm_1,2025-03-08", "week_8_arm_1,2025-03-09"))
    later = Response.objects.latest("pk")
    responses.correct(lead, later, {"km": 2}, reason="Both were filled in at once.", date=march(8))
    responses.correct(lead, later, {"km": 4}, reason="Misread.")
    assert stored("date", "values") == [(march(8), {"km": 2}), (march(8), {"km": 4})]
    client.force_login(lead)
    assert (
        "from the event week_8_arm_1" in client.get(f"/admin/questionnaires/response/{later.pk}/change/").text
    )


def test_exports_hold_both_of_a_dates_responses_and_name_their_events(run, lead, study):
    run(ALIKE)
    files = members(built(lead, study))
    rows = csv.DictReader(files["responses.csv"].decode("utf-8-sig").splitlines())
    assert [row["imported_event"] for row in rows] == ["week_1_arm_1", "week_8_arm_1"]
    assert len(files["responses_feet.csv"].splitlines()) == 3
