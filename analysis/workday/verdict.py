"""Judge whether a day can be used, and give the reasons. `core.reason_texts` words them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from analysis.core import reason_texts
from analysis.core.activity import WORN, Activity
from analysis.core.coded_text import CodedText
from analysis.core.doubt import Doubt
from analysis.core.runs import count_within, runs
from analysis.core.seconds import Seconds
from analysis.core.settings import Settings
from analysis.core.text import as_spoken_s
from analysis.sensors.faults import Fault, Kind
from analysis.signals.pairing import MIN_PAIRING_CONFIDENCE
from analysis.workday.sessions import Session

Verdict = Literal["ok", "check", "unusable"]

MAX_DAY_H = 24
MAX_OUTSIDE_SHIFT_S = 2 * 3600  # More than getting to work and back.
NOTABLE_S = 300  # Loggers are switched on one after the other, and cards drop the odd block.
_MIN_WEAR_S = 60  # Less than this in the midst of "off" is a shoe being picked up.
MAX_UNSURE_PERCENT = 10  # Of the time sitting, standing and walking. A day with more is doubtful.
_DOUBT_CODES = {
    Doubt.LEVELS: "levels",
    Doubt.BETWEEN: "unclear",
    Doubt.ZERO: "zero",
    Doubt.MOVEMENT: "movement",
    Doubt.MODEL: "model",
}


@dataclass(frozen=True)
class Reason:
    """Something that is wrong with a day, and the best verdict that the day can have because of it."""

    code: str
    text: str  # A `CodedText`, so what is stored is its code and values.
    verdict: Verdict = "check"


def verdict_of(reasons: list[Reason]) -> Verdict:
    if any(reason.verdict == "unusable" for reason in reasons):
        return "unusable"
    return "check" if reasons else "ok"


def wear_period(activity: NDArray[np.uint8]) -> slice:
    """Find the seconds from first to last wear.

    A long stretch that is unknown may have been wear, so it counts. A shoe that is picked up once does not.
    """
    spans = runs(activity != Activity.OFF)
    worn_s = count_within(spans, np.isin(activity, WORN))
    is_wear = (worn_s >= _MIN_WEAR_S) | (spans[:, 1] - spans[:, 0] >= NOTABLE_S)
    if is_wear.any():
        spans = spans[is_wear]
    return slice(spans[0, 0], spans[-1, 1]) if len(spans) else slice(0)


def judge_wear(
    seconds: Seconds, faults: list[Fault], settings: Settings, *, by_diary: bool
) -> tuple[float, list[Reason]]:
    """Apply the study's rule for a usable day. Returns the coverage, and the reasons that follow.

    Coverage is the share that counts: of the diary's shift if `by_diary`, else of first to last wear.
    """
    worn = np.isin(seconds.activity, WORN)
    too_many_failed = worn & (seconds.failed > settings.max_failed_sensors)
    lone = seconds.one_foot & ~too_many_failed
    counted_s = int(np.sum(worn & ~too_many_failed & (settings.count_one_foot | ~lone)))
    period = seconds.activity if by_diary else seconds.activity[wear_period(seconds.activity)]
    coverage = min(counted_s / len(period), 1.0) if len(period) else 0.0

    unknown_s = int(np.sum(period == Activity.UNKNOWN))
    not_counted_s = {
        "one_foot": 0 if settings.count_one_foot else int(lone.sum()),
        "sensors": int(too_many_failed.sum()),
        "off": int(np.sum(period == Activity.OFF)),
        "gap": unknown_s,
    }
    lost_s = {cause: as_spoken_s(length_s) for cause, length_s in not_counted_s.items() if length_s >= 60}

    reasons = []
    if counted_s < settings.min_wear_h * 3600:
        text = reason_texts.too_short(
            counted_s=counted_s // 60 * 60 or counted_s,  # Rounded up, it could seem to be enough.
            needed_h=float(f"{settings.min_wear_h:g}"),
            lost_s=lost_s,
            by_diary=by_diary,
        )
        reasons.append(Reason("short", text, "unusable"))
    elif coverage < settings.min_coverage:
        text = reason_texts.low_coverage(
            percent=int(coverage * 100),
            needed_percent=round(settings.min_coverage * 100),
            lost_s=lost_s,
            by_diary=by_diary,
        )
        reasons.append(Reason("coverage", text, "unusable"))
    if len(seconds) > MAX_DAY_H * 3600:
        text = reason_texts.too_long(length_s=as_spoken_s(len(seconds)), limit_h=MAX_DAY_H)
        reasons.append(Reason("long", text, "unusable"))
    one_foot_s = int(seconds.one_foot.sum())
    if one_foot_s >= NOTABLE_S and not any(fault.kind == "wire" for fault in faults):
        reasons.append(Reason("one_foot", reason_texts.one_foot(length_s=as_spoken_s(one_foot_s))))
    if unknown_s >= NOTABLE_S and not reasons:
        reasons.append(Reason("gap", reason_texts.gap(length_s=as_spoken_s(unknown_s))))
    return coverage, reasons


def doubt_reasons(judged: Seconds) -> Iterator[Reason]:
    """Say why a doubtful day is unsure, the commonest doubt first.

    The limit is on all doubts together, and is a share, so that it suits a short recording as well as a
    shift. Each doubt that takes more than an equal part of the limit is named, so at least one always is.
    """
    limit_s = np.isin(judged.activity, WORN).sum() * MAX_UNSURE_PERCENT / 100
    if np.count_nonzero(judged.doubt) <= limit_s:
        return
    unsure_s = {code: int(np.sum(judged.doubt == doubt)) for doubt, code in _DOUBT_CODES.items()}
    for code, length_s in sorted(unsure_s.items(), key=lambda each: -each[1]):
        if length_s > limit_s / len(unsure_s):
            yield Reason(code, reason_texts.unsure(kind=code, length_s=as_spoken_s(length_s)))


def diary_reasons(whole: NDArray[np.uint8], judged: NDArray[np.uint8], grazed: bool) -> Iterator[Reason]:
    """Doubt a diary whose shift only grazes the recording, or leaves out much of the wear."""
    outside_s = int(np.isin(whole, WORN).sum() - np.isin(judged, WORN).sum())
    if grazed:
        yield Reason("diary", reason_texts.diary_misses_recording())
    elif outside_s > MAX_OUTSIDE_SHIFT_S:
        yield Reason("diary", reason_texts.wear_outside_diary(length_s=as_spoken_s(outside_s)))


def fault_reasons(faults: list[Fault], clock: Callable[[int], str]) -> Iterator[Reason]:
    """Give one reason for all episodes of each fault. `clock` words a second of the day."""

    def same(fault: Fault) -> tuple[str, Kind, tuple[int, ...]]:
        return fault.foot, fault.kind, fault.sensors

    for (foot, kind, sensors), group in groupby(sorted(faults, key=same), same):
        episodes = list(group)
        text = reason_texts.sensor_fault(
            kind=kind,
            foot=foot,
            sensor=None if kind == "wire" else min(sensors, default=None),
            length_s=as_spoken_s(sum(fault.end_s - fault.start_s for fault in episodes)),
            repeated=len(episodes) > 1,
            time=clock(min(fault.start_s for fault in episodes)),
        )
        yield Reason(kind, text)


def session_reasons(session: Session) -> Iterator[Reason]:
    """Give the reasons that come from one session, whichever day it is in."""
    worn_s = int(np.isin(session.classified.seconds.activity, WORN).sum())
    yield from _alignment_reasons(session, worn_s)
    yield from _classification_reasons(session, worn_s)
    yield from _logger_reasons(session)


def _alignment_reasons(session: Session, worn_s: int) -> Iterator[Reason]:
    if session.basis == "mismatch":
        yield Reason("mismatch", reason_texts.mismatch(), "unusable")
    elif session.basis == "partly":
        yield Reason("mismatch", reason_texts.partial_mismatch(), "unusable")
    elif worn_s and session.confidence is not None and session.confidence < MIN_PAIRING_CONFIDENCE:
        yield Reason("alignment", reason_texts.weak_alignment(by_clock=session.basis == "clock"))


def _classification_reasons(session: Session, worn_s: int) -> Iterator[Reason]:
    classified = session.classified
    if classified.refusal:
        yield Reason("classifier", reason_texts.classifier_not_used(refusal=classified.refusal))
    if worn_s and not classified.scaled_to_wearer:
        yield Reason("no_walking", reason_texts.no_walking())
    if classified.piezo:
        yield Reason("no_force", reason_texts.piezo())
    elif not session.sensors:
        yield Reason("no_force", reason_texts.no_force())


def _logger_reasons(session: Session) -> Iterator[Reason]:
    starts = session.clock_starts
    apart_s = (max(starts) - min(starts)).total_seconds() if starts else 0
    if apart_s > NOTABLE_S:
        yield Reason("clocks", reason_texts.clocks_differ(apart_s=as_spoken_s(apart_s)))
    for entry in session.entries:
        if not entry.hour_is_known:
            yield Reason("hour", reason_texts.repeated_hour(file=entry.name, time=f"{entry.start:%H:%M}"))
        for doubt in entry.doubts:
            yield Reason("doubt", doubt)
        for note in entry.notes:
            if isinstance(note, CodedText) and note.code == reason_texts.LOGGER_FAULT:
                yield Reason("logger", reason_texts.logger_fault(**note.values, foot=entry.foot))
        if session.placements[entry.key].stalls_s:
            yield Reason("stall", reason_texts.stall(foot=entry.foot))
