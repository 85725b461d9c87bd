"""Undo the return of a kit that is in fact still out."""

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access import audit
from studies.access.models import AuditEvent, User
from studies.access.services import records
from studies.cohort.models import Assignment, Device
from studies.cohort.services import _rules, devices

UNDO = "undo_take_back"


def last_return(hand_out: Assignment) -> AuditEvent | None:
    """The event of its return. None if it is out, or if a swap, a transfer or an import ended it."""
    events = AuditEvent.objects.filter(
        model=audit.model_name(hand_out), object_id=hand_out.pk, action__in=["take_back", "swap", UNDO]
    )
    last = None if hand_out.is_open else events.order_by("-pk").first()
    return last if last and last.action == "take_back" else None


@transaction.atomic
def undo_return(user: User, hand_out: Assignment) -> None:
    """Put a kit out again, and unmark the faults of its return. Its cards stay as they are matched."""
    records.require(user, "change", hand_out)
    records.lock_row(hand_out.site)
    hand_out.refresh_from_db()
    returned = last_return(hand_out)
    if returned is None:
        raise ValidationError("This kit has not been taken back, so there is no return to undo.")
    theirs = Assignment.objects.filter(participant=hand_out.participant_id, site=hand_out.site_id)
    if theirs.first() != hand_out:
        raise ValidationError(
            f"{hand_out.participant} has had another kit since. Delete that hand-out first."
        )
    for device in hand_out.devices.values():
        if device.site_id != hand_out.site_id:
            raise ValidationError(f"{device} is at another site now. It must come back here first.")
        if device.assignments.first() != hand_out:
            raise ValidationError(f"{device} has gone out again since. Delete that hand-out first.")
        if device.condition != Device.State.READY:
            if not _was_marked_at_return(device):
                raise ValidationError(
                    f"{device} has been marked {device.condition} since, and only ready devices can be out. "
                    "If that was a mistake, change its state first."
                )
            device.condition = Device.State.READY
            records.save(user, device, UNDO)
    planned_end = returned.changes.get("until_date", [None])[0]
    hand_out.until_date = Assignment._meta.get_field("until_date").to_python(planned_end)
    if not hand_out.is_open:
        hand_out.until_date = None
    devices.require_ready(hand_out)
    records.save(user, hand_out, UNDO)


def _was_marked_at_return(device: Device) -> bool:
    events = AuditEvent.objects.filter(model=audit.model_name(device), object_id=device.pk)
    last = events.filter(changes__has_key="condition").order_by("-pk").first()
    return bool(last and last.reason == _rules.MARKED_AT_RETURN)
