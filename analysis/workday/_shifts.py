"""Decide which sessions make each shift, and which are left out until a person says what they were."""

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cmp_to_key

from analysis.signals.alignment import CLOCK_ERROR_S
from analysis.signals.entries import DAY_BREAK
from analysis.signals.pairing import FALSE_START_S
from analysis.workday.sessions import LeftOut, Session, starts_apart_s
from analysis.workday.verdict import MAX_DAY_H

MAX_CALIBRATION_S = 30 * 60  # The protocol takes about 20 min.


@dataclass
class Shift:
    """The sessions of one day, and those near it that are not taken for work."""

    sessions: list[Session]
    left_out: list[Session] = field(default_factory=list)


def in_order(sessions: list[Session]) -> list[Session]:
    """Sort by the wall clock, then by the real time: in autumn, 01:10 may come after 01:30."""

    def wall_clock(session: Session) -> tuple[dt.datetime, str]:
        return session.entries[0].start or dt.datetime.max, session.entries[0].key

    def later_by_s(session: Session, other: Session) -> int:
        return starts_apart_s(other, session)

    return sorted(sorted(sessions, key=wall_clock), key=cmp_to_key(later_by_s))


def find_shifts(sessions: list[Session]) -> list[Shift]:
    """Split sessions, which are in order and may all be work, into shifts."""
    chains: list[list[Session]] = []
    for session in sessions:
        if chains and _continues(chains[-1], session):
            chains[-1].append(session)
        else:
            chains.append([session])
    return [shift for chain in chains for shift in _shifts_in(chain)]


def _shifts_in(chain: list[Session]) -> list[Shift]:
    """Find the work among sessions that follow each other closely. Without the rest it may be two shifts.

    The longest session is work, and so is whatever a person says is. So is any other of the same kind of
    insole that is too long for a trial or a calibration, lies in mid-shift, or is a restart at its end.
    """
    longest = max(chain, key=lambda session: session.duration_s)
    limit_s = MAX_CALIBRATION_S if longest.duration_s > MAX_CALIBRATION_S else FALSE_START_S
    shifts: list[Shift] = []
    short: list[Session] = []  # Since the last work.
    for session in chain:
        is_said = any(entry.purpose for entry in session.entries)
        if not is_said and session.insole != longest.insole:
            continue
        is_work = is_said or session is longest or session.duration_s > min(limit_s, longest.duration_s / 2)
        work = shifts[-1].sessions if shifts else []
        if work and (_continues(work, session) if is_work else _is_restart(work, session)):
            work += [*short, session]
        elif is_work:
            shifts.append(Shift([session]))
        else:
            short.append(session)
            continue
        short = []
    for session in chain:
        if not any(session in shift.sessions for shift in shifts):
            nearest = min(shifts, key=lambda shift: _distance_s(shift.sessions, session))
            nearest.left_out.append(_leave_out(session, nearest.sessions[0], longest))
    return shifts


def _leave_out(session: Session, first: Session, longest: Session) -> Session:
    """Say why a session is not in the shift that begins with `first`. A false start needs no question."""
    why: LeftOut = "before" if starts_apart_s(session, first) >= 0 else "after"
    if why == "before" and session.duration_s <= FALSE_START_S:
        return replace(session, purpose="trial")
    return replace(
        session, purpose="undecided", left_out=why if session.insole == longest.insole else "insole"
    )


def _continues(earlier: list[Session], session: Session) -> bool:
    """Whether the session overlaps those, or follows them after a short break and within a day's length."""
    if not session.entries[0].start:
        return False
    break_s = _break_s(earlier, session)
    if break_s < -CLOCK_ERROR_S:
        return True
    span_s = starts_apart_s(earlier[0], session) + session.duration_s
    return break_s < DAY_BREAK.total_seconds() and span_s <= MAX_DAY_H * 3600


def _is_restart(earlier: list[Session], session: Session) -> bool:
    """Whether a short session overlaps those, or carries on at once for more than a few seconds."""
    return _break_s(earlier, session) < (CLOCK_ERROR_S if session.duration_s > FALSE_START_S else 0)


def _break_s(earlier: list[Session], session: Session) -> int:
    """The time from the end of the earlier sessions to this one's start. It is negative if they overlap."""
    return min(starts_apart_s(each, session) - each.duration_s for each in earlier)


def _distance_s(shift: list[Session], session: Session) -> int:
    return max(_break_s(shift, session), _break_s([session], shift[0]))
