"""Lay a day's sessions on one clock, and judge the part that counts: the diary's shift, as trimmed."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from analysis.core import reason_texts
from analysis.core.doubt import spread_over_bouts
from analysis.core.periods import Period, Span, shift_spans_s
from analysis.core.seconds import Seconds
from analysis.core.settings import Settings
from analysis.core.text import as_spoken_s
from analysis.sensors.faults import Fault
from analysis.signals.alignment import CLOCK_ERROR_S
from analysis.signals.pairing import FALSE_START_S
from analysis.workday import corrections
from analysis.workday.sessions import Session, starts_apart_s, time_after
from analysis.workday.verdict import (
    Reason,
    diary_reasons,
    doubt_reasons,
    fault_reasons,
    judge_wear,
    session_reasons,
)

UNTRIMMED = (-inf, inf)


@dataclass(frozen=True, eq=False)
class Timeline:
    """A day as it was classified, before anyone corrected it. Times count from its first sample."""

    placed: corrections.Placed
    start: dt.datetime | None
    seconds: Seconds
    faults: list[Fault]
    shifts: list[Span]  # The diary's.
    diary_misses: bool  # A diary's shift overlaps the day too little to be its own, and no other does.
    reasons: list[Reason]  # Those that hold whichever part of the day is judged.


@dataclass(frozen=True, eq=False)
class Judgement:
    seconds: Seconds  # Only those that were judged.
    work: list[Span]  # Where they lie in the day. Empty if they are all of it.
    coverage: float
    reasons: list[Reason]


def lay_out(sessions: list[Session], doubts: list[Reason], shifts: Sequence[Period]) -> Timeline:
    """Join the sessions' seconds, faults and reasons on the clock of the first."""
    start = sessions[0].start
    placed, overlaps = _place(sessions)
    end_s = max(start_s + session.duration_s for start_s, session in placed)
    seconds, faults = Seconds.unknown(end_s), []
    # Where sessions overlap the last one stands, so those with both feet, and the longest, come last.
    for start_s, session in sorted(placed, key=lambda item: (len(item[1].feet), item[1].duration_s)):
        seconds.put(start_s, session.classified.seconds)
        for fault in session.faults:
            faults.append(replace(fault, start_s=fault.start_s + start_s, end_s=fault.end_s + start_s))
    seconds.doubt[:] = spread_over_bouts(seconds.activity, seconds.doubt)  # A bout can span a restart.

    def clock(at_s: int) -> str:
        time = time_after(start, at_s)
        return f"{time:%H:%M}" if time else reason_texts.into_the_day(elapsed_s=as_spoken_s(at_s))

    reasons = [*doubts, *overlaps, *fault_reasons(faults, clock)]
    for session in sessions:
        reasons += session_reasons(session)
    own_shifts, grazed = shift_spans_s(shifts, start, end_s)
    return Timeline(placed, start, seconds, faults, own_shifts, grazed and not own_shifts, reasons)


def judge(timeline: Timeline, seconds: Seconds, kept_s: tuple[float, float], settings: Settings) -> Judgement:
    """Judge `seconds`, which are the timeline's or a correction of them, as trimmed to `kept_s`."""
    reasons = list(timeline.reasons)
    whole = timeline.shifts or [(0, len(seconds))]
    trimmed = corrections.clip_spans(whole, *kept_s)
    if not trimmed:
        reasons.append(Reason("trim", reason_texts.trimmed_away()))
    else:
        reasons += _sessions_trimmed_away(timeline.placed, whole, trimmed)
    work = trimmed if trimmed and trimmed != whole else timeline.shifts
    judged = seconds.during(work) if work else seconds

    coverage, wear_reasons = judge_wear(judged, timeline.faults, settings, by_diary=bool(timeline.shifts))
    reasons += [*wear_reasons, *doubt_reasons(judged)]
    first_s, last_s = np.clip(kept_s, 0, len(seconds)).astype(int)
    reasons += diary_reasons(seconds.activity[first_s:last_s], judged.activity, timeline.diary_misses)
    return Judgement(judged, work, coverage, list(dict.fromkeys(reasons)))


def _sessions_trimmed_away(
    placed: corrections.Placed, whole: list[Span], trimmed: list[Span]
) -> list[Reason]:
    """Name each session that would count but for a trim, which may have been made before it came."""
    reasons = []
    for start_s, session in placed:
        end_s = start_s + session.duration_s
        counted_s = sum(end - start for start, end in corrections.clip_spans(whole, start_s, end_s))
        if counted_s > FALSE_START_S and not corrections.clip_spans(trimmed, start_s, end_s):
            length_s, file = as_spoken_s(session.duration_s), session.entries[0].name
            reasons.append(Reason("trim", reason_texts.session_trimmed_away(length_s=length_s, file=file)))
    return reasons


def _place(sessions: list[Session]) -> tuple[corrections.Placed, list[Reason]]:
    """Find the second of the day at which each session starts, and any overlaps between them."""
    first = sessions[0]
    placed: corrections.Placed = []
    overlaps, end_s = [], 0
    for session in sessions:
        start_s = starts_apart_s(first, session)
        if start_s >= end_s - CLOCK_ERROR_S:
            start_s = max(start_s, end_s)  # Names are cut to the minute, so a quick restart seems to overlap.
        elif session.duration_s > FALSE_START_S:  # A shorter one is never paired, and the pair covers it.
            _, previous = placed[-1]
            files = list(dict.fromkeys(entry.name for entry in (*previous.entries, *session.entries)))
            overlaps.append(Reason("overlap", reason_texts.overlap(files=files), "unusable"))
        placed.append((start_s, replace(session, start=time_after(first.start, start_s))))
        end_s = max(end_s, start_s + session.duration_s)
    return placed, overlaps
