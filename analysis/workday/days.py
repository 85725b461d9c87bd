"""Group a participant's sessions into days, and make each day's verdict and row."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis import CODE_VERSION
from analysis.classification.method import UNTRAINED, Method
from analysis.columns import Row
from analysis.core import reason_texts
from analysis.core.activity import Activity
from analysis.core.coded_text import joined
from analysis.core.periods import Period, Span
from analysis.core.seconds import Seconds
from analysis.core.settings import Settings
from analysis.core.text import as_spoken_s
from analysis.sensors.faults import Fault, failed_sensors
from analysis.signals.entries import Entry
from analysis.signals.pairing import FALSE_START_S, pair_feet
from analysis.workday import METHOD, _shifts, corrections, loss_causes
from analysis.workday._repeated_hour import settle_hours
from analysis.workday.judging import UNTRIMMED, Judgement, Timeline, judge, lay_out
from analysis.workday.rows import DayRow
from analysis.workday.sessions import Session, build_session, time_after
from analysis.workday.summary import minutes, minutes_of, summarise
from analysis.workday.verdict import Reason, Verdict, verdict_of

MAX_CALIBRATION_S = _shifts.MAX_CALIBRATION_S


@dataclass(frozen=True, eq=False)
class Day:
    """A shift. Every `_s` here counts from its first sample on either foot."""

    sessions: list[tuple[int, Session]]  # Each with the second at which it starts.
    date: dt.date | None
    start: dt.datetime | None
    seconds: Seconds
    automatic: NDArray[np.uint8]  # Each second's activity before any correction.
    work: list[Span]  # What is summarised, if not all: the diary's shifts, which may overhang it, as trimmed.
    faults: list[Fault]
    verdict: Verdict
    reasons: list[Reason]
    row: DayRow
    hours: list[Row]


class _Ruling(NamedTuple):
    verdict: Verdict
    reasons: list[Reason]
    lost_to: str | None


def derive_days(
    cluster: list[Entry],
    zone: dt.tzinfo | None,
    settings: Settings,
    shifts: Sequence[Period] = (),
    *,
    method: Method = UNTRAINED,
    overrules: Sequence[corrections.Overrule] = (),
) -> tuple[list[Session], list[Day]]:
    """Pair and classify a group of recordings. Returns all its sessions, and the days that they form.

    A day is summarised and judged over those of the diary's `shifts` that it overlaps, if any.
    With no `zone`, the entries' starts only order them, and nothing is dated.
    """
    wears = pair_feet(settle_hours(cluster, zone))
    sessions = _shifts.in_order([build_session(wear, zone, method) for wear in wears])
    settled = [session for session in sessions if session.purpose != "workday"]
    days = []
    for shift in _shifts.find_shifts([session for session in sessions if session.purpose == "workday"]):
        day = build_day(shift.sessions, settings, _left_out_reasons(shift.left_out), shifts, overrules)
        days.append(day)
        settled += [*shift.left_out, *(session for _, session in day.sessions)]
    order = [session.entries[0].key for session in sessions]
    return sorted(settled, key=lambda session: order.index(session.entries[0].key)), days


def build_day(
    sessions: list[Session],
    settings: Settings,
    doubts: list[Reason],
    shifts: Sequence[Period] = (),
    overrules: Sequence[corrections.Overrule] = (),
) -> Day:
    """Make one day of these sessions, with any corrections, trims and overruled verdict."""
    timeline = lay_out(sessions, doubts, shifts)
    automatic = judge(timeline, timeline.seconds, UNTRIMMED, settings)

    seconds = corrections.apply_corrections(timeline.seconds, timeline.placed)
    kept_s = corrections.kept_span_s(timeline.placed)
    untouched = seconds is timeline.seconds and kept_s == UNTRIMMED
    final = automatic if untouched else judge(timeline, seconds, kept_s, settings)

    first = sessions[0]
    lost_to = loss_causes.main_cause(seconds, final.work, timeline.faults, final.reasons, settings)
    end = time_after(first.start, len(seconds))
    theirs = [overrule for overrule in overrules if overrule.bears_on(sessions, end)]
    ruling = _ruled(_Ruling(verdict_of(final.reasons), final.reasons, lost_to), theirs, sessions)
    return Day(
        sessions=timeline.placed,
        date=first.date,
        start=first.start,
        seconds=seconds,
        automatic=timeline.seconds.activity,
        work=final.work,
        faults=timeline.faults,
        verdict=ruling.verdict,
        reasons=ruling.reasons,
        row=_row(timeline, seconds, automatic, final, ruling, settings),
        hours=_hours(first, seconds, settings),
    )


def with_bout_limits(day: Day, settings: Settings) -> Day:
    """Return the same day with its bouts counted by the limits in other settings."""
    judged = day.seconds.during(day.work) if day.work else day.seconds
    row: DayRow = {**day.row, **summarise(judged, settings.bout_limits), "settings": str(settings)}
    return replace(day, row=row, hours=_hours(day.sessions[0][1], day.seconds, settings))


def _ruled(ruling: _Ruling, overrules: list[corrections.Overrule], sessions: list[Session]) -> _Ruling:
    """Apply people's verdicts. Where the day's samples have changed since one was made, a reason says so.

    "Unusable" then still counts, "ok" does not, and "check" does unless another session has joined the day.
    """
    durations_s = {entry.key: entry.duration_s for session in sessions for entry in session.entries}
    exact = [each for each in overrules if each.was_made_for(durations_s)]
    for overrule in exact:
        ruling = _overruled(ruling, overrule)
    for overrule in sorted(overrules, key=lambda each: each.verdict == "unusable"):
        if overrule in exact or (exact and overrule.verdict == "ok"):
            continue
        counts = overrule.verdict == "unusable" or (
            overrule.verdict == "check"
            and not exact
            and all(overrule.bears_on([each], None) for each in sessions)
        )
        text = reason_texts.overruled_with_other_files(verdict=overrule.verdict, counts=counts)
        verdict: Verdict = "unusable" if ruling.verdict == "unusable" else "check"
        ruling = _Ruling(
            verdict, list(dict.fromkeys([*ruling.reasons, Reason("ruling", text)])), ruling.lost_to
        )
        if counts:
            ruling = _overruled(ruling, overrule)
    return ruling


def _overruled(ruling: _Ruling, overrule: corrections.Overrule) -> _Ruling:
    text = reason_texts.overruled(verdict=overrule.verdict, why=overrule.reason.rstrip("."))
    reasons = [Reason("overruled", text, overrule.verdict), *ruling.reasons]
    if overrule.verdict == "unusable":
        return _Ruling("unusable", reasons, ruling.lost_to or "overruled")
    return _Ruling(overrule.verdict, reasons, None)


def _row(
    timeline: Timeline,
    seconds: Seconds,
    automatic: Judgement,
    final: Judgement,
    ruling: _Ruling,
    settings: Settings,
) -> DayRow:
    """Fill in the day's row. `seconds` is the whole wear with its corrections."""
    sessions = [session for _, session in timeline.placed]
    texts = [reason.text for reason in ruling.reasons]
    work = final.work or [(0, len(seconds))]
    uncorrected = timeline.seconds.during(final.work) if final.work else timeline.seconds
    return {
        "date": sessions[0].date,
        "start": time_after(timeline.start, work[0][0]),
        "end": time_after(timeline.start, work[-1][1]),
        "verdict": ruling.verdict,
        "reasons": joined(sentences=texts) if texts else "",
        "lost_to": ruling.lost_to,
        "period": "work" if timeline.shifts else "wear",
        "coverage": round(final.coverage, 4),
        **summarise(final.seconds, settings.bout_limits),
        "wear_start": timeline.start,
        "wear_end": time_after(timeline.start, len(seconds)),
        "wear_sit_min": minutes_of(seconds.activity, Activity.SIT),
        "wear_stand_min": minutes_of(seconds.activity, Activity.STAND),
        "wear_walk_min": minutes_of(seconds.activity, Activity.WALK),
        "wear_off_min": minutes_of(seconds.activity, Activity.OFF),
        "wear_unknown_min": minutes_of(seconds.activity, Activity.UNKNOWN),
        # The platform fills in what the participant reported.
        "reported_sit_min": None,
        "reported_stand_min": None,
        "reported_walk_min": None,
        "fadi_pain": None,
        "worst_pain": None,
        "corrected_min": minutes(np.sum(uncorrected.activity != final.seconds.activity)),
        "trimmed_min": minutes(len(automatic.seconds) - len(final.seconds)),
        "automatic_verdict": verdict_of(automatic.reasons),
        "automatic_sit_min": minutes_of(automatic.seconds.activity, Activity.SIT),
        "automatic_stand_min": minutes_of(automatic.seconds.activity, Activity.STAND),
        "automatic_walk_min": minutes_of(automatic.seconds.activity, Activity.WALK),
        "failed_sensors": failed_sensors(timeline.faults),
        "classifier": " + ".join(sorted({session.classified.classifier for session in sessions})),
        "calibrated": int(any(session.classified.calibrated for session in sessions)),
        "settings": str(settings),
        "code_version": CODE_VERSION,
        "files": "; ".join(dict.fromkeys(entry.name for session in sessions for entry in session.entries)),
        "method": METHOD,
    }


def _hours(first: Session, seconds: Seconds, settings: Settings) -> list[Row]:
    """Summarise each hour of the wall clock. The first and last are partial."""
    past_hour_s = first.start.minute * 60 + first.start.second if first.start else 0
    edges_s = [0, *range(3600 - past_hour_s, len(seconds), 3600), len(seconds)]
    return [
        {
            "date": first.date,
            "start": time_after(first.start, start_s),
            "start_s": start_s,
            "end_s": end_s,
            **summarise(seconds, settings.bout_limits, start_s, end_s),
        }
        for start_s, end_s in pairwise(edges_s)
    ]


def _left_out_reasons(left_out: list[Session]) -> list[Reason]:
    """Name each undecided session of over a minute, and count the others if they add up to that much."""
    texts, brief_s = [], []
    for session in left_out:
        if not session.left_out:
            continue
        length_s, file = as_spoken_s(session.duration_s), session.entries[0].name
        if session.duration_s <= FALSE_START_S:
            brief_s.append(session.duration_s)
        elif session.left_out == "before":
            texts.append(reason_texts.undecided_session(length_s=length_s, file=file))
        else:
            texts.append(reason_texts.session_left_out(why=session.left_out, length_s=length_s, file=file))
    if sum(brief_s) > FALSE_START_S:
        texts.append(reason_texts.sessions_left_out(count=len(brief_s), length_s=as_spoken_s(sum(brief_s))))
    return [Reason("undecided", text) for text in texts]
