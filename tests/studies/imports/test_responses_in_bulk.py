"""A file of responses leaves what its rows would leave one by one, in a number of queries that is bounded."""

import csv
import datetime as dt
import io
import random
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from analysis.forms.form import Item
from studies.access.models import AuditEvent
from studies.cohort.models import Participant, Transfer
from studies.imports.services import runs
from studies.imports.services._responses._plan import ResponsePlan
from studies.jobs.models import Job
from studies.jobs.services.queue import work
from studies.questionnaires.models import Alert, AlertRule, Response
from studies.questionnaires.services import _alerts, _visit_forms, responses
from studies.recordings.models import Day, ShiftReport
from studies.recordings.services.derive import shift_reports, shifts
from tests.studies.helpers.answering import NO_PAIN, answer
from tests.studies.helpers.cast import march
from tests.studies.helpers.importing import add_form, said, values
from tests.studies.helpers.visiting import visit

HOURS = [("01:00", "06:00"), ("07:00", "15:00"), ("07:14", "07:50"), ("16:00", "18:00"), ("22:30", "06:30")]


def table(rows):
    file = io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(file, names)
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue()


def random_answers(rng, key):
    if key == "fadi":
        return NO_PAIN | {"fadi_23": rng.choice(["none", "mild", "severe"])}
    if key != "diary":
        return {f"{key}_count": str(rng.randint(1, 4))}
    hours = dict(zip(("shift_start", "shift_end"), rng.choice(HOURS), strict=True))
    return {"sit": f"{rng.randint(1, 3)} min"} | (hours if rng.random() < 0.8 else {})


def all_that_is_left():
    """What is stored, without ids and times."""
    nth = {pk: at for at, pk in enumerate(Response.objects.order_by("pk").values_list("report", flat=True))}
    about = ("participant", "site", "version", "date", "values", "scores", "source", "visit", "visit_chosen")
    of_report = ("form", "values", "date", "start", "end", "during", "answered_at", "question", "choices")
    events = AuditEvent.objects.filter(model="response", action="create").order_by("pk")
    return [
        *Response.objects.order_by("pk").values_list(*about, *(f"report__{name}" for name in of_report)),
        *events.values_list("user", "site", "participant_id", "label", "changes", "reason"),
        *((day.summary, [nth[pk] for pk in day.reports]) for day in Day.objects.all()),
        *Alert.objects.order_by("response").values_list("response__date", "response__participant", "rule"),
        *Job.objects.filter(state="waiting").values_list("name", "subject_id", "site"),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_file_leaves_just_what_its_rows_leave_one_by_one(run, lead, study, north, south, day, seed):
    Participant.objects.update(enrolment_date=march(6), consent_date=march(7))
    Participant.objects.filter(code="012").update(site=south)
    people = list(Participant.objects.exclude(code="007"))
    Transfer.objects.create(participant=people[0], from_site=north, to_site=south, date=march(9))
    add_form(study, "feet", Item("feet_count", "integer", "Feet", usual_high=3))
    add_form(study, "falls", Item("falls_count", "integer", "Falls"))
    study.instruments.filter(key="falls").update(repeatable=True)
    visits = [visit(lead, study, late_days=2, days_wanted=1), visit(lead, study, "Later", 5, late_days=1)]
    _visit_forms.set_forms(lead, visits, study.instruments.filter(key__in=["feet", "falls"]))
    fadi = study.instruments.get(key="fadi")
    _alerts.add_rule(lead, AlertRule(instrument=fadi, item="fadi_23", choice="severe"))

    rng, files = random.Random(seed), {}
    with transaction.atomic():
        for key in rng.sample(["diary", "fadi", "feet", "falls"], 4):
            kept, refused, outcomes = files[key] = [], [], []
            version = study.instruments.get(key=key).current()
            for _ in range(20 if key == "diary" else 12):
                person, date, given = rng.choice(people), march(rng.randint(6, 11)), random_answers(rng, key)
                row = {"code": person.code, "date": date} | given
                try:
                    _, is_new = responses.submit(
                        lead, person, version, given, source="import", date=date, confirmed=True
                    )
                except responses.Refused:
                    refused.append((len(kept), row))
                else:
                    kept.append(row), outcomes.append("new" if is_new else "already there")
        one_by_one = all_that_is_left()
        transaction.set_rollback(True)

    for key, (kept, refused, outcomes) in files.items():
        for at, row in refused[:2]:
            assert run(key, table([*kept[:at], row]), dry_run=True).records[-1].outcome == "error"
        report = run(key, table(kept), confirmed=True)
        assert (said(report.errors), [each.outcome for each in report.records]) == ([], outcomes)
    assert all_that_is_left() == one_by_one
    runs.Responses(lead, study).settle([each.pk for each in people])
    for key, (kept, _, _) in files.items():
        assert run(key, table(kept)).counts == {"already there": len(kept)}
    assert all_that_is_left() == one_by_one


def test_taken_rows_leave_just_what_corrections_leave_one_by_one(run, lead, study, day):
    rule = AlertRule(instrument=study.instruments.get(key="diary"), item="worst_pain", at_least=7)
    _alerts.add_rule(lead, rule)

    def rows(*pains, end):
        shift = {"shift_start": "07:14", "shift_end": end, "sit": f"{pains[0]} min"}
        return [(march(8 + nth), shift | {"worst_pain": str(pain)}) for nth, pain in enumerate(pains)]

    def send(rows, **options):
        sheet = table([{"code": "N01", "date": date} | given for date, given in rows])
        assert run("diary", sheet, confirmed=True, **options).imported

    def left():
        work()
        events = AuditEvent.objects.filter(action="correct").order_by("pk")
        return [*all_that_is_left(), *events.values_list("user", "object_id", "label", "changes", "reason")]

    send(rows(8, 2, 7, end="07:50"))
    edited = rows(3, 9, 8, end="07:20")
    with transaction.atomic():
        for date, given in edited:
            responses.correct(lead, Response.objects.get(date=date), given, reason="Retyped.", confirmed=True)
        one_by_one = left()
        transaction.set_rollback(True)
    send(edited, take=["all"], reason="Retyped.")
    assert left() == one_by_one
    assert sorted(Alert.objects.values_list("response__date", flat=True)) == [march(9), march(10)]


def diaries(count, sit_min=30, first=dt.date(2020, 1, 1), code="7"):
    row = {"code": code, "shift_start": "07:00", "shift_end": "15:00", "sit": f"{sit_min} min"}
    return table([row | {"date": first + dt.timedelta(days)} for days in range(count)])


def test_more_rows_take_no_more_queries_but_for_longer_inserts(run):
    def queries(*sheet, **options):
        with CaptureQueriesContext(connection) as made:
            assert run("diary", diaries(*sheet), **options).imported
        return sum(not each["sql"].startswith("INSERT") for each in made), len(made)

    take = {"take": ["all"], "reason": "Retyped."}
    few, few_taken = queries(3, 30, dt.date(2019, 1, 1)), queries(3, 40, dt.date(2019, 1, 1), **take)
    many, many_taken = queries(200), queries(200, 40, **take)
    assert (many[0], many_taken[0]) == (few[0], few_taken[0])
    assert many[1] < few[1] + 12 and many_taken[1] < few_taken[1] + 12
    assert [each["sit"] for each in values()] == [40] * 203


def test_a_plan_reads_only_the_responses_near_its_dates(run, monkeypatch):
    run("diary", diaries(200))
    read, from_db = [], Response.from_db
    monkeypatch.setattr(Response, "from_db", lambda *row: read.append(row) or from_db(*row))
    assert run("diary", diaries(1, 40, dt.date(2020, 3, 1)), dry_run=True).counts == {"differs": 1}
    assert len(read) == 3


def test_placing_a_report_does_not_go_through_all_the_others(run, north, monkeypatch):
    run("diary", diaries(200))
    compared = []
    monkeypatch.setattr(ShiftReport, "__eq__", lambda one, other: compared.append(1) or one.pk == other.pk)
    person = Participant.objects.get(code="007")
    shift_reports.put_on_days(None, person, north)
    assert len(shifts.known_shifts(person, north, shifts.reports_of(person, north))) == 200
    assert len(compared) < 400


@pytest.mark.parametrize(("day_of_month", "imported", "stored"), [(2, False, 1), (4, True, 5)])
def test_an_answer_that_comes_between_plan_and_lock_is_seen(run, monkeypatch, day_of_month, imported, stored):
    sheet, lock = diaries(3) + "12,07:00,15:00,5 min,2020-01-02", ResponsePlan.lock

    def answer_first(plan):
        person = Participant.objects.get(code="007")
        answer(None, person, "diary", {"sit": "0:10"}, dt.date(2020, 1, day_of_month))
        lock(plan)

    seal = run("diary", sheet, dry_run=True).seal
    monkeypatch.setattr(ResponsePlan, "lock", answer_first)
    assert run("diary", sheet, seal=seal).imported == imported
    assert Response.objects.count() == stored


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_a_phones_answer_during_an_import_waits_and_is_neither_lost_nor_doubled(run, monkeypatch):
    person, write, is_locked = Participant.objects.get(code="007"), ResponsePlan.write, Event()

    def by_phone(date):
        try:
            is_locked.wait(30)
            given = {"shift_start": "07:00", "shift_end": "15:00", "sit": "30 min"}
            return answer(None, Participant.objects.get(pk=person.pk), "diary", given, date)
        finally:
            connection.close()

    def write_once_they_wait(plan, *args, **options):
        is_locked.set()
        with connection.cursor() as cursor:
            for _ in range(3000):
                cursor.execute("SELECT count(*), pg_sleep(0.01) FROM pg_locks WHERE NOT granted")
                if cursor.fetchone()[0] >= 2:
                    break
        return write(plan, *args, **options)

    monkeypatch.setattr(ResponsePlan, "write", write_once_they_wait)
    with ThreadPoolExecutor(2) as phones:
        sent = phones.map(by_phone, [dt.date(2020, 1, 2), dt.date(2020, 1, 9)])
        assert run("diary", diaries(3)).imported
    assert [each.source for each in sent] == ["import", "phone"]
    assert Response.objects.count() == ShiftReport.objects.count() == 4
