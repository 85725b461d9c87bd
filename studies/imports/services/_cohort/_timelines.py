"""Finds the assignments that overlap one, without going through all that share its wearer or a device."""

import bisect
import datetime as dt
import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterator

from studies.cohort.models import Assignment

_SHORT_DAYS = 31
_Span = tuple[int, int, int, Assignment]  # Its first day, its place among equals, and its last day.


class Timelines:
    """Holds assignments in order of their first days, under each wearer, number and device.

    Short ones are kept apart, since only those that began in the month before a day can reach it.
    """

    def __init__(self) -> None:
        self._short: dict[Hashable, list[_Span]] = defaultdict(list)
        self._long: dict[Hashable, list[_Span]] = defaultdict(list)
        self._spans: dict[int, _Span] = {}

    def add(self, assignment: Assignment) -> None:
        first, last = _days(assignment)
        span = first, assignment.pk or 2**63 + len(self._spans), last, assignment
        self._spans[id(assignment)] = span
        for line in self._lines(span):
            bisect.insort(line, span)

    def remove(self, assignment: Assignment) -> None:
        span = self._spans[id(assignment)]
        for line in self._lines(span):
            del line[bisect.bisect_left(line, span[:2])]

    def of_wearer(self, assignment: Assignment) -> Iterator[Assignment]:
        """Yield the wearer's others at its site that overlap it, the latest first."""
        return self._overlapping(("wearer", assignment.site_id, assignment.participant_id), assignment)

    def with_number(self, assignment: Assignment) -> Iterator[Assignment]:
        return self._overlapping(("number", assignment.site_id, assignment.number), assignment)

    def holding(self, device_id: int, assignment: Assignment) -> Iterator[Assignment]:
        return self._overlapping(device_id, assignment)

    def _overlapping(self, key: Hashable, assignment: Assignment) -> Iterator[Assignment]:
        first, last = _days(assignment)
        short = _latest_first(self._short.get(key, []), first - _SHORT_DAYS, last)
        long = self._long.get(key)
        spans = heapq.merge(short, _latest_first(long, 0, last), reverse=True) if long else short
        for _, _, until, other in spans:
            if until > first and (other.pk is None or other.pk != assignment.pk):
                yield other

    def _lines(self, span: _Span) -> list[list[_Span]]:
        first, _, last, each = span
        lines = self._short if last - first <= _SHORT_DAYS else self._long
        shared = [("wearer", each.site_id, each.participant_id), ("number", each.site_id, each.number)]
        return [lines[key] for key in (*shared, *_device_ids(each))]


def _device_ids(assignment: Assignment) -> set[int]:
    return {pk for field in Assignment.DEVICE_FIELDS if (pk := getattr(assignment, f"{field}_id"))}


def _days(assignment: Assignment) -> tuple[int, int]:
    return assignment.from_date.toordinal(), (assignment.until_date or dt.date.max).toordinal()


def _latest_first(line: list[_Span], begun_from: int, begun_before: int) -> Iterator[_Span]:
    low, high = bisect.bisect_left(line, (begun_from,)), bisect.bisect_left(line, (begun_before,))
    return (line[at] for at in range(high - 1, low - 1, -1))
