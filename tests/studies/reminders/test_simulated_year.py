"""A simulated year of 600 people in three zones, against an oracle that shares no code with OnFeet.

The form is quarterly, to spare CI. ONFEET_TEST_FORM_EVERY_DAYS=30 makes it monthly, and `-s` shows figures.
"""

import datetime as dt
import os
import random
import smtplib
from collections import Counter, defaultdict
from dataclasses import dataclass

import pytest
from django.test import Client

from studies.access.models import Site
from studies.cohort.models import MissedVisit, Participant
from studies.cohort.services import lifecycle
from studies.jobs.models import Job
from studies.jobs.services import queue
from studies.questionnaires.models import Response
from studies.questionnaires.services import due
from studies.reminders.models import Message
from studies.reminders.services import _addresses, _pasted

PEOPLE, EARLY_DAYS, LATE_DAYS = 600, 3, 10
EVERY_DAYS = int(os.environ.get("ONFEET_TEST_FORM_EVERY_DAYS", "90"))
VISIT_DAYS = range(EVERY_DAYS, 361, EVERY_DAYS)
DAYS = range(365)  # Of 2025. All dates here are these numbers.
NEVER = 9999


def date(day):
    return dt.date(2025, 1, 1) + dt.timedelta(days=day)


def day_of(month, day):
    return (dt.date(2025, month, day) - date(0)).days


# Each zone's hours ahead of UTC in January, the days when its clocks change, and by how much at the first.
ZONES = {
    "America/Vancouver": (-8, day_of(3, 9), day_of(11, 2), 1),
    "Europe/London": (0, day_of(3, 30), day_of(10, 26), 1),
    "America/Santiago": (-3, day_of(4, 6), day_of(9, 7), -1),
}
CLOCK_CHANGES = {day for _, first, second, _ in ZONES.values() for day in (first, second)}
ONFEET_DOWN = {*range(day_of(6, 10), day_of(6, 22)), day_of(8, 1)}
MAIL_SERVER_DOWN = set(range(day_of(10, 6), day_of(10, 10)))


def looks(day):
    """The hours after a day's midnight in UTC at which OnFeet looks. It is that day's date in every zone."""
    if day in ONFEET_DOWN:
        return []
    return range(8, 29) if day in CLOCK_CHANGES else [18]


@dataclass
class Person:
    """All that will happen to someone, drawn before the year begins."""

    number: int
    zone: str
    enrols: int
    gives_address: int
    withdraws: int
    completes: int
    opts_out: int  # If they have had an e-mail by then.
    answers: dict  # The day, by the visit's day.
    is_marked_missed: dict

    @property
    def address(self):
        return f"nurse{self.number}@example.org"


def draw(number, rng):
    """People enrol in waves, whose forms fall due on their zone's clock changes or during an outage."""
    zone = list(ZONES)[number % 3]
    awkward_day = rng.choice([*ZONES[zone][1:3], min(ONFEET_DOWN) + 4, min(MAIL_SERVER_DOWN)])
    enrols = (awkward_day - EARLY_DAYS) % EVERY_DAYS + EARLY_DAYS - EVERY_DAYS

    def perhaps(chance):
        return rng.randrange(5, 365) if rng.random() < chance else NEVER

    gives_address = rng.choices([0, rng.randrange(365), NEVER], [80, 10, 10])[0]
    withdraws = perhaps(0.06)
    completes = perhaps(0.03) if withdraws == NEVER else NEVER
    answers, missed = {}, {}
    for visit in VISIT_DAYS:
        delay = rng.choices([-2, 1, 2, 3, 5, 9, None], [15, 45, 10, 8, 7, 5, 10])[0]
        if delay is not None and enrols + visit + delay < min(withdraws, completes):
            answers[visit] = enrols + visit + delay
        elif rng.random() < 0.3 and enrols + visit + 2 < min(withdraws, completes):
            missed[visit] = enrols + visit + 2
    return Person(number, zone, enrols, gives_address, withdraws, completes, perhaps(0.05), answers, missed)


def crash(number, day):
    """Where the worker dies during this person's e-mail of this day, if it does."""
    return {0: "before", 1: "after"}.get((number * 7 + day) % 101)


def oracle(person):
    """Yield the day, the hour in UTC and whether it is a reminder, for each e-mail that should arrive."""
    winter, first, second, step = ZONES[person.zone]
    asked, has_had_one, ends = defaultdict(list), False, min(person.withdraws, person.completes)
    for day in DAYS:
        if day >= ends or (day == person.opts_out and has_had_one):
            return
        ahead = winter + (step if first <= day < second else 0)
        civil = [hour for hour in looks(day) if 10 <= hour + ahead < 20]
        if not civil or day in MAIL_SERVER_DOWN or day < person.gives_address:
            continue
        for visit in VISIT_DAYS:
            settled = min(person.answers.get(visit, NEVER), person.is_marked_missed.get(visit, NEVER))
            is_wanted = 0 <= day - person.enrols - visit <= LATE_DAYS and day < settled
            earlier = asked[visit]
            if is_wanted and len(earlier) < 3 and (not earlier or day - earlier[-1] >= 3):
                if crash(person.number, day) != "before":
                    has_had_one = True
                    yield day, civil[0], bool(earlier)
                earlier.append(day)


def status_at_the_end(person, visit):
    planned, last = person.enrols + visit, DAYS[-1]
    if person.answers.get(visit, NEVER) <= last:
        return "answered"
    if person.is_marked_missed.get(visit, NEVER) <= last:
        return "missed"
    if person.withdraws <= last:
        return "missed" if planned + LATE_DAYS < person.withdraws else "not_expected"
    if planned > person.completes:
        return "not_expected"
    return "upcoming" if last < planned - EARLY_DAYS else "outstanding"


class Crash(BaseException):
    """Like a kill, it passes every handler of errors, and leaves the job as running."""


class Year:
    """Plays the people's lives, and runs OnFeet through them."""

    def __init__(self, lead, form, people, server, clock):
        self.lead, self.people, self.server, self.clock = lead, people, server, clock
        self.version, self.day, self.crashes = form.current(), 0, Counter()
        sites = {zone: Site.objects.create(study=form.study, name=zone, time_zone=zone) for zone in ZONES}
        self.visits = {
            day: form.visits.create(
                study=form.study, name=f"Day {day}", day=day, early_days=EARLY_DAYS, late_days=LATE_DAYS
            )
            for day in VISIT_DAYS
        }
        self.rows = [
            Participant.objects.create(
                site=sites[each.zone],
                code=f"N{each.number}",
                status="enrolled",
                consent_date=date(min(each.enrols, -1)),
                enrolment_date=date(each.enrols),
            )
            for each in people
        ]
        pasted = "\n".join(f"N{each.number}\t{each.address}" for each in people if not each.gives_address)
        _pasted.save_all(lead, form.study, pasted, consent=True, replace=False)

    def run(self):
        for self.day in DAYS:
            self.set_hour(8)
            self.live()
            (self.server.stop if self.day in MAIL_SERVER_DOWN else self.server.start)()
            for hour in looks(self.day):
                self.set_hour(hour)
                self.look()

    def set_hour(self, hour):
        self.clock.now = dt.datetime.combine(date(self.day), dt.time(), dt.UTC) + dt.timedelta(hours=hour)

    def live(self):
        """Do what happens before today's e-mails. Answers are written as rows, which is much quicker."""
        day, answers = self.day, []
        for person, row in zip(self.people, self.rows, strict=True):
            if 0 < day == person.gives_address < person.withdraws:
                _addresses.save(self.lead, row, person.address, consent=True)
            if day == person.withdraws:
                lifecycle.withdraw(self.lead, row, date=date(day), reason="Moved")
            if day == person.completes:
                lifecycle.complete(self.lead, row, date=date(day))
            if day == person.opts_out:
                for email in [each for each in self.server.received if each.to == person.address][:1]:
                    Client().post(email.stop_link)
            for visit in (self.visits[key] for key, on in person.is_marked_missed.items() if on == day):
                MissedVisit.objects.create(participant=row, visit=visit, reason_code="away")
            answers += [(row, self.visits[key]) for key, on in person.answers.items() if on == day]
        alike = {"version": self.version, "date": date(day), "source": "phone", "values": {}, "scores": {}}
        Response.objects.bulk_create(
            Response(participant=row, site=row.site, visit=visit, created_at=self.clock.now, **alike)
            for row, visit in answers
        )

    def look(self):
        """Look for what is due, and after each crash start again as `onfeet serve` does."""
        while True:
            try:
                self.server.collect()
                return
            except Crash:
                queue.sweep(workers_are_dead=True)
                self.clock.now += dt.timedelta(minutes=1)

    def crashing(self, sendmail):
        def send_or_crash(smtp, sender, recipients, content):
            when = crash(int(recipients[0].removeprefix("nurse").partition("@")[0]), self.day)
            if when != "before":
                sendmail(smtp, sender, recipients, content)
            if when:
                self.crashes[when] += 1
                raise Crash

        return send_or_crash


@pytest.mark.one_database
def test_a_year_sends_exactly_what_is_due_and_the_forms_add_up(lead, form, mail_server, clock, monkeypatch):
    rng = random.Random(16)
    people = [draw(number, rng) for number in range(PEOPLE)]
    year = Year(lead, form, people, mail_server, clock)
    monkeypatch.setattr(smtplib.SMTP, "sendmail", year.crashing(smtplib.SMTP.sendmail))
    year.run()

    def as_received(email):
        day, hour = divmod((email.at.date() - date(0)).days * 24 + email.at.hour - 8, 24)
        return email.to, day, hour + 8, b"\nSubject: Reminder" in email.content

    received = Counter(map(as_received, mail_server.received))
    assert received == Counter((each.address, *email) for each in people for email in oracle(each))
    assert Message.objects.count() == received.total() + year.crashes["before"]
    assert Message.objects.filter(sent_at=None).count() == year.crashes.total()
    assert not Job.objects.exclude(state="done")
    assert min(year.crashes["before"], year.crashes["after"]) >= 10
    for zone, (_, *changes, _) in ZONES.items():
        theirs = {each.address for each in people if each.zone == zone}
        assert set(changes) <= {day for to, day, *_ in received if to in theirs}

    numbers = {row.pk: number for number, row in enumerate(year.rows)}
    forms = list(due.expected(Participant.objects.all()))
    found = [
        (
            numbers[each.participant_id],
            each.visit.day,
            "outstanding" if each.status in due.OUTSTANDING else each.status,
        )
        for each in forms
    ]
    assert sorted(found) == [(p.number, day, status_at_the_end(p, day)) for p in people for day in VISIT_DAYS]
    statuses = Counter(str(each.status) for each in forms)
    assert statuses["answered"] == Response.objects.count()
    assert statuses["due"] + statuses["overdue"] == len(due.outstanding(Participant.objects.all()))
    reminders = sum(is_reminder for *_, is_reminder in received)
    print(f"{received.total()} e-mails, {reminders} of them reminders. Crashes: {dict(year.crashes)}.")
    print(f"{len(forms)} forms: {dict(statuses)}.")
