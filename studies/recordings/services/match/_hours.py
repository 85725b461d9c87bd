"""Which of autumn's two equal hours a recording began in: when to ask, and what the answers mean."""

import datetime as dt

from django.core.exceptions import ValidationError

from analysis.core._clock_change import HOURS, comes_twice, readings
from analysis.workday._repeated_hour import settle_hours
from studies.recordings.models import Recording
from studies.recordings.services.match import candidates
from studies.recordings.services.storage.analysis_inputs import MARKS, entry


def could_be_either(recording: Recording) -> bool:
    """Whether its start came twice, and the wearer's other recordings leave both possible."""
    if not recording.hour_is_open:
        return False
    others = candidates.wearers_others_near(recording).prefetch_related(*MARKS)
    entries = [entry(each) for each in (recording, *others) if each.placed]
    return not settle_hours(entries, recording.site.zone)[0].hour_is_known


def labels(recording: Recording) -> dict[str, str]:
    """Word each hour in which it can have begun. There are none unless the clocks showed its start twice."""
    start = recording.start
    if not (start and comes_twice(start, recording.site.zone)):
        return {}
    return {
        hour: f"The {hour} {start:%H:%M}, {when} the clocks went back"
        for hour, when in zip(HOURS, ("before", "after"), strict=True)
    }


def known_hour(recording: Recording) -> str:
    """The hour that its file or a person gave, or "" if neither did."""
    return HOURS[recording.start.fold] if recording.start and not recording.hour_is_open else ""


def began_at(date: dt.date | None, time: dt.time | None, hour: str, zone: dt.tzinfo) -> dt.datetime:
    """The instant of a start in that hour, which is one of `HOURS`."""
    start = dt.datetime.combine(date, time) if date and time is not None else None
    if not (start and hour in HOURS and comes_twice(start, zone)):
        raise ValidationError({"hour": "Give this only for a start that the clocks showed twice."})
    first, second = readings(start, zone)
    return first if hour == "first" else second
