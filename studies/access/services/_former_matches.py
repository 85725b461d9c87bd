"""Read from the history whose a recording was taken to be, and under which ids, before it was moved."""

import datetime as dt
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from django.db.models import Q

from studies.access.models import AuditEvent

REPLACES = "replaces_recording"  # In a move's changes: the id of the copy that was deleted in its favour.


class Mismatch(NamedTuple):
    """A time in which a recording was matched to somebody, and so was in their days."""

    participant_id: int
    start: dt.datetime
    end: dt.datetime

    def exports(self) -> Q:
        """The condition on the exports that were made of this participant in that time."""
        return Q(people=self.participant_id, created_at__lte=self.end) & ~Q(job__finished_at__lt=self.start)


def with_replaced(recording_ids: Iterable[int]) -> set[int]:
    """Add the ids of the copies that were deleted when they were moved to these recordings' site."""
    found: set[int] = set()
    new = set(recording_ids)
    while new:
        found |= new
        moves = AuditEvent.objects.filter(model="recording", object_id__in=new, changes__has_key=REPLACES)
        new = {changes[REPLACES][1] for changes in moves.values_list("changes", flat=True)} - found
    return found


def mismatches(recording_ids: Iterable[int], wearer_ids: Iterable[int]) -> list[Mismatch]:
    """Find when these recordings were matched to anyone but their wearers, from first to last for each."""
    events = AuditEvent.objects.filter(model="recording", object_id__in=list(recording_ids))
    rows = events.order_by("object_id", "pk").values_list("object_id", "participant_id", "at")
    times: dict[int, list[dt.datetime]] = {}
    for _, of_one in groupby(rows, key=lambda row: row[0]):
        matched_to = None
        for _, participant_id, at in of_one:  # An event has whose the recording was after it.
            for each in {matched_to, participant_id}:
                if each:
                    times.setdefault(each, []).append(at)
            matched_to = participant_id
    return [Mismatch(each, min(times[each]), max(times[each])) for each in times.keys() - set(wearer_ids)]
