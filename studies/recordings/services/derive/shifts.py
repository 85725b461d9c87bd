"""Work out which shift an answer is about. It writes nothing."""

import datetime as dt
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from analysis.core._clock_change import readings
from analysis.core.periods import Period, shift_spans_s
from analysis.signals.entries import DAY_BREAK
from studies.access.models import Site
from studies.cohort.models import Participant
from studies.recordings.models import Day, ShiftReport

ABOUT_TO_END = dt.timedelta(hours=2)  # People answer on their last break, or before the logger is off.
WINDOW = dt.timedelta(hours=16)  # Time to sleep, but not to work the same shift again.
ONE_DAY = dt.timedelta(days=1)


@dataclass(eq=False)
class Shift:
    """A recorded day, or diaries whose card has not come."""

    date: dt.date
    start: dt.datetime
    end: dt.datetime
    day: Day | None = None
    diaries: list[ShiftReport] = field(default_factory=list)  # Those whose times make it.

    @property
    def extent(self) -> Period:
        """The time worn, or else the diary's. This tells apart two recorded days that one diary spans."""
        return (self.day and self.day.wear) or (self.start, self.end)

    def label(self, zone: ZoneInfo) -> str:
        start, end = (each.astimezone(zone) for each in self.extent)
        return f"{start:%a} {start.day} {start:%b, %H:%M} to {end:%H:%M}"

    def middle(self, zone: ZoneInfo) -> dt.datetime:
        start, end = self.extent
        return (start + (end - start) / 2).astimezone(zone).replace(microsecond=0, tzinfo=None)


def reports_of(participant: Participant, site: Site) -> list[ShiftReport]:
    return list(site.shift_reports.filter(participant=participant))


def known_shifts(participant: Participant, site: Site, reports: list[ShiftReport]) -> list[Shift]:
    """List the participant's shifts at a site, in order: recorded days, and diaries that have no day."""
    days = site.days.filter(participant=participant).defer("seconds", "hours", "faults", "reasons", "files")
    diaries = sorted(((each.period, each) for each in reports if each.period), key=lambda pair: pair[0])
    shifts = []
    for day in days:
        midnight = dt.datetime.combine(day.date, dt.time(), site.zone)  # For a day with no clock.
        shifts.append(Shift(day.date, day.start or midnight, day.end or midnight, day))
        if wear := day.wear:
            length_s = round((wear[1] - wear[0]).total_seconds())
            near = ((period, each) for period, each in diaries if abs(each.date - day.date) <= 2 * ONE_DAY)
            shifts[-1].diaries = [
                each for period, each in near if shift_spans_s([period], wear[0], length_s)[0]
            ]
    recorded = {each.pk for shift in shifts for each in shift.diaries}
    unrecorded: list[Shift] = []
    for (start, end), diary in diaries:
        if diary.pk in recorded:
            continue
        if not unrecorded or start - unrecorded[-1].end >= DAY_BREAK:
            unrecorded.append(Shift(diary.date, start, end))
        unrecorded[-1].end = max(unrecorded[-1].end, end)
        unrecorded[-1].diaries.append(diary)
    return sorted(shifts + unrecorded, key=lambda shift: shift.extent)


def fitting_shifts(report: ShiftReport, shifts: list[Shift]) -> list[Shift]:
    """List the shifts that a report could be about: by its times, by when it was sent, or by its date."""
    if report.period:
        fits = [shift for shift in shifts if report in shift.diaries]
    elif report.answered_at:
        return _just_worked(report.answered_at, shifts)
    else:
        zone = report.site.zone
        fits = [shift for shift in shifts if report.date in (shift.date, shift.start.astimezone(zone).date())]
    if report.during is None:
        return fits
    walls = (dt.datetime.combine(date, report.during) for date in (report.date, report.date + ONE_DAY))
    moments = [moment for wall in walls for moment in readings(wall, report.site.zone)]
    worn = [shift for shift in fits if any(shift.extent[0] <= at <= shift.extent[1] for at in moments)]
    # A shift that was chosen by its diary may since have got a card that covers only part of it.
    return worn or [shift for shift in fits if any(shift.start <= at <= shift.end for at in moments)]


def latest_date(report: ShiftReport, now: dt.datetime) -> dt.date:
    """The date of the latest shift with a diary's times that has ended, or is about to."""
    assert report.start is not None and report.end is not None
    overnight = ONE_DAY if report.end <= report.start else dt.timedelta(0)
    date = now.astimezone(report.site.zone).date()
    while (
        report.moment(date, report.start) > now
        or report.moment(date + overnight, report.end) > now + ABOUT_TO_END
    ):
        date -= ONE_DAY
    return date


def _just_worked(at: dt.datetime, shifts: list[Shift]) -> list[Shift]:
    """Find the shift that ended last before `at`, and any that is under way then: it could be either."""
    begun = [shift for shift in shifts if shift.start <= at and shift.start < shift.end]
    half_over = [shift for shift in begun if at - shift.start >= shift.end - at]
    ended = [shift for shift in half_over if at - WINDOW <= shift.end <= at + ABOUT_TO_END]
    last_end = max((shift.end for shift in ended), default=None)
    running = [shift for shift in (begun if ended else half_over) if shift.end > at and shift not in ended]
    return [shift for shift in ended if shift.end == last_end] + running
