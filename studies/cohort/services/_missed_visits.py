"""Mark a visit as missed. To undo that, delete the row with `records.delete`."""

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access.models import User
from studies.access.services import records
from studies.cohort.models import MissedReason, MissedVisit, Participant, Visit


@transaction.atomic
def mark_missed(
    user: User, participant: Participant, visit: Visit, reason_code: str, reason: str = ""
) -> MissedVisit:
    """Record that whatever a visit still lacks will not come. What comes after all is stored as usual.

    Saying the same again changes nothing.
    """
    records.require(user, "change", participant)
    records.lock_and_reload(participant)
    reason = reason.strip()
    if visit.study_id != participant.study_id:
        raise ValidationError({"visit": f"Choose a visit of {participant}'s own study."})
    if participant.enrolment_date is None:
        raise ValidationError(f"{participant} has not been enrolled, so they have no visits to miss.")
    if reason_code == MissedReason.OTHER and not reason:
        raise ValidationError({"reason": "Say what the other reason is."})
    marked = MissedVisit.objects.filter(participant=participant, visit=visit).first()
    if marked is None:
        missed = MissedVisit(participant=participant, visit=visit, reason_code=reason_code, reason=reason)
        return records.save(user, missed)
    if (marked.reason_code, marked.reason) != (reason_code, reason):
        raise ValidationError(f"{visit} is already marked as missed, for another reason. Undo that first.")
    return marked
