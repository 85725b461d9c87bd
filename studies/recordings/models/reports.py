"""What a questionnaire says of a shift, in the form that its day needs."""

import datetime as dt
from functools import lru_cache
from itertools import product

from django.db import models

from analysis.core._clock_change import instant, readings
from analysis.core.periods import Period
from studies.access.models import Site
from studies.access.scoping import Scoped
from studies.cohort.models import Participant


class ShiftReport(Scoped):
    """What one response says of a shift: the work period, and values for its day's row.

    It points at a participant and a time. Its times are the site's wall clock, like a recording's start.
    """

    site = models.ForeignKey(Site, models.PROTECT, related_name="shift_reports")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="shift_reports")
    form = models.CharField(max_length=100)
    values = models.JSONField()  # Some of `analysis.columns.REPORTED`.
    date = models.DateField()
    start = models.TimeField(null=True)
    end = models.TimeField(null=True)
    # Which reading of each time a person chose, on a night when the clocks changed. See `datetime.fold`.
    start_fold = models.PositiveSmallIntegerField(null=True)
    end_fold = models.PositiveSmallIntegerField(null=True)
    answered_at = models.DateTimeField(null=True)  # While this, and not the date, says which shift it is.
    during = models.TimeField(null=True)  # A time in the shift that a person chose.

    # What the inbox asks, and the shifts that it offers. Both are derived.
    question = models.TextField(blank=True)
    choices = models.JSONField(default=dict)

    class Meta:
        ordering = ["pk"]
        indexes = [
            models.Index(fields=["site"], condition=~models.Q(question=""), name="reports_asked_about"),
            models.Index(fields=["participant", "site"], name="reports_of_a_wearer"),
        ]

    def __str__(self) -> str:
        return f"{self.form} of {self.participant} on {self.date}"

    @property
    def period(self) -> Period | None:
        """When the shift was, if it gives its times. Until a person chooses, it is their first reading."""
        return self.work_period or next(iter(self.periods.values()), None)

    @property
    def work_period(self) -> Period | None:
        """The shift's start and end, if there is no doubt of them. Only this limits a day's figures."""
        periods = self.periods
        if len(periods) == 1:
            return next(iter(periods.values()))
        return periods.get((self.start_fold, self.end_fold))

    @property
    def periods(self) -> dict[tuple[int | None, int | None], Period]:
        """All that its times can mean, by their folds. There are several only if the clocks changed."""
        walls = self.walls
        return dict(_periods(walls, self.site.zone)) if walls else {}

    @property
    def walls(self) -> tuple[dt.datetime, ...]:
        """Its start and end by the wall clock, if it gives them. An earlier end is the next day's."""
        if self.start is None or self.end is None:
            return ()
        last_date = self.date + dt.timedelta(days=1) if self.end <= self.start else self.date
        return dt.datetime.combine(self.date, self.start), dt.datetime.combine(last_date, self.end)

    def moment(self, date: dt.date, time: dt.time) -> dt.datetime:
        """Convert the site's wall clock to UTC, where a difference holds across a change of summer time."""
        return instant(dt.datetime.combine(date, time), self.site.zone)


@lru_cache(4096)  # Placing a report asks for its period several times.
def _periods(walls: tuple[dt.datetime, ...], zone: dt.tzinfo) -> dict[tuple[int | None, int | None], Period]:
    starts, ends = (enumerate(readings(wall, zone)) for wall in walls)
    return {(a, b): (start, end) for (a, start), (b, end) in product(starts, ends) if start < end}
