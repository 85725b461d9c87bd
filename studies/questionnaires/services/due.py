"""Say which forms the schedule expects, what has become of each, and which are still to be answered.

This is never stored, and takes the same few queries for any number of participants.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet, TextChoices
from django.utils.formats import date_format

from studies.access.models import User
from studies.access.services import records
from studies.cohort.models import MissedReason, Participant, Visit
from studies.questionnaires.models import Instrument, Missed, Response
from studies.questionnaires.services import _asked, _set_days

Schedule, Status = Instrument.Schedule, Participant.Status
NOT_ASKED = (Status.WITHDRAWN, Status.INELIGIBLE)
RECALL = _asked.RECALL


class FormStatus(TextChoices):
    UPCOMING = "upcoming"
    DUE = "due"
    OVERDUE = "overdue"
    ANSWERED = "answered"
    MISSED = "missed"
    NOT_EXPECTED = "not_expected", "Not expected"


OUTSTANDING = (FormStatus.DUE, FormStatus.OVERDUE)


class Due(NamedTuple):
    """One form that a participant has yet to answer."""

    participant_id: int
    instrument: Instrument
    date: dt.date | None  # What its response must be dated. None when an answer given now will do.
    overdue: bool
    since: dt.date | None = None  # When it falls due. None for the standing offer to report a shift.
    visit: Visit | None = None  # For a shift's form, its day's.
    opens: dt.date | None = None
    closes: dt.date | None = None  # None for a form that is due at enrolment.
    is_open: bool = True  # The participant may still answer it. Otherwise only staff can settle it.

    def __str__(self) -> str:
        if self.since is None:
            return str(self.instrument)
        if self.visit and not self.is_of_shift:
            return f"{self.instrument} for {self.visit}"
        word = "for" if self.is_of_shift else "from"
        return f"{self.instrument} {word} {date_format(self.since, 'D j M Y')}"

    @property
    def is_of_shift(self) -> bool:
        return self.instrument.schedule == Schedule.EACH_SHIFT

    @property
    def key(self) -> str:
        """An id that lasts for as long as the form is expected."""
        at_visit = f"visit-{self.visit.pk}" if self.visit else "enrolment"
        return f"{self.participant_id}-{self.instrument.pk}-{self.since if self.is_of_shift else at_visit}"


class Expected(NamedTuple):
    """One form that the schedule expects of a participant, at enrolment, after a shift or at a visit."""

    participant_id: int
    instrument: Instrument
    visit: Visit | None  # For a shift's form, its day's.
    date: dt.date  # When it falls due.
    opens: dt.date
    closes: dt.date | None  # None for a form that is due at enrolment.
    status: FormStatus
    response_id: int | None
    reason_code: str  # A `MissedReason`. Empty for a form that they left unanswered before withdrawing.
    reason: str
    answered_on: dt.date | None
    is_open: bool  # It is outstanding, and the participant may still answer it.

    @property
    def is_of_shift(self) -> bool:
        return self.instrument.schedule == Schedule.EACH_SHIFT

    @property
    def late(self) -> bool:
        """Whether its response is dated after its window."""
        return bool(self.answered_on and self.closes and self.answered_on > self.closes)

    @property
    def key(self) -> str:
        return self.as_due().key

    def as_due(self) -> Due:
        dated = self.date if self.is_of_shift or not self.is_open else None
        overdue = self.status == FormStatus.OVERDUE
        window = (self.opens, self.closes, self.is_open)
        return Due(self.participant_id, self.instrument, dated, overdue, self.date, self.visit, *window)


def expected(
    participants: QuerySet[Participant], user: User | None = None, *, visits_only: bool = False
) -> Iterator[Expected]:
    """Yield every form that was or will be expected of these participants, oldest first.

    With a `user`, only the shifts that they may see count, and another site's response has no id.
    """
    finder = _asked.Finder(participants, user, unsettled=False)
    others = () if visits_only else chain(finder.at_enrolment(), finder.after_shifts())
    hidden: set[int | None] = set()
    if user:
        theirs = finder.responses.filter(participant__in=finder.participants)
        seen = Response.objects.using(finder.db).restrict(user).filter(participant__in=finder.participants)
        hidden = set(theirs.exclude(pk__in=seen).values_list("pk", flat=True))
    for each in _in_order(map(_with_status, chain(finder.at_visits(), others))):
        yield each._replace(response_id=None) if each.response_id in hidden else each


def outstanding(participants: QuerySet[Participant], user: User | None = None) -> list[Due]:
    """List what these participants have yet to answer, oldest first. Their answers are never fetched.

    With a `user`, only the shifts that they may see count.
    """
    return [each.as_due() for each in still_expected(participants, user)]


def still_expected(participants: QuerySet[Participant], user: User | None = None) -> list[Expected]:
    """List the same forms as `outstanding`, in the shape in which `expected` gives them."""
    finder = _asked.Finder(participants.exclude(status__in=NOT_ASKED), user, unsettled=True)
    asked = chain(finder.at_visits(upcoming=False), finder.at_enrolment(), finder.after_shifts())
    found = (_with_status(each) for each in asked if each.opens <= each.person.today)
    return _in_order(each for each in found if each.status in OUTSTANDING)


def _in_order(forms: Iterable[Expected]) -> list[Expected]:
    return sorted(
        forms, key=lambda e: (e.date, e.instrument.pk, e.participant_id, e.visit.pk if e.visit else 0)
    )


def _with_status(asked: _asked.Asked) -> Expected:
    person, instrument, visit, date, opens, closes, answer, missed = asked
    status = _status(asked)
    response_id, answered_on = answer or (None, None)
    reason = missed if missed and not answer else ("", "")
    is_open = status in OUTSTANDING and person.today <= (closes or dt.date.max)
    return Expected(
        person.pk, instrument, visit, date, opens, closes, status, response_id, *reason, answered_on, is_open
    )


def _status(asked: _asked.Asked) -> FormStatus:
    person, grace_days = asked.person, asked.instrument.grace_days
    if asked.answer:
        return FormStatus.ANSWERED
    if asked.is_marked:
        return FormStatus.MISSED
    if asked.visit and asked.instrument.schedule != Schedule.EACH_SHIFT:
        if person.completion_date and asked.date > person.completion_date:
            return FormStatus.NOT_EXPECTED
        grace_days = min(grace_days, asked.visit.late_days)
    last_day_of_grace = asked.date + dt.timedelta(days=grace_days)
    if person.status in NOT_ASKED:
        lapsed = person.withdrawal_date and (asked.closes or last_day_of_grace) < person.withdrawal_date
        return FormStatus.MISSED if lapsed else FormStatus.NOT_EXPECTED
    if person.today < asked.opens:
        return FormStatus.UPCOMING
    return FormStatus.OVERDUE if person.today > last_day_of_grace else FormStatus.DUE


@transaction.atomic
def mark_missed(
    user: User, participant: Participant, chosen: Iterable[Due], reason: str, reason_code: str = "other"
) -> list[Missed]:
    """Mark these forms as missed, so that they stop being due. A late one is still stored as usual."""
    records.require(user, "change", participant)
    records.lock_and_reload(participant)
    if reason_code == MissedReason.OTHER and not reason.strip():
        raise ValidationError({"reason": "Say why. The history keeps the reason."})
    marks = []
    for each in chosen:
        if each.since is None:
            raise ValidationError(f"{each} is not due, so it cannot be missed.")
        visit = None if each.is_of_shift else each.visit or _set_days.visit_due_on(participant, each)
        which = {"participant": participant, "instrument": each.instrument, "visit": visit}
        marked = Missed.objects.filter(**which)
        stored = (marked if visit else marked.filter(date=each.since)).first()
        new = Missed(**which, date=each.since, reason_code=reason_code, reason=reason.strip())
        marks.append(stored or records.save(user, new))
    return marks


@transaction.atomic
def undo_missed(user: User, missed: Missed) -> None:
    """Take back the mark, so that the form is due again."""
    records.require(user, "change", missed)
    records.lock_row(missed.participant)
    records.delete(user, missed)
