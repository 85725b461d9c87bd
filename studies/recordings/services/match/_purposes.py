"""Which recordings take the purpose that came with an upload.

A card that is never wiped holds old shifts too, and they must not leave their days unnoticed.
"""

from analysis.core.text import as_spoken_s
from analysis.signals.entries import DAY_BREAK
from studies.recordings.models import Purpose, Recording, Upload, clash_texts
from studies.recordings.services.match import candidates

LONGEST_TRIAL_S = 2 * 3600  # Or calibration. Anything longer is more likely a shift.


def takes_purpose(recording: Recording, upload: Upload) -> bool:
    """Whether the upload gives a purpose, and the recording is new with it."""
    return bool(upload.purpose) and recording.upload_id == upload.pk and not recording.purpose


def why_not_taken(held: Recording, upload: Upload) -> str:
    """Tell the sender if a recording that the site already holds will not get the upload's purpose."""
    if upload.purpose in ("", held.purpose or Purpose.WORKDAY) or takes_purpose(held, upload):
        return ""
    what = upload.get_purpose_display().lower()
    return f"Sending it again does not make it a {what}. To change that, correct it under Recordings."


def why_it_may_be_work(recording: Recording) -> str:
    """Doubt an upload's purpose for a recording as long as a shift, and for what may be the rest of one."""
    purpose = recording.purpose
    if purpose in ("", Purpose.WORKDAY) or purpose != recording.upload.purpose:
        return ""
    if recording.duration_s > LONGEST_TRIAL_S:
        return clash_texts.long_for_purpose(length_s=as_spoken_s(recording.duration_s), purpose=purpose)
    sent_alike = candidates.wearers_others_near(recording).filter(upload__purpose=purpose)
    for shift in sent_alike.filter(duration_s__gt=LONGEST_TRIAL_S).order_by("pk"):
        if candidates.break_between(shift, recording) < DAY_BREAK:
            return clash_texts.sent_with_a_shift(file=shift.name, purpose=purpose)
    return ""
