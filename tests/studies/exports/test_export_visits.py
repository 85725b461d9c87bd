"""What an export holds of a study that follows people over several visits."""

import csv
import datetime as dt
import io
import re

import pytest

from analysis.export._visit_columns import EXPECTED_FORMS, REASON_CODE, VISIT_STATUS
from analysis.export.study_tables import PARTICIPANTS
from analysis.forms.form import Form, Item
from analysis.stats.data import load
from studies.cohort.models import (
    ConsentOption,
    FieldChoice,
    MissedReason,
    Participant,
    ParticipantField,
    today,
)
from studies.cohort.services import _field_values, _missed_visits, _own_fields, lifecycle
from studies.questionnaires.models import Instrument, Version
from studies.questionnaires.services import _visit_forms, due
from studies.recordings.models import Day
from studies.recordings.services.derive import _day_marks
from studies.results.services._visit_progress import VisitStatus
from tests.studies.helpers.answering import NO_PAIN, PAIN, answer
from tests.studies.helpers.built_once import built_once
from tests.studies.helpers.cast import THE_9TH, card, enrolled, march, send_card
from tests.studies.helpers.exporting import all_text, built, members, tables
from tests.studies.helpers.visiting import visit

FORMS_ONLY, LATER = "=1+1 é", "6"  # The names of two visits.
OF_VISITS = ["participants", "participant_days", "participant_visits", "responses", "expected_forms"]
MONTHLY = (
    Item("visit", "integer", "Visits to a doctor"),
    Item("worst", "integer", "Worst pain"),
    Item("side", "radio", "Side", choices={"left": "Left", "right": "Right"}),
    Item("words", "text", "Tell us"),
)


def september(day):
    return dt.date(2025, 9, day)


def own_form(study, key, items, **more):
    instrument = Instrument.objects.create(study=study, key=key, **more)
    Version.objects.create(instrument=instrument, number=1, definition=Form(key, "Own", items).to_json())
    return instrument


def wear(user, person, date, seed=0):
    start = dt.datetime.combine(date, THE_9TH.time())
    send_card(user, card(start, seed=seed), participant=person, date=date)


@pytest.fixture
@built_once
def nurse(lead, study, north):
    """She wears the insoles in March and September, and gains weight, pain and a new ward in between."""
    visits = [
        visit(lead, study, "Baseline", 0, days_wanted=1),
        visit(lead, study, FORMS_ONLY, 30),
        visit(lead, study, LATER, 180, days_wanted=1),
    ]
    _visit_forms.set_forms(lead, visits, [own_form(study, "monthly", MONTHLY)])
    _visit_forms.set_forms(lead, visits[2:], study.instruments.filter(key__in=["monthly", "profile"]))
    own_form(study, "event", (Item("grade", "integer", "Grade"),), repeatable=True)
    ward = ParticipantField(study=study, name="visit", label="Ward", kind="choice", in_deidentified=True)
    wards = [FieldChoice(label="=Icu"), FieldChoice(label="Theatre")]
    _own_fields.save_field(lead, ward, wards)
    _own_fields.save(lead, ConsentOption(study=study, name="again", label="May we ask again?"))

    person = enrolled(lead, north, "N1")
    person.consents.update(options={"again": True})
    _field_values.set_values(lead, person, {ward: wards[0]})
    _field_values.set_values(lead, person, {ward: wards[1]}, changed_on=dt.date(2025, 6, 1))
    for seed, date in enumerate([march(9), september(1), september(2)]):
        wear(lead, person, date, seed)
    _day_marks.set_day_off(lead, Day.objects.get(date=september(2)), True)
    answer(lead, person, "profile", {"age": 41, "weight": "70 kg", "height": "175 cm"}, march(12))
    answer(lead, person, "profile", {"age": 42, "weight": "80 kg", "occupation": "office"}, september(4))
    answer(lead, person, "fadi", NO_PAIN, march(9))
    answer(lead, person, "fadi", PAIN, september(1))
    answer(lead, person, "fadi", NO_PAIN, september(2))
    answer(lead, person, "monthly", {"visit": 1, "worst": 2, "side": "left", "words": "secretword"}, march(2))
    answer(lead, person, "monthly", {"worst": 7, "side": "right"}, september(3))
    for grade in (1, 3):
        answer(lead, person, "event", {"grade": grade}, september(3))
    _missed_visits.mark_missed(lead, person, visits[1], "away", "secretword")
    return person


def cells(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


COVARIATES = ("age", "weight_kg", "bmi", "occupation", "any_pain", "field_visit")
IN_MARCH, IN_SEPTEMBER = (41, 70, 22.9, None, 0, "=Icu"), (42, 80, 26.1, "Office", 1, "Theatre")


def test_each_day_has_the_covariates_of_its_own_time(lead, study, nurse):
    read = tables(built(lead, study, tables=OF_VISITS[:2]))
    assert cells(read["participant_days"], *COVARIATES) == [IN_MARCH, IN_SEPTEMBER, IN_SEPTEMBER]
    assert cells(read["participants"], *COVARIATES, "language", "agreed_again") == [(*IN_SEPTEMBER, "en", 1)]
    for dates, expected in (
        ({"date_until": march(10)}, IN_MARCH),
        ({"date_from": september(2)}, IN_SEPTEMBER),
    ):
        days = tables(built(lead, study, tables=["participant_days"], **dates))["participant_days"]
        assert cells(days, *COVARIATES) == [expected]


def test_a_late_profile_gives_earlier_days_only_what_lasts_but_a_report_without_visits_uses_it_all(
    lead, study, north
):
    person = enrolled(lead, north, "N1")  # Screened at 65 kg.
    wear(lead, person, march(9), seed=0)
    late = {"weight": "80 kg", "height": "180 cm", "gender": "man", "occupation": "office"}
    answer(lead, person, "profile", late, september(4))
    answer(lead, person, "fadi", PAIN, september(4))
    answer(lead, person, "fadi", NO_PAIN, september(5))
    study.instruments.filter(key="fadi").update(schedule=Instrument.Schedule.NONE)
    export = built(lead, study, tables=OF_VISITS[:3])
    read, names = tables(export), ("weight_kg", "height_cm", "gender", "occupation", "any_pain")
    assert cells(read["participant_days"], *names) == [(65, 170, "man", None, None)]
    assert any("gave only later: 1." in each for each in export.cautions)
    assert cells(read["participant_visits"], "visit", "status", "sit_min", "fadi_points", "fadi_pain") == [
        (None, "no_visit", Day.objects.get().row["sit_min"], 103.5, 1)
    ]
    data = load(export.file.path)
    assert (list(data.usable["occupation"]), list(data.participants["any_pain"])) == (["Office"], [1])


def test_after_a_transfer_an_export_has_only_its_own_sites_answers_whoever_orders_it(
    lead, study, north, south, nurse
):
    lifecycle.transfer(lead, nurse, site=south, date=september(5))
    wear(lead, nurse, september(8))
    new, old = (built(lead, study, tables=OF_VISITS, sites=[site]) for site in (south, north))
    for name in ("participants", "participant_days"):  # The screening and her fields went with her.
        assert cells(tables(new)[name], *COVARIATES) == [(35, 65, 22.5, None, None, "Theatre")]
        assert {row["field_visit"] for row in tables(old)[name]} == {None}
    assert set(cells(tables(new)["participant_visits"], "weight_kg", "any_pain")) == {(65, None)}
    assert any("may lack covariates: 1." in each for each in new.cautions)
    for export, dates in ((new, {september(8)}), (old, {march(9), september(1)})):
        forms = tables(export)["expected_forms"]
        assert {each["due_date"] for each in forms if each["occasion"] == "shift"} == dates
    assert not any(each["response_id"] or each["answered_date"] for each in tables(new)["expected_forms"])
    assert cells(tables(old)["participant_visits"], "visit", "status", "days_off") == [
        ("Baseline", "transferred", 0),
        (LATER, "transferred", 1),
    ]


def test_visits_and_expected_forms_say_what_happened(lead, study, nurse):
    read = tables(built(lead, study))
    first, second, day_off = (day.row["stand_min"] for day in Day.objects.order_by("date"))
    rows = read["participant_visits"]
    assert cells(rows, "visit", "status", "reason_code", "stand_min", "days_off", "day_off_stand_min") == [
        ("Baseline", "complete", None, first, 0, None),
        (FORMS_ONLY, "missed", "away", None, 0, None),
        (LATER, "complete", None, second, 1, day_off),
    ]
    assert cells(rows, "bmi", "fadi_points", "answer_monthly_worst", "answer_monthly_side") == [
        (22.9, 104, 2, "left"),
        (22.9, None, None, None),
        (26.1, 103, 7, "right"),
    ]
    assert ([row["responses_event"] for row in rows], "answer_event_grade" in rows[0]) == ([0, 0, 2], False)
    assert cells(read["responses_event"], "grade", "visit") == [(1, LATER), (3, LATER)]
    assert cells(read["responses_monthly"], "visit", "protocol_visit") == [(1, "Baseline"), (None, LATER)]
    monthly = [each for each in read["expected_forms"] if each["instrument"] == "monthly"]
    assert cells(monthly, "visit", "status", "reason_code", "answered_date") == [
        ("Baseline", "answered", None, march(2)),
        (FORMS_ONLY, "missed", "away", None),
        (LATER, "answered", None, september(3)),
    ]
    new = ["participants", "participant_visits", "expected_forms"]
    for format in ("stata", "redcap"):  # They rename columns and number choices.
        assert tables(built(lead, study, format, tables=new)) == {name: read[name] for name in new}, format


def test_a_deidentified_report_follows_the_visits_and_shows_no_date_text_or_rare_value(
    lead, study, north, nurse
):
    Participant.objects.update(language="fr")
    lifecycle.withdraw(lead, nurse, date=september(20), reason="secretword", reason_code="lost_to_follow_up")
    enrolled(lead, north, "N2", on=today(north))
    export = built(lead, study, "report", deidentified=True)
    forms = built(lead, study, tables=["expected_forms"], deidentified=True)
    for each in (export, forms):
        assert not re.search(r"secretword|Theatre|=Icu|\d{4}-\d\d-\d\d", all_text(each))
    read = tables(export)
    assert {each["language"] for each in read["participants"]} == {"Rarer answers"}
    assert {each["status"] for each in read["participant_visits"]} == {"complete", "missed", "pending"}
    assert {each["status"] for each in tables(forms)["expected_forms"]} == {"answered", "missed", "pending"}
    assert {each["closes_day"] for each in read["participant_visits"]} == {14, 44, 194}

    files = members(export)
    figures = list(csv.DictReader(io.StringIO(files["report/visit_figures.csv"].decode("utf-8-sig"))))
    change = {
        row["measure"]: float(row["change"]) for row in figures if row["visit"] == LATER and row["change"]
    }
    first, second, _ = (day.row["stand_min"] for day in Day.objects.order_by("date"))
    assert (change["stand_min"], change["answer_monthly_worst"]) == (pytest.approx(second - first), 5)
    assert "Lost to follow-up" in files["report/flow.csv"].decode()
    assert "BMI (kg/m²),22.9" in files["report/cohort.csv"].decode()


def test_the_columns_list_every_code_that_the_study_can_store():
    listed = {each.name: set(each.choices) for each in (*PARTICIPANTS, *EXPECTED_FORMS)}
    assert listed["withdrawal_code"] == set(Participant.WithdrawalCode.values)
    assert listed["status"] > set(due.FormStatus.values)
    assert set(REASON_CODE.choices) == set(MissedReason.values)
    assert set(VISIT_STATUS.choices) > set(VisitStatus.values)
