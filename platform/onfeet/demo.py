"""A simulated study, put through the real pipeline. Making it again only fills in what is missing."""

import datetime as dt
import io
import secrets
import time
import zipfile
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from django.core.files.base import ContentFile
from django.db import transaction

from analysis import simulate
from analysis.core.activity import Activity
from analysis.core.labels import Stretch
from onfeet import demo_answers, demo_queries
from studies.access.models import Membership, Site, Study, User
from studies.access.scoping import Role
from studies.access.services import records
from studies.cohort.models import (
    Assignment,
    Device,
    FieldChoice,
    Group,
    Participant,
    ParticipantField,
    Protocol,
    Target,
    Visit,
)
from studies.cohort.services import (
    _field_values,
    _missed_visits,
    _own_fields,
    devices,
    lifecycle,
    participants,
)
from studies.gait.services.queue import MEASURE
from studies.jobs.models import Job
from studies.questionnaires.services import responses
from studies.recordings.services.annotate import labels
from studies.recordings.services.ingest import uploads
from studies.results.services import _visit_plan

CAST = {"lead": "the whole study", "north": "one site", "south": "the other site"}
SITES = {"north": ("North Hospital", "America/Vancouver"), "south": ("South Hospital", "America/Toronto")}
# Both sites have a number 1. Nobody has 6 or 12, the numbers of the sample cards.
NUMBERS = {"north": {"N01": 1, "N02": 2, "N03": 3}, "south": {"S01": 1, "S02": 4, "S03": 5}}
TARGETS = {"north": 8, "south": 6}
# Those who have `NUMBERS` enrolled so long ago, and are now in the window of their second visit.
_ENROLLED_DAYS_AGO = 100
# At baseline their numbers were higher by this, since a card's name does not say which month it is of.
_BASELINE = 30


class Shift(NamedTuple):
    site: str
    number: int
    days_ago: int
    starts: dt.time
    job: str = "ward"
    hours: float = 4.25
    faults: tuple[simulate.Fault, ...] = ()
    unanswered: tuple[str, ...] = ()


SHIFTS = (
    Shift("north", _BASELINE + 1, 96, dt.time(7, 4)),
    Shift("north", 1, 2, dt.time(7, 11)),
    Shift("north", 2, 5, dt.time(8, 32), "desk", unanswered=("fadi",)),
    Shift("north", 3, 4, dt.time(22, 41)),
    Shift("north", 2, 3, dt.time(8, 27), "desk", faults=(simulate.BrokenWire("right", 5400),)),
    Shift("north", 9, 3, dt.time(13, 5), hours=0.4),  # Nobody's number, so it waits in the inbox.
    Shift("south", 1, 7, dt.time(6, 53)),
    Shift("south", 4, 4, dt.time(14, 58), faults=(simulate.LooseSensor("left", 2, 7200),)),
    Shift("south", 5, 2, dt.time(9, 2), "desk", unanswered=("diary", "fadi")),
    Shift("south", 8, 5, dt.time(10, 20), hours=0.4),
    Shift("north", _BASELINE + 2, 95, dt.time(8, 35), "desk"),
    Shift("south", _BASELINE + 1, 97, dt.time(6, 58)),
)


def holds_real_data() -> bool:
    studies = Study.objects.all()
    return bool(studies.filter(simulated=False).exists() or (User.objects.exists() and not studies.exists()))


def make() -> dict[str, str]:
    """Make the demo, wait until a worker has finished its days, and return new passwords by username."""
    if not Study.objects.exists():
        _set_up()
    for seed, shift in enumerate(SHIFTS):
        _send(shift, seed)
    while Job.objects.filter(finished_at=None).exclude(name=MEASURE).exists():  # Gait may follow later.
        time.sleep(0.2)
    for seed, shift in enumerate(SHIFTS):
        _label(shift, seed)
    demo_queries.make()
    passwords = {username: secrets.token_hex(6) for username in CAST}
    for user in User.objects.filter(username__in=passwords):
        user.set_password(passwords[user.username])
        user.save()
    return passwords


@transaction.atomic
def _set_up() -> None:
    lead = User.objects.create_user("lead")
    study = Study.objects.create(name="Demo study (simulated)", simulated=True)
    Membership.objects.create(study=study, user=lead, role=Role.LEAD)
    records.save(lead, Protocol(study=study))
    for name, day, early_days in (("Baseline", 0, 0), ("3 months", 91, 7)):
        visit = Visit(study=study, name=name, day=day, early_days=early_days, late_days=21, days_wanted=1)
        _visit_plan.save(lead, visit, [study.instruments.get(key="ospaq")])
    ward = ParticipantField(study=study, label="Ward", name="ward", kind=ParticipantField.Kind.CHOICE)
    _own_fields.save_field(lead, ward, [FieldChoice(label=name) for name in ("Emergency", "Outpatients")])
    groups = [records.save(lead, Group(study=study, name=name)) for name in ("Foot pain", "No foot pain")]
    for username, (name, time_zone) in SITES.items():
        site = records.save(lead, Site(study=study, name=name, time_zone=time_zone))
        user = User.objects.create_user(username)
        records.save_membership(lead, Membership(study=study, user=user, role=Role.COORDINATOR), [site])
        by_date = _first_run(lead, site) + dt.timedelta(days=60)
        records.save(lead, Target(site=site, participants=TARGETS[username], by_date=by_date))
        _run_site(user, site, groups)


def _run_site(user: User, site: Site, groups: list[Group]) -> None:
    """Fill a site with three people who are at their second visit, and four who left or were screened."""
    letter = site.name[0]
    baseline, follow_up = site.study.visits.all()
    ward = site.study.participant_fields.get()

    def ago(days: int) -> dt.date:
        return _first_run(user, site) - dt.timedelta(days=days)

    def screened(code: str, days_ago: int, **answers: Any) -> Participant:
        person = participants.save(user, Participant(site=site, code=code))
        rules = Protocol.of(site.study).rules
        ticks = {question: question in rules.inclusion for question in rules.questions}
        usual = {"age": 24 + 5 * person.pk % 33, "height_cm": 168, "weight_kg": 64.5, "shift_h": 8}
        lifecycle.screen(user, person, date=ago(days_ago), answers=ticks, **usual | answers)
        return person

    def wearing(person: Participant, number: int, size: str, days_ago: int) -> Assignment:
        lifecycle.consent(user, person, date=ago(days_ago), video=number % 2 == 1, examination=True)
        lifecycle.enrol(user, person, date=ago(days_ago), group=groups[person.pk % len(groups)])
        person.refresh_from_db()
        _answer(user, person, "profile", demo_answers.profile(person, _in_pain(person)), ago(days_ago))
        _field_values.set_values(user, person, {ward: ward.choices.all()[number % 2]})
        answer_ospaq(person, days_ago)
        kit = {field: stocked(field, number % _BASELINE, size) for field in Assignment.DEVICE_FIELDS}
        return hand_out(person, days_ago, number, baseline, kit)

    def hand_out(
        person: Participant, days_ago: int, number: int, visit: Visit, kit: dict[str, Any]
    ) -> Assignment:
        return devices.hand_out(user, person, date=ago(days_ago), number=number, visit=visit, **kit)

    def answer_ospaq(person: Participant, days_ago: int) -> None:
        _answer(user, person, "ospaq", demo_answers.week_at_work(person.pk + days_ago), ago(days_ago))

    def stocked(field: str, number: int, size: str, condition: str = Device.State.READY) -> Device:
        foot, kind = field.split("_")
        serial = f"{letter}-{kind[0].upper()}{number}{foot[0].upper()}"
        size = size if kind == Device.Kind.INSOLE else ""
        device = Device(site=site, kind=kind, serial=serial, foot=foot, size=size, condition=condition)
        return devices.save(user, device)

    for (code, number), size in zip(NUMBERS[user.username].items(), ("W7", "W8", "M10"), strict=True):
        person = screened(code, _ENROLLED_DAYS_AGO + 2)
        first = wearing(person, _BASELINE + number, size, _ENROLLED_DAYS_AGO)
        devices.take_back(user, first, date=ago(_ENROLLED_DAYS_AGO - 7))
        if not any((each.site, each.number) == (user.username, first.number) for each in SHIFTS):
            _missed_visits.mark_missed(user, person, baseline, "away")
        last = hand_out(person, 12, number, follow_up, first.devices)
        if number == 1:  # The others' are still due.
            answer_ospaq(person, 2)
    spare = stocked("left_insole", 20, "M10")
    devices.swap(user, last, date=ago(9), faulty=True, left_insole=spare)
    stocked("right_insole", 20, "W8", Device.State.RETIRED)

    left = wearing(screened(f"{letter}04", 13), 14, "W8", 11)
    lifecycle.withdraw(user, left.participant, date=ago(10), reason_code="discomfort")
    devices.take_back(user, left, date=ago(10))
    finished = screened(f"{letter}05", 13, age=61)
    lifecycle.waive(user, finished, reason="Turned 61 after being invited.")
    devices.take_back(user, wearing(finished, 15, "W7", 13), date=ago(8))
    lifecycle.complete(user, finished, date=ago(8))
    screened(f"{letter}06", 6, shift_h=4)
    screened(f"{letter}07", 1)


def _send(shift: Shift, seed: int) -> None:
    """Simulate a shift's questionnaires and card, and send them, unless that was done before."""
    user = User.objects.get(username=shift.site)
    site = Site.objects.restrict(user, "change").order_by("pk").first()
    if site is None or site.study.locked:
        return
    if shift.number > _BASELINE and not site.study.visits.exists():  # An earlier release made this demo.
        return
    date = _first_run(user, site) - dt.timedelta(days=shift.days_ago)
    name = f"simulated-number-{shift.number}-{date}.zip"
    if site.uploads.filter(name=name, job__isnull=False).exists():
        return
    bouts, start = simulate.workday(shift.hours, shift.job, seed), dt.datetime.combine(date, shift.starts)
    # Before the card, so that the day is classified only once.
    for person in site.participants.filter(assignments__number=shift.number, status="enrolled").distinct():
        for key, answers in {
            "diary": demo_answers.end_of_day(start, bouts, _in_pain(person), seed),
            "fadi": demo_answers.foot_and_ankle(_in_pain(person), seed),
        }.items():
            if key not in shift.unanswered:
                _answer(user, person, key, answers, date)
    card = simulate.card(
        bouts,
        seed=seed,
        wearer=simulate.Wearer.random(shift.number % _BASELINE),
        start=start,
        number=shift.number,
        offset_s=3 + 2.3 * seed,
        faults=shift.faults,
    )
    uploads.send(user, ContentFile(_zipped(card.files), name), site=site)


def _label(shift: Shift, seed: int) -> None:
    """Label a shift's first half hour as it was simulated, so that there is something to train on."""
    user = User.objects.get(username=shift.site)
    for site in Site.objects.restrict(user, "change").filter(study__locked=False).order_by("pk")[:1]:
        date = _first_run(user, site) - dt.timedelta(days=shift.days_ago)
        session = site.sessions.filter(date=date, recordings__number=shift.number).first()
        if session and not labels.labels_of(user, session):
            bouts = simulate.workday(shift.hours, shift.job, seed)
            edges_s = pairwise(accumulate((bout.duration_s for bout in bouts), initial=0.0))
            truth = (
                Stretch(*at_s, Activity[bout.activity.upper()])
                for at_s, bout in zip(edges_s, bouts, strict=True)
            )
            labels.replace_labels(user, session, "table", (each for each in truth if each.start_s < 1800))


def _answer(user: User, person: Participant, key: str, answers: dict[str, Any], date: dt.date) -> None:
    version = person.study.instruments.get(key=key).current()
    responses.submit(user, person, version, answers, source="staff", date=date, confirmed=True)


def _in_pain(person: Participant) -> bool:
    return str(person.group) == "Foot pain"


def _zipped(files: dict[str, bytes]) -> bytes:
    """Pack files into a ZIP without compressing them, which would take longer than all the rest."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        for name, data in files.items():
            writer.writestr(name, data)
    return archive.getvalue()


def _first_run(user: User, site: Site) -> dt.date:
    """The local date on which the demo was first made. All its dates count back from that."""
    return user.date_joined.astimezone(site.zone).date()
