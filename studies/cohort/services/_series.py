"""The arithmetic of a series of visits, such as one every month. Nothing here writes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from studies.cohort.models import Visit

UNIT_DAYS = {"months": 365.25 / 12, "weeks": 7, "days": 1}


class Spacing(NamedTuple):
    """The first visit's day from enrolment, and the interval to each next."""

    first_day: int
    every: int
    unit: str  # A key of `UNIT_DAYS`.

    def day_of(self, number: int) -> int:
        """The day of the visit with this number, counted from 1."""
        return self.first_day + round((number - 1) * self.every * UNIT_DAYS[self.unit])


def name_of(series: str, number: int) -> str:
    return f"{series} {number}"


def numbered(visits: Sequence[Visit]) -> dict[int, Visit]:
    """The visits of one series by their numbers, in order. One that was deleted leaves a gap."""
    found = [re.fullmatch(re.escape(each.series) + r" ([1-9][0-9]{0,2})", each.name) for each in visits]
    numbers = [int(each[1]) for each in found if each]
    if len(numbers) < len(visits):  # They were not named by `name_of`.
        return dict(enumerate(visits, 1))
    return dict(sorted(zip(numbers, visits, strict=True), key=lambda pair: pair[0]))


def spacing_of(visits: dict[int, Visit]) -> Spacing | None:
    """The spacing that gives these `numbered` visits their days. None if one was moved, or is alone."""
    first, last = min(visits), max(visits)
    if first == last:
        return None
    interval_days = (visits[last].day - visits[first].day) / (last - first)
    for unit, days in UNIT_DAYS.items():
        spacing = Spacing(0, round(interval_days / days), unit)
        spacing = spacing._replace(first_day=visits[first].day - spacing.day_of(first))
        fits = all(spacing.day_of(number) == visit.day for number, visit in visits.items())
        if fits and spacing.every > 0 and spacing.first_day >= 0:
            return spacing
    return None
