"""Tell which new recordings came off one logger's cards together.

Loose files are an upload each, so nothing says what was one card. A wrong guess here only changes how
questions are grouped, or how many are asked.
"""

import datetime as dt

from studies.recordings.models import Recording
from studies.recordings.services.match import candidates

SITTING = dt.timedelta(minutes=10)  # From one file of a card to the next.
_LOOKED_BACK = 2000  # Recordings, so that the search does not grow with the study.


def batch_of(new: Recording) -> int:
    """The batch that a newly saved recording joins, or else its own id."""
    upload = new.upload
    recent = new.site.recordings.filter(
        pk__range=(new.pk - _LOOKED_BACK, new.pk - 1),
        number=new.number,
        code=new.code,
        assignment=new.assignment_id,
        upload__user=upload.user_id,
        upload__participant=upload.participant_id,
        upload__created_at__gte=upload.created_at - SITTING,
    )
    earlier = list(recent.exclude(batch=None).select_related("upload"))
    # Results are shown once a card is in, so what comes after an answer is another card.
    answered = {each.batch for each in earlier if _was_answered(each)}
    earlier = [each for each in earlier if each.batch not in answered or each.upload_id == upload.pk]
    if new.number is None and not new.code:
        together = [each for each in earlier if candidates.are_one_trial(new, each)]
    else:
        together = [each for each in earlier if _source(each) == _source(new)]
        last = [each for each in earlier if each.batch == earlier[0].batch]
        if not together and all(each.foot != new.foot for each in last):
            together = last  # It is the other foot's card.
    return (together[0].batch if together else None) or new.pk


def _was_answered(recording: Recording) -> bool:
    came_with_answer = recording.upload.participant_id or recording.upload.date
    return bool(not came_with_answer and (recording.matched_by_id or recording.accepted_clashes))


def _source(recording: Recording) -> tuple[int | None, str]:
    """The ZIP that it was in, if any, and its folder."""
    is_loose = recording.name == recording.upload.name
    return None if is_loose else recording.upload_id, recording.name.rpartition("/")[0]
