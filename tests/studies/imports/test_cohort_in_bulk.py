"""A file leaves just what its rows would leave through the single services, and takes few queries."""

import datetime as dt
import random
from contextlib import contextmanager

import pytest
from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from studies.access.models import AuditEvent
from studies.cohort.models import Assignment, Device, FieldValue, Group, Participant, ParticipantField
from studies.cohort.services import _field_values, devices, lifecycle, participants
from studies.imports.services import runs
from studies.jobs.models import Job
from studies.questionnaires.models import Response
from studies.recordings.models import Day
from tests.studies.helpers.cast import card, enrol, send_card
from tests.studies.helpers.visiting import visit

MARCH_1 = dt.date(2025, 3, 1)


def day(n):
    return MARCH_1 + dt.timedelta(n)


def table(rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [
        [str(getattr(v := row.get(name), "serial", "" if v is None else v)) for name in names] for row in rows
    ]
    return "\n".join(map(",".join, [names, *cells]))


def left():
    """All that is stored, without the ids of what may be new."""
    events = AuditEvent.objects.exclude(action="import").order_by("pk")
    codes = dict(Participant.objects.values_list("pk", "code"))
    rows = [
        [{**row, "id": None} for row in model.objects.order_by("pk").values()]
        for model in (Participant, Device, Assignment)
    ]
    return {
        "rows": rows,
        "own": [(str(each), each.entered, each.from_date) for each in FieldValue.objects.order_by("pk")],
        "events": [
            (e.user_id, e.site_id, codes.get(e.participant_id), e.action, e.model, e.label, e.changes)
            for e in events
        ],
        "jobs": sorted(Job.objects.filter(state="waiting").values_list("name", "subject_id", "site")),
        "days": list(Day.objects.values_list("pk", "visit")),
    }


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def compare(run, kind, rows, save):
    """Save the rows one by one, and then as a file. Return how many were refused."""
    refused = {}
    with undone():
        for line, row in enumerate(rows, 2):
            try:
                with transaction.atomic():
                    save(row)
            except ValidationError as error:
                refused[line] = error.messages
        from_singles = left()
    options = {"take": ["all"], "reason": "From the ward's list"}
    errors = run(kind, table(rows), dry_run=True, **options).errors
    assert {each.row for each in errors} == refused.keys()
    for line, messages in refused.items():
        if "Fill this in" not in (said := " ".join(each.text for each in errors if each.row == line)):
            assert all(message in said for message in messages)
    with undone():
        good = [row for line, row in enumerate(rows, 2) if line not in refused]
        assert run(kind, table(good), confirmed=True, **options).imported
        from_file = left()
    from_singles["events"] = [
        tuple("contradiction_confirmed" if v == "contradiction_reported" else v for v in each)
        for each in from_singles["events"]
    ]
    assert from_file == from_singles
    return len(refused)


def test_participants_are_stored_as_the_single_services_store_them(run, lead, study, north):
    rng, group = random.Random(1), Group.objects.get()
    years = ParticipantField.objects.create(study=study, name="years", label="Years", kind="number")

    def save(row):
        person = Participant(site=north, code=row["code"], language=row["language"])
        person.consent_date = row["consent_date"]
        participants.save(lead, person)
        if row["enrolment_date"]:
            lifecycle.enrol(lead, person, date=row["enrolment_date"], group=row["group"])
        _field_values.set_values(lead, person, {years: row["field_years"]})

    rows = []
    for n in range(40):
        enrolled = rng.choice([None, day(1), day(5), day(5), day(9000)])
        row = {"code": rng.choice([*[f"N{n}"] * 9, f"N{n}" * 30]), "site": "North"}
        row |= {
            "consent_date": rng.choice([None, day(0), day(0), day(3), day(9000)]),
            "enrolment_date": enrolled,
        }
        row |= {"group": rng.choice([group, group, group, None]) if enrolled else None}
        rows.append(row | {"language": rng.choice(["", "fr"]), "field_years": rng.choice([None, 7.5, 0.0])})
    assert 10 < compare(run, "participants", rows, save) < 30


def test_devices_are_stored_and_corrected_as_the_single_services_do_it(run, lead, north):
    rng, wearer = random.Random(2), Participant.objects.first()
    had = [
        devices.save(lead, Device(site=north, kind="insole", serial=f"A{n}", size="40")) for n in range(12)
    ]
    devices.assign(lead, Assignment(participant=wearer, number=1, from_date=day(0), left_insole=had[0]))

    def save(row):
        device = Device.objects.filter(serial=row["serial"]).first() or Device(site=north)
        for name in ("serial", "kind", "size", "foot", "condition"):
            setattr(device, name, row[name] or getattr(device, name))
        devices.save(lead, device)

    rows = [
        {"serial": f"A{n}", "kind": rng.choice(["insole", "logger"]) if n > 11 else "insole", "site": "North"}
        | {"size": rng.choice(["", "w8", "40"]), "foot": rng.choice(["", "left"])}
        | {"condition": rng.choice(["", "ready", "faulty"]) if n else "faulty"}
        for n in range(30)
    ]
    assert 1 < compare(run, "devices", rows, save) < 15


@pytest.mark.parametrize("seed", range(3))
def test_assignments_are_stored_and_corrected_as_the_single_services_do_it(run, lead, north, seed):
    rng, people = random.Random(seed), []
    for n in range(4):
        people.append(enrol(lead, north, f"N{n}", consent_date=day(0)))
        lifecycle.enrol(lead, people[-1], date=day(10), group=Group.objects.get())
    lifecycle.withdraw(lead, people[0], date=day(150), reason="Moved")
    stock = [
        devices.save(lead, Device(site=north, kind="insole", serial=f"A{n}", foot=foot, condition=condition))
        for n, (foot, condition) in enumerate([("", "ready")] * 4 + [("left", "ready"), ("", "faulty")])
    ]
    firsts = [(people[n % 4], day(3 * at)) for n, at in enumerate(rng.sample(range(90), 36))]
    for person, first in firsts[1:8]:
        if person != people[0]:
            devices.assign(lead, Assignment(participant=person, number=1, from_date=first, until_date=first))

    def save(row):
        known = {"participant": row["participant"], "from_date": row["from_date"]}
        assignment = Assignment.objects.filter(**known).first() or Assignment(**known)
        for name in ("number", "until_date", "left_insole", "right_insole"):
            setattr(assignment, name, row[name] or getattr(assignment, name))
        devices.assign(lead, assignment)

    rows = []
    for person, first in firsts:
        days = rng.choice([None, -1, 1, 4, 4, 10, 25, 40])  # No swaps, since none ends when another begins.
        row = {"participant": person, "number": rng.randint(1, 3), "from_date": first}
        row["until_date"] = days and first + dt.timedelta(days)
        rows.append(row | {side: rng.choice([None] * 6 + stock) for side in ("left_insole", "right_insole")})
    begun = set(Assignment.objects.values_list("participant", "from_date"))
    rows.sort(key=lambda row: (row["participant"].pk, row["from_date"]) not in begun)  # Corrections go first.
    assert 3 < compare(run, "assignments", rows, save) < 28


def test_days_follow_an_imported_assignment_as_they_follow_a_single_one(run, lead, study, north):
    wearer, other = enrol(lead, north, "N01", 6), Participant.objects.get(code="007")
    send_card(lead, card(minutes=3), site=north)
    baseline = visit(lead, study, "Baseline", days_wanted=2)

    def save(row):
        stored = Assignment.objects.filter(participant=row["participant"]).first()
        assignment = stored or Assignment(**row)
        assignment.visit = baseline
        devices.assign(lead, assignment)

    for person in (wearer, other):
        compare(
            run,
            "assignments",
            [{"participant": person, "number": 6, "from_date": day(0), "visit": baseline}],
            save,
        )
    assert run(
        "participants", "code,site,consent_date\nN01,North,2025-03-10", take=["all"], reason="Found"
    ).imported
    assert left()["jobs"] == [("rebuild_days", wearer.pk, north.pk)]


def test_a_response_follows_a_corrected_enrolment_to_its_visit(run, lead, study):
    first, later = visit(lead, study, days_wanted=1), visit(lead, study, "Later", 20, days_wanted=1)
    enrolled = "code,site,consent_date,enrolment_date,group\nN01,North,2025-03-01,{},Controls"
    assert run("participants", enrolled.format(day(20))).imported
    assert run("responses", f"code,date,worst_pain\nN01,{day(22)},3").imported
    assert Response.objects.get().visit == first
    assert run("participants", enrolled.format(day(1)), take=["all"], reason="Misread").imported
    assert Response.objects.get().visit == later


def test_days_are_rebuilt_even_if_the_user_has_lost_their_role_since(lead, coordinator, study, north):
    wearer = enrol(coordinator, north, "N01", 6)
    send_card(lead, card(minutes=3), site=north)
    coordinator.memberships.all().delete()
    runs.Assignments(coordinator, study).settle([wearer.pk])
    assert left()["jobs"] == [("rebuild_days", wearer.pk, north.pk)]


def test_the_queries_do_not_grow_with_the_rows(run, study):
    ParticipantField.objects.create(study=study, name="years", label="Years", kind="number")

    def queries(numbers, shift):
        files = {
            "participants": [
                {"code": f"N{n}", "consent_date": day(shift), "enrolment_date": day(5), "group": "Controls"}
                | {"field_years": shift}
                for n in numbers
            ],
            "devices": [{"serial": f"A{n}", "kind": "insole", "size": 40 + shift} for n in numbers],
            "assignments": [
                {"code": f"N{n}", "number": n + shift, "from_date": day(2), "left_insole": f"A{n}"}
                for n in numbers
            ],
        }
        with CaptureQueriesContext(connection) as made:
            for kind, rows in files.items():
                report = run(
                    kind, table(rows), {"site": "North"}, confirmed=True, take=["all"], reason="Late"
                )
                assert report.imported and report.counts == {"corrected" if shift else "new": len(numbers)}
        return len(made)

    queries([1], 0)
    for shift in (0, 1):
        assert queries(range(10, 12), shift) == queries(range(100, 140), shift)
