"""Which recordings take the purpose that came with an upload.

A card that is never wiped holds old shifts too, so sending one again must not take them out of their days.
"""

import datetime as dt

from studies.recordings.models import Purpose, Question, Recording, Upload

LONGEST_TRIAL = dt.timedelta(hours=2)  # Or calibration. Anything longer is more likely a shift.


def takes_purpose(recording: Recording, upload: Upload) -> bool:
    """Whether the recording is new with this upload, or still waits to be told what it was."""
    if not upload.purpose or recording.purpose or recording.set_aside:
        return False
    is_waiting = not recording.placed and recording.duration <= LONGEST_TRIAL
    return recording.upload_id == upload.pk or recording.question == Question.SHORT_SESSION or is_waiting


def why_not_taken(held: Recording, upload: Upload) -> str:
    """Tell the sender if a recording that the site already holds will not get the upload's purpose."""
    if upload.purpose in ("", held.purpose or Purpose.WORKDAY) or takes_purpose(held, upload):
        return ""
    what = upload.get_purpose_display().lower()
    return f"Sending it again does not make it a {what}. To change that, correct it under Recordings."


def may_be_a_shift(recording: Recording) -> bool:
    """Whether its upload's purpose has taken it out of every day, although it is as long as a shift."""
    is_by_upload = recording.purpose == recording.upload.purpose
    return (
        is_by_upload and recording.purpose not in ("", Purpose.WORKDAY) and recording.duration > LONGEST_TRIAL
    )
