"""What the date that came with an upload says of each recording in it. Reads only."""

import datetime as dt
from typing import Any

from studies.cohort.models import Participant
from studies.recordings.models import Recording, clash_texts
from studies.recordings.services.match import candidates


def dated(
    recording: Recording, date: dt.date, participant: Participant | None, upload: list[Recording]
) -> dict[str, Any]:
    """Date one recording from the date that came with its upload. Returns the fields to set.

    A card that is never wiped holds many days, so the date given need not be this recording's.
    """
    stamp, time = recording.stamp, recording.file_time
    days = {(other.stamp_day, other.file_date) for other in upload}
    undated = [
        other for other in upload if other.foot == recording.foot and not (other.stamp or other.file_date)
    ]
    if not (stamp or recording.file_date):
        return {"date": date, "time": time} if len(undated) == 1 else {}
    next_day = date + dt.timedelta(days=1)
    if stamp and stamp.day == next_day.day and stamp.after_midnight < dt.timedelta(minutes=15):
        return {"date": next_day, "time": time}  # The second foot of a shift that began just before midnight.
    if len(days - {(None, None)}) == 1 or (stamp and stamp.day == date.day):
        return {"date": date, "time": time}
    if stamp is None:
        return {"date": recording.file_date, "time": time}
    nearest = candidates.nearest_start(stamp, date, recording.upload.local_date).date()
    possible = candidates.fits_by_file_name(recording, candidates.assignments_of_number(recording))
    dates = [fit.date for fit in possible if participant in (None, fit.participant)]
    if len(dates) == 1:
        return {"date": dates[0], "time": time}
    return {"date": nearest, "time": time, "doubt": clash_texts.nearest_month(date=str(date))}
