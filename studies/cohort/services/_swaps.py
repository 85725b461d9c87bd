"""Keeps the two assignments of a swap together when its date is corrected. Nothing here writes."""

import datetime as dt
from collections.abc import Iterator

from django.core.exceptions import ValidationError

from studies.access.services.contradictions import Contradiction
from studies.cohort.models import Assignment
from studies.cohort.services import _contradiction_texts as texts

_FACING = {"from_date": "until_date", "until_date": "from_date"}


def left_behind(changed: Assignment) -> Iterator[Contradiction]:
    """Word each swap whose date changes in this half only. Refuse if a device would be in both halves."""
    for field, other, date in _parted(changed):
        text = texts.half_a_swap(participant=changed.participant.code, date=str(date))
        if changed.overlaps(other) and set(changed.devices.values()) & set(other.devices.values()):
            raise ValidationError({field: f"{text} One device cannot be in both at once."})
        yield Contradiction(changed, text)


def moved_along(changed: Assignment) -> Iterator[Assignment]:
    """The other halves of its swaps, unsaved, with the dates that this half now has."""
    for field, other, _ in _parted(changed):
        if getattr(changed, field) is None:
            raise ValidationError({field: "Give the date of the swap."})
        as_stored = str(other)
        setattr(other, _FACING[field], getattr(changed, field))
        if other.until_date and other.until_date < other.from_date:
            raise ValidationError({field: f"The swap must stay within its other half ({as_stored})."})
        yield other


def _parted(changed: Assignment) -> Iterator[tuple[str, Assignment, dt.date]]:
    """Each date field that no longer meets the other half of its swap, that half, and the swap's date."""
    for field, other in changed.other_halves().items():
        if (date := getattr(other, _FACING[field])) != getattr(changed, field):
            yield field, other, date
