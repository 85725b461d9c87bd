"""Move a day to another participant or date, and mark it as looked at."""

import datetime as dt
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access.models import User
from studies.access.services.records import lock_row, require, save
from studies.cohort.models import Participant, validate_year
from studies.recordings.models import Day, Placement, Recording
from studies.recordings.services.annotate import corrections
from studies.recordings.services.match import joins, matching
from studies.results.models import Review, review_key

ALL = "all"


@transaction.atomic
def move_day(
    user: User, day: Day, participant: Participant, date: dt.date, part: str = "", if_occupied: str = "join"
) -> Recording:
    """Correct a day's recordings alike, so that a night shift stays whole. Returns the first.

    Of a day that was joined from several, `part` is the key of the one to move, or `ALL`. Without it, a part
    that came from this participant and date goes back alone, and otherwise all move.
    """
    require(user, "change", day)
    lock_row(day.site)
    validate_year(date)
    placements = Placement.objects.filter(session__day=day).select_related("recording", "session")
    recordings = [each.recording for each in placements]
    # Its recordings move at once, and the day only with the rebuild.
    some_have_left = len({corrections.is_still_in(each.recording, each.session) for each in placements}) > 1
    parts = joins.parts(recordings)
    if part not in ("", ALL):
        parts = [each for each in parts if each.key == part]
    elif not part:
        parts = going_back(day, participant, date) or parts
    recordings = [each for some in parts for each in some.recordings]
    if some_have_left or {each.participant_id for each in recordings} != {day.participant_id}:
        raise ValidationError("This day has just been corrected. Look for it in the list of days.")

    changes: dict[Recording, dict[str, Any]] = {each: {"participant": participant} for each in recordings}
    if date != day.date:
        # Counted from the recordings, so that sending twice moves once.
        dates = {each: each.date for each in recordings if each.date}
        for each, old in dates.items():
            changes[each]["date"] = date + (old - min(dates.values()))
    matching.match_together(user, changes, dated=date != day.date, if_occupied=if_occupied)
    return recordings[0]


def parts_of(day: Day) -> list[joins.Part]:
    return joins.parts(Recording.objects.filter(sessions__day=day))


def going_back(day: Day, participant: Participant, date: dt.date) -> list[joins.Part]:
    """Find the part of a day, if any, that was moved to it from this participant and date."""
    return [
        each
        for each in parts_of(day)
        if each.came_from(participant, each.recordings[0].date if date == day.date else date)
    ]


@transaction.atomic
def review_day(user: User, day: Day, digest: str) -> None:
    """Note that `user` has read the reasons with this digest."""
    require(user, "change", day)
    lock_row(day.participant)
    if not Day.objects.filter(pk=day.pk, reasons_digest=digest).exists():
        raise ValidationError("This day's reasons have changed since you opened it. Read them again.")
    if not Review.objects.filter(**review_key(day), digest=digest).exists():
        save(user, Review(**review_key(day), site=day.site, digest=digest, user=user))
