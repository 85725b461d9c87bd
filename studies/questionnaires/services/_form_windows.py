"""Work out on which days of the study an answer counts for each of a form's visits."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from studies.cohort.models import Visit

MOST_DAYS_EARLY, MOST_DAYS_LATE = 14, 30  # Before a window opens, and after it closes.


class FormWindow(NamedTuple):
    """A visit's window for one form, in days from enrolment. Both ends are part of it."""

    visit: Visit
    first_day: int
    last_day: int

    def days_outside(self, study_day: int) -> int:
        return max(self.first_day - study_day, study_day - self.last_day, 0)

    def takes_early(self, study_day: int, after_day: int) -> bool:
        """Whether a day is shortly before the window, and nearer to its visit than to `after_day`."""
        is_nearer = self.visit.day - study_day < study_day - after_day
        return is_nearer and self.days_outside(study_day) <= MOST_DAYS_EARLY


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


def windows_answered_on(windows: Sequence[FormWindow], study_day: int) -> list[FormWindow]:
    """Choose the window that an answer counts for, and then any to go on to if that has its answer already.

    The first is the nearest, unless the answer is too early or too late for it.
    """
    if not windows:
        return []
    nearest = min(windows, key=lambda each: each.days_outside(study_day))
    if study_day > nearest.last_day + MOST_DAYS_LATE:
        return []
    if study_day < nearest.first_day:
        is_baseline = nearest.first_day <= 0  # It may be filled in at any time from consent.
        is_near = is_baseline or nearest.takes_early(study_day, after_day=0)
        return [nearest] if is_near else []
    later = windows[windows.index(nearest) + 1 :][:1]
    return [nearest, *(each for each in later if each.takes_early(study_day, nearest.visit.day))]
