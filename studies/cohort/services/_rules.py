"""The rules that a single save and an import both apply. The caller reads what they depend on."""

import datetime as dt
from collections.abc import Collection

from django.core.exceptions import ValidationError

from studies.cohort.models import Assignment, Device, Group, Participant, today
from studies.cohort.services import steps

Status = Participant.Status

MARKED_AT_RETURN = "Marked when its kit came back."  # Undoing the return knows its own marks by this reason.


def take_consent_date(participant: Participant, date: dt.date | None, *, has_records: bool) -> None:
    """Set the date of a consent taken outside OnFeet, unless a screening or a consent is on record."""
    if has_records or participant.status not in (Status.ADDED, Status.CONSENTED):
        raise ValidationError({"consent_date": "This now follows from their steps. Undo the wrong step."})
    if date and date > today(participant.site):
        raise ValidationError({"consent_date": "That is in the future."})
    participant.consent_date, participant.status = date, Status.CONSENTED if date else Status.ADDED


def check_enrolment_date(participant: Participant, date: dt.date) -> None:
    # Not their latest consent or transfer: an enrolment that was undone is entered again on its true date.
    steps.check_date(date, participant.site, {"their consent": participant.consent_date})


def check_group(group: Group | None, groups: Collection[Group]) -> None:
    if (groups or group) and group not in groups:
        raise ValidationError({"group": "Choose one of this study's groups."})


def tidy_size(size: str) -> str:
    return " ".join(size.upper().replace(",", ".").split())


def check_condition(device: Device, *, is_out: bool) -> None:
    if is_out and device.condition != Device.State.READY:
        raise ValidationError({"condition": "It is still out. Swap it or take it back first."})
    if device.lent_by_id and device.condition == Device.State.RETIRED:
        raise ValidationError(
            {"condition": "It is on loan, so only its owner can retire it, once it is back."}
        )


def require_not_out(device: Device) -> None:
    if device.state == Device.State.OUT:
        raise ValidationError("It is out with a participant. Swap it or take it back first.")


def check_ready(assignment: Assignment) -> None:
    """Refuse an open assignment that holds a faulty or retired device."""
    errors = {
        field: f"{device} is {device.condition}. Choose one that is ready."
        for field, device in assignment.devices.items()
        if device.condition != Device.State.READY
    }
    if errors and assignment.is_open:
        raise ValidationError(errors)


def check_wearer(assignment: Assignment) -> None:
    """Refuse an assignment that outlasts its wearer's time at the site, or a new one they cannot have.

    It makes a query only for a wearer who has left the assignment's site.
    """
    wearer, until = assignment.participant, assignment.until_date or dt.date.max
    if left := assignment.wearer_left_on:
        kept = Assignment.objects.filter(pk=assignment.pk).exclude(until_date__lte=left)  # At the transfer.
        if assignment.from_date > left:
            raise ValidationError({"from_date": f"{wearer} left this site on {left}. Begin it by then."})
        if until > left and not kept.exists():
            raise ValidationError({"until_date": f"{wearer} left this site on {left}. End it by then."})
    elif assignment.pk is None:
        ended = wearer.withdrawal_date or wearer.completion_date
        if wearer.status in (Status.SCREENED, Status.INELIGIBLE) or (ended and until > ended):
            steps.check_order(wearer, "hand_out")
