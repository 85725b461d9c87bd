"""Work out who is to be e-mailed on a date, from the forms that are due and the e-mails that they have had.

Nothing is queued ahead. A reminder counts its days from the e-mail before it, so after an outage, or when an
address comes late, a person gets one e-mail and not all that they missed.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import QuerySet, prefetch_related_objects

from studies.cohort.models import Participant
from studies.questionnaires.services import due
from studies.reminders.models import MailSettings, Message

ASKED_AFTER_ENROLMENT = dt.timedelta(days=14)  # For a form that has no window to close.
_ONE_DAY = dt.timedelta(days=1)


class Request(NamedTuple):
    """One form that an e-mail asks for."""

    instrument_id: int
    times_asked: int  # Before this.
    closes: dt.date | None


class Plan(NamedTuple):
    """One e-mail, for all the forms that a participant is to be asked for on a date."""

    participant_id: int
    date: dt.date
    requests: list[Request]

    @property
    def kind(self) -> int:
        """The `Message.Kind`. It is an invitation if any of the forms is new."""
        return min(each.times_asked for each in self.requests)

    @property
    def instrument_ids(self) -> list[int]:
        return sorted({each.instrument_id for each in self.requests})

    @property
    def deadline(self) -> dt.date | None:
        return min((each.closes for each in self.requests if each.closes), default=None)

    def as_message(self) -> Message:
        return Message(
            participant_id=self.participant_id,
            date=self.date,
            kind=self.kind,
            instrument_ids=self.instrument_ids,
        )


def plans(people: QuerySet[Participant], settings: MailSettings, date: dt.date) -> list[Plan]:
    """Plan the e-mails of `date` for these people of one study. Nobody gets two on one date."""
    forms = [each for each in due.outstanding(people) if _is_asked_on(date, each)]
    if not forms:
        return []
    owing = {each.participant_id for each in forms}
    recent = Message.objects.filter(participant__in=owing, date__gte=min(map(_first_date, forms)))
    sent = defaultdict(list)
    for message in recent.filter(to_former_address=False).order_by():
        sent[message.participant_id].append(message)

    to_ask = []
    for form in forms:
        theirs = sent[form.participant_id]
        asked_on = _dates_asked(form, theirs)
        if _is_time_to_ask(form, asked_on, settings, date) and all(each.date < date for each in theirs):
            to_ask.append((form, len(asked_on)))
    if not to_ask:
        return []

    # A licensed form can be on phones in one language, and still lack its wording in another.
    languages = dict(people.values_list("pk", "language"))
    prefetch_related_objects(list({form.instrument for form, _ in to_ask}), "versions")
    requests = defaultdict(list)
    for form, times_asked in to_ask:
        if not form.instrument.current(languages.get(form.participant_id, "")).form.staff_only:
            requests[form.participant_id].append(Request(form.instrument.pk, times_asked, form.closes))
    return [Plan(person, date, requests[person]) for person in sorted(requests)]


def _is_asked_on(date: dt.date, form: due.Due) -> bool:
    """Whether the form has fallen due, and the participant can still answer it on their phone."""
    if not (form.is_open and form.instrument.by_phone and form.since and _first_date(form) <= date):
        return False
    return bool(form.closes) or date <= form.since + ASKED_AFTER_ENROLMENT


def _first_date(form: due.Due) -> dt.date:
    """A shift's forms wait a day, since the person may still be at work, or in the middle of them."""
    assert form.since
    return form.since + _ONE_DAY if form.is_of_shift else form.since


def _dates_asked(form: due.Due, messages: Iterable[Message]) -> list[dt.date]:
    """Every e-mail about a form since it fell due counts, so editing or replacing a visit repeats none."""
    about_it = (each for each in messages if form.instrument.pk in each.instrument_ids)
    return [each.date for each in about_it if each.date >= _first_date(form)]


def _is_time_to_ask(form: due.Due, asked_on: list[dt.date], settings: MailSettings, date: dt.date) -> bool:
    if not asked_on:
        return True
    reminders = 0 if form.is_of_shift else settings.reminders  # By then the answer would be a guess.
    return len(asked_on) <= reminders and (date - max(asked_on)).days >= settings.days_between
