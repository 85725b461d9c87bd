"""Keeps the two halves of a swap together when its date or visit is corrected. Nothing here writes."""

import datetime as dt
from collections.abc import Iterator

from django.core.exceptions import ValidationError

from studies.access.services.contradictions import Contradiction
from studies.cohort.models import Assignment
from studies.cohort.services import _contradiction_texts as texts

_FACING = {"from_date": "until_date", "until_date": "from_date"}


def left_behind(changed: Assignment) -> Iterator[Contradiction]:
    """Word each swap that changes in this half only. Refuse if a device would be in both halves."""
    for field, other, date in _parted(changed):
        text = texts.half_a_swap(participant=changed.participant.code, date=str(date))
        if changed.overlaps(other) and set(changed.devices.values()) & set(other.devices.values()):
            raise ValidationError({field: f"{text} One device cannot be in both at once."})
        yield Contradiction(changed, text)
    if _left_in_old_visit(changed):
        yield Contradiction(changed, texts.visit_of_half_a_swap(participant=changed.participant.code))


def moved_along(changed: Assignment) -> list[Assignment]:
    """The other halves of its swaps, unsaved, with the dates and the visit that this half now has."""
    moved = {}
    for field, other, _ in _parted(changed):
        if getattr(changed, field) is None:
            raise ValidationError({field: "Give the date of the swap."})
        as_stored = str(other)
        setattr(other, _FACING[field], getattr(changed, field))
        if other.until_date and other.until_date < other.from_date:
            raise ValidationError({field: f"The swap must stay within its other half ({as_stored})."})
        moved[other.pk] = other
    for other in _left_in_old_visit(changed):
        moved.setdefault(other.pk, other).visit = changed.visit
    return list(moved.values())


def _left_in_old_visit(changed: Assignment) -> list[Assignment]:
    """The assignments that swaps join to this one, and that have the visit which it is leaving."""
    stored = Assignment.objects.filter(pk=changed.pk).first()
    if stored is None or stored.visit_id == changed.visit_id:
        return []
    chain = [stored]
    for each in chain:  # It grows as it goes.
        halves = each.other_halves().values()
        chain += [half for half in halves if half not in chain and half.visit_id == stored.visit_id]
    return chain[1:]


def _parted(changed: Assignment) -> Iterator[tuple[str, Assignment, dt.date]]:
    """Each date field that no longer meets the other half of its swap, that half, and the swap's date."""
    for field, other in changed.other_halves().items():
        if (date := getattr(other, _FACING[field])) != getattr(changed, field):
            yield field, other, date
