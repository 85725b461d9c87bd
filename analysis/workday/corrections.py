"""Apply what a person has put right in a day: corrected stretches, trimmed ends, and an overruled verdict."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.core.activity import WORN, Activity
from analysis.core.clock_mapping import Placement
from analysis.core.doubt import Doubt
from analysis.core.periods import Span
from analysis.core.seconds import Seconds
from analysis.signals.entries import Entry
from analysis.workday.sessions import Session
from analysis.workday.verdict import Verdict

Placed = list[tuple[int, Session]]  # Each with the second of the day at which it starts.


@dataclass(frozen=True)
class Overrule:
    """A person's verdict on the days that hold the recordings `on`, or without any, on this moment's day."""

    date: dt.date
    time: dt.time | None  # By the wall clock, in the midst of the day. None for a day with no clock.
    verdict: Verdict
    reason: str
    on: tuple[str, ...] = ()  # Keys of entries.
    judged: tuple[tuple[str, float], ...] = ()  # The key and `duration_s` of each entry that the day had.

    def bears_on(self, sessions: Sequence[Session], end: dt.datetime | None) -> bool:
        """Whether it is about the day of these sessions, which ends at `end`."""
        if not self.on:
            return self.is_about(sessions[0].date, sessions[0].start, end)
        return any(entry.key in self.on for session in sessions for entry in session.entries)

    def was_made_for(self, durations_s: Mapping[str, float]) -> bool:
        """Whether a day's entries, given by key, are all that was judged and nothing else."""
        return not self.on or dict(self.judged) == durations_s

    def is_about(self, date: dt.date | None, start: dt.datetime | None, end: dt.datetime | None) -> bool:
        if self.time is None:
            return self.date == date
        if start is None or end is None:
            return False
        return start <= dt.datetime.combine(self.date, self.time, start.tzinfo) < end


def apply_corrections(automatic: Seconds, placed: Placed) -> Seconds:
    """Return the seconds with the corrections applied, or `automatic` itself if there are none.

    Where two overlap, the later one wins. A correction can take steps and load away, but adds none. It
    settles the doubt of its own seconds and of no others, so it can leave a bout partly sure.
    """
    stretches = []
    for first_s, length_s, entry, place in _recordings(placed):
        for order, correction in entry.corrections:
            in_session_s = np.rint(place.session_time([correction.start_s, correction.end_s]))
            stretches.append((order, first_s + in_session_s.clip(0, length_s), correction.activity))
    if not stretches:
        return automatic
    activity, doubt = automatic.activity.copy(), automatic.doubt.copy()
    for _, (start_s, end_s), said in sorted(stretches, key=lambda each: each[0]):
        activity[int(start_s) : int(end_s)] = said
        doubt[int(start_s) : int(end_s)] = Doubt.NONE
    worn = np.isin(activity, WORN)
    return Seconds(
        activity=activity,
        one_foot=automatic.one_foot & worn,
        failed=automatic.failed,
        steps=np.where(activity == Activity.WALK, automatic.steps, np.float32(0)),
        load=np.where(worn, automatic.load, np.float32("nan")),
        doubt=doubt,
        running=automatic.running & (activity == Activity.WALK),
    )


def kept_span_s(placed: Placed) -> tuple[float, float]:
    """The first and last second of the day that the trims keep. An end with no trim is infinite."""
    first_s, last_s = -np.inf, np.inf
    for start_s, _, entry, place in _recordings(placed):
        from_s, until_s = start_s + np.rint(place.session_time(entry.kept_s))
        first_s, last_s = max(first_s, from_s), min(last_s, until_s)
    return first_s, last_s


def clip_spans(spans: Sequence[Span], first_s: float, last_s: float) -> list[Span]:
    """Cut spans to the time from `first_s` until `last_s`, and leave out those of which nothing remains."""
    clipped = ((max(start_s, first_s), min(end_s, last_s)) for start_s, end_s in spans)
    return [(int(start_s), int(end_s)) for start_s, end_s in clipped if start_s < end_s]


def _recordings(placed: Placed) -> Iterator[tuple[int, int, Entry, Placement]]:
    for start_s, session in placed:
        for entry in session.entries:
            yield start_s, session.duration_s, entry, session.placements[entry.key]
