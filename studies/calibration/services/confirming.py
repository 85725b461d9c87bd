"""Confirms a run, which turns its steps into labels, and takes a confirmation back."""

from collections.abc import Collection
from dataclasses import replace
from math import ceil, floor

from django.core.exceptions import ValidationError
from django.db import transaction

from analysis.labelling.cues import PerformedStep
from analysis.workday.days import MAX_CALIBRATION_S
from studies.access.models import User
from studies.access.services import records
from studies.calibration.models import Calibration
from studies.calibration.services import fitting
from studies.recordings.models import Purpose, Session, Trim
from studies.recordings.services import queue
from studies.recordings.services.annotate import clocks, corrections, labels
from studies.recordings.services.match import matching

SOURCE = "calibration"
SHOES_ON_OFF_S = 15 * 60  # For putting shoes on and taking them off.
State = Calibration.State


def is_only_calibration(run: Calibration, session: Session) -> bool:
    """Whether the session holds only this run.

    If not, the loggers ran on into a shift, which must stay a workday.
    """
    return session.duration_s <= max(MAX_CALIBRATION_S, run.length_s + SHOES_ON_OFF_S)


def trim_for(user: User, run: Calibration, session: Session, offset_s: float) -> dict[str, int | None] | None:
    """The trim that would leave the run out of its day, if it lies at an end that nobody has trimmed."""
    if is_only_calibration(run, session) or not (day := session.day):
        return None
    first_s = (session.day_start_s or 0) + offset_s
    last_s = first_s + run.length_s
    trimmed = {made.row.end for made in corrections.changes_to(user, day) if isinstance(made.row, Trim)}
    before_s, after_s = first_s, len(day.activity) - last_s
    if before_s <= min(SHOES_ON_OFF_S, after_s):
        return None if "start" in trimmed else {"start_s": ceil(last_s), "end_s": None}
    return (
        None if "end" in trimmed or after_s > SHOES_ON_OFF_S else {"start_s": None, "end_s": floor(first_s)}
    )


def place_as_shown(run: Calibration) -> str:
    """Where the run lies, as text that a page sends back so that only the place looked at is confirmed."""
    return f"{run.recording_id} {run.offset_s}"


@transaction.atomic
def remember_ticks(user: User, run: Calibration, left_out: Collection[int], trim: bool | None) -> None:
    """Keep what is ticked on a run that is still to be confirmed. `trim` is None if it was not offered."""
    _lock(user, run)
    ticks = sorted(left_out), run.trim_wanted if trim is None else trim
    if run.state == State.CHECK and ticks != (run.left_out, run.trim_wanted):
        run.left_out, run.trim_wanted = ticks
        records.save(user, run)


@transaction.atomic
def confirm(
    user: User,
    run: Calibration,
    as_shown: str,
    *,
    left_out: Collection[int] = (),
    despite_doubts: bool = False,
    trim: bool = False,
) -> None:
    """Label the session with the run's steps, except those numbered in `left_out`.

    A session that holds only the run is marked as a calibration. Otherwise `trim` cuts the run off its day.
    """
    _lock(user, run)
    at = fitting.place_in_session(run)
    if run.state != State.CHECK or at is None or as_shown != place_as_shown(run):
        raise ValidationError("It has changed since you opened it. Check it again.")
    if run.doubts and not despite_doubts:
        raise ValidationError("The fit is in doubt. Tick that you have checked it, or put it right.")
    session, offset_s = at
    for other, other_s in _others(run, session):
        if other_s < offset_s + run.length_s and offset_s < other_s + other.length_s:
            raise ValidationError("Another calibration is confirmed there. Move this one, or take that back.")
    kept = _steps_within(run, session, offset_s, left_out)
    if not kept:
        raise ValidationError("No step is left to label. Keep one, or discard the calibration.")
    labels.replace_labels(user, session, SOURCE, kept, (offset_s, offset_s + run.length_s))
    if is_only_calibration(run, session):
        earlier = (other.purpose_before for other, _ in _others(run, session))
        run.purpose_before = next(earlier, run.recording.purpose if run.recording else "")
        _mark(user, session, Purpose.CALIBRATION)
    elif trim and session.day and (ends := trim_for(user, run, session, offset_s)):
        corrections.trim(user, session.day, reason="The calibration is not part of the shift.", **ends)
        run.trim = Trim.objects.filter(recording__sessions__day=session.day).latest("pk")
    run.state, run.left_out = State.DONE, sorted(left_out)
    records.save(user, run, "confirm")


@transaction.atomic
def take_back(user: User, run: Calibration) -> None:
    """Undo a confirmation: remove its labels and any trim, and restore the recordings' purpose."""
    _lock(user, run)
    if run.state != State.DONE:
        raise ValidationError("It is not confirmed, so there is nothing to take back.")
    if run.recording and run.offset_s is not None:
        session = run.recording.sessions.first()  # Even if it has since proved to be someone else's.
        if session is None:
            raise ValidationError(f"{run.recording} is set aside or unmatched. Match it again first.")
        [offset_s] = clocks.to_session_clock(clocks.places(session), run.recording, run.offset_s)
        labels.replace_labels(user, session, SOURCE, [], (offset_s, offset_s + run.length_s))
        if run.purpose_before is not None and not _others(run, session):
            _mark(user, session, run.purpose_before)
        if run.trim:
            records.delete(user, run.trim)
            queue.rebuild(user, session.participant.as_at(session.site))
    run.state, run.purpose_before, run.trim = State.CHECK, None, None
    records.save(user, run, "unconfirm")
    fitting.queue(user, run.participant.as_at(run.site))


def _steps_within(
    run: Calibration, session: Session, offset_s: float, left_out: Collection[int]
) -> list[PerformedStep]:
    """The steps to label, on the session's clock and cut to its ends. Those outside it are dropped."""
    placed = (each.shifted(offset_s) for each in run.done if each.step + 1 not in left_out)
    return [
        replace(each, start_s=max(each.start_s, 0), end_s=min(each.end_s, session.duration_s))
        for each in placed
        if each.start_s < session.duration_s - 1 and each.end_s > 1
    ]


def _lock(user: User, run: Calibration) -> None:
    records.require(user, "change", run)
    records.lock_row(run.site)  # First, as matching does.
    records.lock_row(run.participant.as_at(run.site))
    records.lock_and_reload(run)


def _mark(user: User, session: Session, purpose: str) -> None:
    for recording in session.recordings.all():
        matching.match(user, recording, purpose=purpose, with_partner=False)


def _others(run: Calibration, session: Session) -> list[tuple[Calibration, float]]:
    """The other runs confirmed in this session, each with its first cue on the session's clock."""
    on = clocks.places(session)
    others = Calibration.objects.filter(recording__in=on, state=State.DONE).exclude(pk=run.pk)
    found = []
    for other in others:
        assert other.recording and other.offset_s is not None, "A confirmed run has a place."
        [offset_s] = clocks.to_session_clock(on, other.recording, other.offset_s)
        found.append((other, offset_s))
    return found
