"""Bringing in a REDCap project: its events, its repeats, the dates of its forms, and its participants."""

import csv
import datetime as dt
import io
from dataclasses import replace

import pytest
from django.urls import reverse

from analysis.forms import _redcap_events, redcap
from analysis.forms.form import Item
from studies.cohort.models import Group, Participant
from studies.questionnaires.models import Instrument, Response
from studies.questionnaires.services import _visit_forms, instruments
from tests.studies.helpers.cast import enrol, enrolled, march
from tests.studies.helpers.exporting import built, members
from tests.studies.helpers.importing import add_form, said
from tests.studies.helpers.visiting import visit

ONE_DATE = {"date.feet": "2025-03-10"}
EVENTS = "record_id,redcap_event_name,km,feet_complete\n7,week_1_arm_1,2,2\n7,week_8_arm_1,{},2\n"
REPEATS = "record_id,redcap_repeat_instrument,redcap_repeat_instance,date,km,feet_complete\n"
DICTIONARY = (
    "field_name,form_name,field_type,field_label,select_choices_or_calculations,"
    "text_validation_type_or_show_slider_number,identifier,branching_logic\n"
    "record_id,walk,text,Record ID,,,,\nable,walk,yesno,I am <b>un</b>able to walk 10<sup>3</sup> m,,,,\n"
)


@pytest.fixture(autouse=True)
def feet(study):
    add_form(study, "feet", Item("km", "number", "Kilometres"))
    return Instrument.objects.get(study=study, key="feet")


@pytest.fixture
def weeks(run, lead, study, north, feet):
    """Two visits at which the form is due, and N1, who enrolled on 1 March."""
    both = visit(lead, study, "Week 1", 7), visit(lead, study, "Week 8", 56)
    _visit_forms.set_forms(lead, both, [feet])
    enrolled(lead, north, "N1", on=march(1), group=Group.objects.get())
    return both


def responses(key="feet"):
    found = Response.objects.filter(version__instrument__key=key).order_by("pk")
    return [(str(each.date), each.visit and each.visit.name, *each.values.values()) for each in found]


def open_questions(report):
    return {each.name: list(each.options) for each in report.questions if not each.answer}


@pytest.mark.parametrize("guess", [True, False])
@pytest.mark.parametrize("km", [5, 2])
def test_each_event_gives_a_response_in_a_study_with_no_visits(run, km, guess):
    for outcome in ("new", "already there"):
        report = run("responses", EVENTS.format(km), ONE_DATE, guess=guess)
        assert report.imported and report.counts == {outcome: 2}
    assert responses() == [("2025-03-10", None, 2), ("2025-03-10", None, km)]


@pytest.mark.parametrize(
    "export",
    [
        "record_id,redcap_event_name,km,feet_complete\nN1,week_1_arm_2,2,2\nN1,week_8_arm_2,5,2",
        "Record ID,Event Name,Kilometres,Complete?\nN1,Week 1,2,Complete\nN1,week 8,5,Complete",
        "Record ID,Event Name,Kilometres,Complete?\nN1,Week 1 (Arm 2: A),2,\nN1,Week 8 (Arm 2: A),5,",
    ],
)
def test_an_event_with_a_visits_name_counts_for_it_and_can_take_its_planned_date(run, weeks, export):
    assert open_questions(run("responses", export, guess=True)) == {
        "date.feet": ["planned", "events", "rows"]
    }
    assert run("responses", export, {"date.feet": "planned"}, guess=True).imported
    assert responses() == [("2025-03-08", "Week 1", 2), ("2025-04-26", "Week 8", 5)]


def test_a_labelled_export_is_already_there_after_the_raw_one(run):
    raw = "record_id,redcap_event_name,km\n12,a_long_name_for_an_arm_1b,3\n7,a_long_name_for_an_arm_1,2\n"
    raw += "7,a_long_name_for_an_arm_1b,2"
    labelled = raw.replace("a_long_name_for_an_arm_1b", "A long name for an end")
    labelled = labelled.replace("a_long_name_for_an_arm_1", "A long name for an outset")
    assert run("responses", raw, ONE_DATE).counts == {"new": 3}
    assert run("responses", labelled, ONE_DATE).counts == {"already there": 3}


def test_another_event_is_asked_about_and_a_lead_can_add_its_visit(run, weeks, client, lead, coordinator):
    export = "record_id,redcap_event_name,date,km\nN1,final_visit_arm_1,2025-04-27,2\nN1,unused_arm_1,,"
    [question] = run("responses", export, guess=True).questions
    assert (question.name, question.answer) == ("event.final_visit_arm_1", "")
    client.force_login(lead)
    assert 'value="Final visit"' in client.get(question.links["Add the visit Final visit"]).text
    [question] = run("responses", export, guess=True, user=coordinator).questions
    assert not question.links and "ask the lead or a data manager" in question.text
    assert run("responses", export, {question.name: str(weeks[0].pk)}, guess=True, confirmed=True).imported
    assert responses() == [("2025-04-27", "Week 1", 2)]


def test_a_name_that_redcap_cut_short_is_not_matched_to_one_of_two_visits(run, lead, study):
    visit(lead, study, "Questionnaire at month 1", 30), visit(lead, study, "Questionnaire at month 2", 60)
    export = "record_id,redcap_event_name,date,km\n7,questionnaire_at_m_arm_1,2025-03-10,2"
    assert list(open_questions(run("responses", export, guess=True))) == ["event.questionnaire_at_m_arm_1"]


def test_a_program_is_not_held_back_by_an_unknown_event_or_a_date_outside_the_window(run, weeks):
    export = "record_id,redcap_event_name,date,km\nN1,start_arm_1,2025-03-09,2\nN1,week_8_arm_1,2025-09-01,5"
    assert run("responses", export).imported
    assert responses() == [("2025-03-09", "Week 1", 2), ("2025-09-01", "Week 8", 5)]


@pytest.mark.parametrize(
    ("name", "event"),
    [
        ("Week 15", "Week 1.5"),
        ("Day 1", "Day -1"),
        ("Day 12", "day_1_2_arm_1"),
        ("Questionnaire at month 1", "questionnaire_at_m_arm_1"),
    ],
)
def test_an_event_is_not_taken_for_a_visit_with_another_number(run, lead, study, name, event):
    visit(lead, study, name, 30)
    assert run("responses", f"record_id,redcap_event_name,date,km\n7,{event},2025-03-10,2").imported
    assert responses() == [("2025-03-10", None, 2)]


def test_the_next_export_is_filled_in_with_the_visits_that_were_chosen(run, weeks):
    export = "record_id,redcap_event_name,date,km\nN1,a_arm_1,2025-03-09,2\nN1,b_arm_1,2025-09-01,5"
    answers = {"event.a_arm_1": str(weeks[0].pk), "event.b_arm_1": "date"}
    assert run("responses", export, answers, guess=True).imported
    again = run("responses", export, guess=True)
    assert ({each.name: each.answer for each in again.questions}, again.counts) == (
        answers,
        {"already there": 2},
    )


def test_a_visit_that_no_program_asked_for_gives_way_to_what_is_stored(run, weeks):
    run("responses", "code,date,km\nN1,2025-03-08,1\nN1,2025-09-01,5")
    export = "record_id,redcap_event_name,date,km\nN1,week_1_arm_1,2025-03-12,2\nN1,week_8_arm_1,2025-09-01,5"
    assert run("responses", export).counts == {"new": 1, "already there": 1}
    assert run("responses", export).counts == {"already there": 2}
    assert responses() == [("2025-03-08", "Week 1", 1), ("2025-09-01", None, 5), ("2025-03-12", None, 2)]
    assert run("responses", export, guess=True, dry_run=True).counts == {"differs": 2}


def test_each_event_can_be_given_a_date(run):
    answers = {"date.feet": "events", "date.feet.week_1_arm_1": "2025-03-03"}
    assert open_questions(run("responses", EVENTS.format(5), answers)) == {"date.feet.week_8_arm_1": []}
    run("responses", EVENTS.format(5), answers | {"date.feet.week_8_arm_1": "2025-04-21"})
    assert responses() == [("2025-03-03", None, 2), ("2025-04-21", None, 5)]


def test_many_forms_share_one_question_and_its_fallbacks(run, study):
    add_form(study, "start", Item("began", "date", "Began"))
    add_form(study, "seen", Item("seen_on", "date", "Seen on"))
    export = """record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,began,seen_on,km
7,start_arm_1,,,2025-03-01,,1
7,later_arm_1,,,,02/04/2025,
7,later_arm_1,feet,1,,,2
12,later_arm_1,feet,1,,,3"""
    answers = {"date_order": "dmy"}
    assert list(open_questions(run("responses", export, answers, guess=True))) == ["date"]
    assert len(open_questions(run("responses", export, answers | {"date": "forms"}, guess=True))) == 3
    answers |= {"date": "E", "date.2": "F.event"}
    assert open_questions(run("responses", export, answers, guess=True)) == {"date.3": ["none"]}
    assert run("responses", export, answers | {"date.3": "2025-05-05"}, guess=True).imported
    assert responses() == [("2025-03-01", None, 1), ("2025-04-02", None, 2), ("2025-05-05", None, 3)]


def test_each_form_can_take_its_own_time_stamp(run, study):
    add_form(study, "mood", Item("glad", "integer", "Glad"))
    export = "record_id,feet_timestamp,km,mood_timestamp,glad\n7,2025-03-10 08:00:00,2,2025-03-11 08:00:00,1"
    assert run("responses", export, {"date": "stamps"}).imported
    assert responses() + responses("mood") == [("2025-03-10", None, 2), ("2025-03-11", None, 1)]


@pytest.mark.parametrize(("answer", "more"), [("none", []), ("2025-03-12", [("2025-03-12", None, 3)])])
def test_a_survey_that_was_not_completed_is_given_a_date_or_left_out(run, answer, more):
    export = "record_id,feet_timestamp,km,feet_complete\n7,2025-03-10 08:00:00,2,2\n12,[not completed],3,0"
    report = run("responses", export, {"date.feet": "B"})
    assert not report.errors and "Feet in row 3 has no date" in report.questions[-1].text
    report = run("responses", export, {"date.feet": "B", "date.feet.2": answer})
    assert responses() == [("2025-03-10", None, 2), *more]
    assert said(report.warnings) == ([] if more else [(3, "", "Feet is left out, because it has no date.")])


def test_each_of_a_few_rows_can_be_given_a_date(run):
    export = "record_id,feet_timestamp,km\n7,[not completed],2\n12,[not completed],3"
    run(
        "responses",
        export,
        {"date.feet": "rows", "date.feet.row2": "2025-03-02", "date.feet.row3": "2025-03-03"},
    )
    assert responses() == [("2025-03-02", None, 2), ("2025-03-03", None, 3)]


@pytest.mark.parametrize("instrument", ["feet", ""])  # A repeating event names no instrument.
def test_a_lead_makes_a_form_repeatable_with_the_import_and_not_its_preview(run, feet, instrument):
    export = REPEATS + "".join(
        f"7,{instrument},{n},2025-03-10,{km},2\n" for n, km in ((1, 2), (2, 2), (3, 5))
    )
    assert open_questions(run("responses", export)) == {"repeat.feet": ["repeat", "first"]}
    assert run("responses", export, {"repeat.feet": "repeat"}, dry_run=True).counts == {"new": 3}
    assert not Instrument.objects.get(pk=feet.pk).repeatable
    assert run("responses", export, {"repeat.feet": "repeat"}).imported
    assert Instrument.objects.get(pk=feet.pk).repeatable
    assert [km for *_, km in responses()] == [2, 2, 5]
    again = run("responses", export)
    assert (again.questions, again.counts) == ([], {"already there": 3})


def test_a_coordinator_can_import_the_first_instances_and_the_rest_later(run, feet, coordinator):
    export = REPEATS + "7,feet,10,2025-03-10,5,2\n7,feet,9,2025-03-10,2,2"
    report = run("responses", export, {"repeat.feet": "repeat"}, user=coordinator)
    assert open_questions(report) == {"repeat.feet": ["first"]}
    report = run("responses", export, {"repeat.feet": "first"}, user=coordinator)
    assert (responses(), report.warnings[0].row) == ([("2025-03-10", None, 2)], 2)
    Instrument.objects.filter(pk=feet.pk).update(repeatable=True)
    assert run("responses", export, user=coordinator).counts == {"new": 1, "already there": 1}


def test_instances_with_their_own_dates_need_no_answer_from_a_program(run, weeks):
    export = "record_id,redcap_event_name,redcap_repeat_instance,date,km\n"
    export += "N1,week_1_arm_1,1,2025-03-08,2\nN1,week_1_arm_1,2,2025-03-09,5"
    assert open_questions(run("responses", export, guess=True)) == {
        "repeat.feet": ["repeat", "dates", "first"]
    }
    assert run("responses", export).imported
    assert responses() == [("2025-03-08", "Week 1", 2), ("2025-03-09", None, 5)]


def test_the_first_column_is_the_code_and_a_persons_rows_are_one_participant(run, south):
    assert run(
        "participants", "patient_id,redcap_repeat_instance,feet_complete\n1,,2", {"site": "North"}
    ).imported
    export = """patient_id,redcap_event_name,redcap_data_access_group,consent_date
2,screening_arm_1,,
2,week_1_arm_1,south,
2,week_8_arm_1,,2025-03-01"""
    assert run("participants", export).counts == {"new": 1, "already there": 2}
    person = Participant.objects.get(code="2")
    assert (person.site, person.consent_date) == (south, dt.date(2025, 3, 1))
    assert run("participants", export.replace("2,", "3,") + "\n3,end_arm_1,,2025-03-02").errors


def test_the_site_of_a_record_with_no_data_access_group_is_asked(run, north, south):
    export = "record_id,redcap_data_access_group\n7,\n20,north"
    assert run("participants", export).counts == {"already there": 1, "new": 1}
    assert list(open_questions(run("participants", export + "\n21,"))) == ["site"]
    assert run("participants", export + "\n21,", {"site": "South"}).imported
    assert Participant.objects.get(code="21").site == south


def test_a_forms_own_question_named_event_name_is_not_an_event(run, weeks, study):
    add_form(study, "harm", Item("what", "text", "Event name"))
    assert run("responses", "code,date,Event name\nN1,2025-03-02,Fall", guess=True).imported
    assert responses("harm") == [("2025-03-02", None, "Fall")]


def test_na_is_no_instance_and_no_date(run):
    export = REPEATS + "7,NA,NA,2025-03-10,2,2\n7,feet,1,NA,5,2"
    assert "D.event" in open_questions(run("responses", export))["date.feet.2"]


def test_a_field_that_the_dictionary_left_out_is_not_taken_for_another_forms(run, lead, study):
    instruments.import_forms(
        lead, study, redcap.read(f"{DICTIONARY}age,walk,calc,Age,1,,,".encode()), ["walk"]
    )
    report = run("responses", "record_id,date,able,age,walk_complete\n7,2025-03-10,1,8.9,2")
    assert (report.imported, report.unknown_columns) == (True, ["age"])


def test_importing_a_dictionary_again_mends_labels_that_had_gained_spaces(lead, study):
    dictionary = redcap.read(DICTIONARY.encode())
    [form] = dictionary.forms
    faulty = replace(form, items=(replace(form.items[0], label="I am un able to walk 10 3 m"),))
    for each in (replace(dictionary, forms=[faulty]), dictionary):
        instruments.import_forms(lead, study, each, ["walk"])
    assert Instrument.objects.get(key="walk").current().form.items[0].label == "I am unable to walk 10³ m"


def test_visits_go_out_as_events_and_come_back_as_the_same_visits(run, weeks, lead, study, feet):
    odd = visit(lead, study, "Suivi à 6 mois (été)", 183)
    export = (
        "record_id,redcap_event_name,date,km\nN1,week_1_arm_1,2025-03-08,1\nN1,week_8_arm_1,2025-03-09,2\n"
    )
    export += "N1,x_arm_1,2025-03-10,3\n7,y_arm_1,2025-03-10,4"
    assert run("responses", export, {"event.x_arm_1": str(odd.pk)}).imported
    files = members(built(lead, study, "redcap", tables=["participants", "responses"]))

    def rows(name):
        return list(csv.reader(io.StringIO(files[name].decode("utf-8-sig"))))

    events = ["no_visit_arm_1", "week_1_arm_1", "week_8_arm_1", "suivi_a_6_mois_ete_arm_1"]
    assert rows("events.csv") == [
        ["event_name", "arm_num", "day_offset", "unique_event_name"],
        ["No visit", "1", "0", events[0]],
        ["Week 1", "1", "7", events[1]],
        ["Week 8", "1", "56", events[2]],
        ["Suivi a 6 mois ete", "1", "183", events[3]],
    ]
    pairs = [[event, form] for event in events for form in ("responses", "responses_feet")]
    assert rows("instrument_event_mappings.csv") == [
        ["arm_num", "unique_event_name", "form"],
        *(["1", *pair] for pair in [[events[0], "participants"], *pairs]),
    ]
    assert [row[:2] for row in rows("repeating_instruments.csv")] == [["event_name", "form_name"], *pairs]
    assert {row[1] for row in rows("import/participants.csv")[1:]} == {events[0]}
    instruments.import_forms(lead, study, redcap.read(files["data_dictionary.csv"]), ["responses_feet"])
    date = chr(ord("A") + rows("import/responses_feet.csv")[0].index("responses_feet_date"))
    back = run("responses", files["import/responses_feet.csv"], {"date.responses_feet": date}, guess=True)
    assert back.imported
    assert {each[:2] for each in responses("responses_feet")} == {each[:2] for each in responses()}
    assert {each[1] for each in responses()} == {"Week 1", "Week 8", odd.name, None}


def test_an_events_label_keeps_its_visits_sign_and_decimal_point():
    labels = _redcap_events.labels(["Day -7", "Day 7", "Month 1.5", "Follow-up 1-2"])
    assert list(labels.values()) == ["Day minus 7", "Day 7", "Month 1 point 5", "Follow up 1 2"]


def test_a_code_that_redcap_refuses_is_flagged_and_a_study_with_no_visits_has_no_events(
    client, lead, study, north
):
    for code in ("A#1", "O'2", "B&3", "C+4", "N5"):
        enrol(lead, north, code)
    export = built(lead, study, "redcap", tables=["participants"])
    files = members(export)
    assert "4 codes: A#1, B&3, C+4, O'2." in export.cautions[-1]
    assert b"A#1" in files["README.txt"]
    client.force_login(lead)
    assert "REDCap will refuse" in client.get(reverse("admin:exports_export_change", args=[export.pk])).text
    assert "events.csv" not in files and b"redcap_event_name" not in files["import/participants.csv"]
    assert not built(lead, study, "redcap", tables=["participants"], deidentified=True).cautions
