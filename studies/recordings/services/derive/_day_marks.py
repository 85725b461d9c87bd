"""Correct a day's visit, or mark it as a day off. Both are kept on its recordings, and classify nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access import audit
from studies.access.models import User
from studies.access.services import records
from studies.cohort.models import Visit
from studies.recordings.models import Day, DayOff, Recording, VisitChoice
from studies.recordings.services.derive import _day_visits

_AUDITED = ("visit", "visit_chosen", "day_off")


@transaction.atomic
def change(user: User, day: Day, *, reason: str = "", **new: Any) -> None:
    """Set any of `day_off`, `visit` and `visit_chosen`, which if false makes the visit automatic again."""
    if "day_off" in new:
        set_day_off(user, day, new["day_off"], reason)
    if not new.get("visit_chosen", True):
        release_visit(user, day, reason)
    elif new.keys() & {"visit", "visit_chosen"}:
        choose_visit(user, day, new.get("visit", day.visit), reason)


def set_day_off(user: User, day: Day, day_off: bool, reason: str = "") -> None:
    """Mark the day as a day off, or as a workday again."""
    with _changing(user, day, reason) as recordings:
        _unmark(DayOff, day, recordings)
        if day_off:
            _mark(DayOff, day, recordings)


def choose_visit(user: User, day: Day, visit: Visit | None, reason: str = "") -> None:
    """Put the day in this visit, or in none, whatever its hand-out and its date say."""
    with _changing(user, day, reason) as recordings:
        visits = list(Visit.objects.filter(study=day.site.study_id))
        if visit and visit not in visits:
            raise ValidationError({"visit": "Choose one of this study's visits."})
        if not any(each.days_wanted for each in visits):
            raise ValidationError({"visit": "Days have no visit until the protocol has one with wear."})
        _unmark(VisitChoice, day, recordings)
        _mark(VisitChoice, day, recordings, visit=visit)


def release_visit(user: User, day: Day, reason: str = "") -> None:
    """Let the day's visit follow from its hand-out or its date again."""
    with _changing(user, day, reason) as recordings:
        _unmark(VisitChoice, day, recordings)


def is_partly_off(day: Day) -> bool:
    """Whether it is a day off that has since gained recordings, such as those of a workday that joined it."""
    marked = DayOff.objects.filter(participant=day.participant_id).values("recording")
    return day.day_off and Recording.objects.filter(sessions__day=day).exclude(pk__in=marked).exists()


@contextmanager
def _changing(user: User, day: Day, reason: str) -> Iterator[list[Recording]]:
    """Give the block the day's recordings. Afterwards, reload the day and audit what changed."""
    with transaction.atomic():
        records.require(user, "change", day)
        records.lock_row(day.participant.as_at(day.site))
        recordings = list(Recording.objects.filter(sessions__day=day))
        if {(each.site_id, each.participant_id) for each in recordings} != {
            (day.site_id, day.participant_id)
        }:
            raise ValidationError("This day has just been corrected. Look for it in the list of days.")
        stored = Day.objects.filter(pk=day.pk).values(*_AUDITED)
        before = stored.get()
        yield recordings
        _day_visits.place_days_of(user, day.participant)
        day.refresh_from_db(fields=_AUDITED)
        if changes := audit.difference(dict(before), dict(stored.get())):
            audit.record(user, "correct", day, changes, reason.strip())


def _mark(kind: type[DayOff | VisitChoice], day: Day, recordings: list[Recording], **values: Any) -> None:
    for each in recordings:
        kind.objects.create(recording=each, participant=day.participant, **values)


def _unmark(kind: type[DayOff | VisitChoice], day: Day, recordings: list[Recording]) -> None:
    kind.objects.filter(recording__in=recordings, participant=day.participant_id).delete()
