"""Work out on which days of the study an answer counts for each of a form's visits."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from studies.cohort.models import Visit

MOST_DAYS_LATE = 30


class FormWindow(NamedTuple):
    """A visit's window for one form, in days from enrolment. Both ends are part of it."""

    visit: Visit
    first_day: int
    last_day: int


def form_windows(visits: Iterable[Visit]) -> list[FormWindow]:
    """Put a form's visits in order. Where two windows overlap, a day goes to the one planned nearer."""
    windows: list[FormWindow] = []
    for visit in sorted(visits, key=lambda each: (each.day, each.pk)):
        first_day = visit.day - visit.early_days
        if windows and first_day <= windows[-1].last_day:
            before = windows[-1]
            halfway = (before.visit.day + visit.day) // 2
            first_day = max(first_day, min(halfway, before.last_day) + 1)
            windows[-1] = before._replace(last_day=first_day - 1)
        windows.append(FormWindow(visit, first_day, visit.day + visit.late_days))
    return windows


def visit_answered_on(windows: Sequence[FormWindow], study_day: int) -> Visit | None:
    """Choose the visit whose window holds the day, or for which an answer on that day is merely late.

    An answer is late for up to `MOST_DAYS_LATE` days, and only until halfway to the next window.
    """
    opened = [each for each in windows if each.first_day <= study_day]
    if not opened:
        return None
    days_late = study_day - opened[-1].last_day
    days_to_next = [each.first_day - study_day for each in windows if each.first_day > study_day]
    return opened[-1].visit if days_late <= min([MOST_DAYS_LATE, *days_to_next]) else None
