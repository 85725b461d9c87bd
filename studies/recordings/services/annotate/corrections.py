"""Correct, trim or overrule a day. Times come on the day's clock, and are stored to outlast a rebuild."""

import datetime as dt
import hashlib
from collections.abc import Collection
from typing import NamedTuple, TypeVar

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from studies.access.models import User
from studies.access.services import records
from studies.recordings.models import Correction, Day, Overrule, Recording, Session, Trim
from studies.recordings.models.marks import durations_s
from studies.recordings.services import queue
from studies.recordings.services.annotate import clocks, rulings

Change = Correction | Trim | Overrule
_Mark = TypeVar("_Mark", Correction, Trim)
_CLOCK_SLACK = dt.timedelta(hours=2)  # More than aligning the feet can move a recording from its own start.


class PlacedChange(NamedTuple):
    """A change that was made to a day, and where it now lies in that day."""

    row: Change
    times_s: list[float]  # On the day's clock.


def changes_to(user: User, day: Day) -> list[PlacedChange]:
    """List the day's corrections, trims and overruled verdict, the earliest made first."""
    on = _all_places(day)
    corrections, trims = _marks(user, Correction, on), _marks(user, Trim, on)
    made = [
        PlacedChange(each, clocks.to_session_clock(on, each.recording, each.start_s, each.end_s))
        for each in corrections
    ]
    made += [PlacedChange(each, clocks.to_session_clock(on, each.recording, each.at_s)) for each in trims]
    made += [PlacedChange(each, []) for each in rulings.on(on).restrict(user)]
    return sorted(made, key=lambda each: each.row.created_at)


@transaction.atomic
def correct(user: User, day: Day, start_s: int, end_s: int, activity: str, reason: str) -> None:
    """Set the activity of a stretch. It is stored on a recording of each session that it touches."""
    _begin(user, day)
    if not 0 <= start_s < end_s <= len(day.activity):
        raise ValidationError("Choose a stretch within the recording that ends after it starts.")
    parts = [(each, max(start_s, _start_s(each)), min(end_s, _end_s(each))) for each in _sessions(day)]
    parts = [part for part in parts if part[1] < part[2]]
    if not parts:
        raise ValidationError("The loggers were off for all of that stretch, so there is nothing to correct.")
    for session, first_s, last_s in parts:
        recording, own_start_s, own_end_s = clocks.to_recording_clock(_places(session), first_s, last_s)
        what = {"start_s": own_start_s, "end_s": own_end_s, "activity": activity, "reason": reason.strip()}
        records.save(user, Correction(recording=recording, author=user, **what))


@transaction.atomic
def trim(user: User, day: Day, start_s: int | None, end_s: int | None, reason: str) -> None:
    """Keep only what lies from `start_s` until `end_s`. An end that is None stays as it is."""
    _begin(user, day)
    # Days that were joined can have brought a trim each. The narrowest counts.
    old = [(made.row, made.times_s[0]) for made in changes_to(user, day) if isinstance(made.row, Trim)]
    first_s = max((at_s for row, at_s in old if row.end == "start"), default=0)
    last_s = min((at_s for row, at_s in old if row.end == "end"), default=len(day.activity))
    new = {end: at_s for end, at_s in (("start", start_s), ("end", end_s)) if at_s is not None}
    ends_s = {"start": max(first_s, 0), "end": min(last_s, len(day.activity))} | new
    if not new:
        raise ValidationError("Give a new start, a new end, or both.")
    if not 0 <= ends_s["start"] < ends_s["end"] <= len(day.activity):
        raise ValidationError("Choose a start and an end within the recording, the start first.")
    on = _all_places(day)
    for row, _ in old:
        if row.end in new:
            records.delete(user, row)
    for end, at_s in new.items():
        recording, own_s, _ = clocks.to_recording_clock(on, at_s, at_s)
        records.save(user, Trim(recording=recording, author=user, end=end, at_s=own_s, reason=reason.strip()))


@transaction.atomic
def overrule(user: User, day: Day, verdict: str, reason: str, seen: str = "") -> None:
    """Set the day's verdict, for the samples that it has now. `seen` is `files_digest` of what was judged."""
    _begin(user, day)
    recordings = list(Recording.objects.filter(sessions__day=day))
    # A longer copy is in its recording at once, but in the day only after the rebuild.
    is_current = {each.raw_file_id for each in recordings} == {each["id"] for each in day.files}
    if not is_current or seen not in ("", files_digest(day)):
        raise ValidationError(
            "This day's files have changed since you opened it. Open it again from the list of days, and "
            "look at it before you set its verdict."
        )
    for old in rulings.on(recordings):
        rulings.lift(user, old, recordings)
    when = {"date": day.date} | rulings.middle(recordings)
    whose = {"site": day.site, "participant": day.participant, "author": user}
    what = {"verdict": verdict, "reason": reason.strip(), "judged": durations_s(recordings)}
    records.save(user, Overrule(**whose, **when, **what))


def files_digest(day: Day) -> str:
    """A checksum of the files that the day was made from."""
    return hashlib.sha256(" ".join(sorted(each["sha256"] for each in day.files)).encode()).hexdigest()[:16]


@transaction.atomic
def take_back(user: User, day: Day, change: Change) -> None:
    _begin(user, day)
    if isinstance(change, Overrule):
        rulings.lift(user, change, list(Recording.objects.filter(sessions__day=day)))
    else:
        records.delete(user, change)


def move_with_recordings(
    user: User, moved: Collection[Recording], old_start: dt.datetime | None = None
) -> None:
    """Keep changes with their day when recordings are set aside, or given another wearer, site or start.

    Give it all that moved together, before the rebuild, while their sessions still say how they lay.
    `old_start` has no effect, and is there for programs that pass it.
    """
    for session in Session.objects.filter(recordings__in=list(moved), day__isnull=False).distinct():
        on = clocks.places(session)
        staying = [each for each in on if each not in moved and is_still_in(each, session)]
        for leaving in on.keys() & {*moved}:
            heirs = {each: on[each] for each in staying if _were_worn_together(leaving, each, session)}
            if heirs:
                _hand_over(user, leaving, on, heirs)
    rulings.follow(user, moved)


def is_still_in(recording: Recording, session: Session) -> bool:
    """Whether a recording is still where a stored session has it. It may have moved since the rebuild."""
    whose = recording.site_id, recording.participant_id
    if recording.set_aside or whose != (session.site_id, session.participant_id):
        return False
    start, end = session.row["start"], session.row["end"]
    if not (recording.start and start and end):
        return recording.date == session.date
    return bool(start - _CLOCK_SLACK < recording.start.replace(tzinfo=start.tzinfo) < end + _CLOCK_SLACK)


def _were_worn_together(a: Recording, b: Recording, session: Session) -> bool:
    """Whether two recordings of a session are one person's wear, and not two cards that were mixed up."""
    basis = session.summary.get("aligned_by")
    if basis == "mismatch" or len({a.number, b.number} - {None}) > 1:
        return False
    return basis in ("file", "steps") or (a.stamp_day, a.file_date) == (b.stamp_day, b.file_date)


def _hand_over(user: User, leaving: Recording, on: clocks.Places, staying: clocks.Places) -> None:
    """Move corrections and trims to the foot that stays. They are about both feet, but stored on one."""
    for each in _marks(user, Correction, [leaving]):
        at_s = clocks.to_session_clock(on, each.recording, each.start_s, each.end_s)
        recording, start_s, end_s = _anchor_again(staying, *at_s)
        if start_s < recording.duration_s and end_s > 0:  # Else it is only about the foot that leaves.
            each.recording, each.start_s, each.end_s = recording, start_s, end_s
            records.save(user, each)
    for end in _marks(user, Trim, [leaving]):
        at_s = clocks.to_session_clock(on, end.recording, end.at_s, end.at_s)
        end.recording, end.at_s, _ = _anchor_again(staying, *at_s)
        records.save(user, end)


def _anchor_again(staying: clocks.Places, *at_s: float) -> tuple[Recording, float, float]:
    try:
        return clocks.to_recording_clock(staying, *at_s)
    except ValidationError:
        raise ValidationError(
            "The day was corrected or trimmed at a time when its other foot recorded nothing. "
            "Take that back on the day's page first."
        ) from None


def _begin(user: User, day: Day) -> None:
    """Check that the user may change the day, lock its participant, and queue the rebuild."""
    records.require(user, "change", day)
    records.lock_row(day.participant.as_at(day.site))
    whose = set(Recording.objects.filter(sessions__day=day).values_list("site", "participant"))
    if whose != {(day.site_id, day.participant_id)}:
        raise ValidationError("This day has just been corrected. Look for it in the list of days.")
    queue.rebuild(user, day.participant.as_at(day.site))


def _marks(user: User, model: type[_Mark], recordings: Collection[Recording]) -> QuerySet[_Mark]:
    return model.objects.restrict(user).filter(recording__in=recordings).select_related("author", "recording")


def _sessions(day: Day) -> QuerySet[Session]:
    return day.sessions.order_by("day_start_s").prefetch_related("placements__recording")


def _places(session: Session) -> clocks.Places:
    return clocks.places(session, _start_s(session))


def _all_places(day: Day) -> clocks.Places:
    return {each: place for session in _sessions(day) for each, place in _places(session).items()}


def _start_s(session: Session) -> int:
    return session.day_start_s or 0


def _end_s(session: Session) -> int:
    return _start_s(session) + round(session.duration_s)
