"""Work out the lines of the recruitment charts, in percent of the drawing from its top left corner."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

from studies.results.services._oversight.recruitment import Recruitment

_DAY = dt.timedelta(days=1)
_MOST_DATES = 24


class Chart(NamedTuple):
    of: Recruitment
    first: dt.date
    middle: dt.date
    last: dt.date
    top: int  # People. It is even, so that its half is whole.
    enrolled: str  # The points of a line, as are the next two.
    plan: str
    target: str

    @property
    def half(self) -> int:
        return self.top // 2


def charts(rows: list[Recruitment]) -> list[Chart]:
    """Draw each row over the same dates. There is nothing to draw before anyone is enrolled or planned."""
    if not (starts := _starts(rows)):
        return []
    last = max(date for row in rows for date in (row.date, *(plan.last for plan in row.plans)))
    return [_chart(row, min(*starts, row.date), last) for row in rows]


def in_numbers(rows: list[Recruitment]) -> list[tuple[dt.date, list[str]]]:
    """Give those enrolled and planned in each row at the ends of months, and on the last date."""
    last = rows[0].date
    first = min(_starts(rows), default=last)
    months = range(first.year * 12 + first.month, last.year * 12 + last.month)
    ends = [dt.date(month // 12, month % 12 + 1, 1) - _DAY for month in months]
    dates = [*ends[:: len(ends) // _MOST_DATES + 1], last]
    return [(date, [_in_words(row, date) for row in rows]) for date in dates]


def _in_words(row: Recruitment, date: dt.date) -> str:
    return f"{row.enrolled_by(date)}" + (f" ({row.planned_by(date)} planned)" if row.plans else "")


def _starts(rows: list[Recruitment]) -> list[dt.date]:
    return [date for row in rows for date in (*row.dates[:1], *(plan.first for plan in row.plans))]


def _chart(row: Recruitment, first: dt.date, last: dt.date) -> Chart:
    top = max(row.target or 0, len(row.dates), 1)
    top += top % 2
    eve = first - _DAY

    def points(line: Iterable[tuple[dt.date, int | None]]) -> str:
        return " ".join(
            f"{100 * ((date - eve) / (last - eve)):.2f},{100 - 100 * people / top:.2f}"
            for date, people in line
            if people is not None
        )

    steps = [(date, row.enrolled_by(day)) for date in sorted(set(row.dates)) for day in (date - _DAY, date)]
    bends = sorted({date for plan in row.plans for date in (plan.first - _DAY, plan.last)})
    return Chart(
        row,
        first,
        first + (last - first) / 2,
        last,
        top,
        enrolled=points([(eve, 0), *steps, (row.date, len(row.dates))]),
        plan=points((date, row.planned_by(date)) for date in bends),
        target=points([(eve, row.target), (last, row.target)]),
    )
