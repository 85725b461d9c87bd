"""Says which steps a participant can take next, and on which dates. Nothing here writes."""

import datetime as dt

from django.core.exceptions import ValidationError

from studies.access.models import AuditEvent, Site
from studies.cohort.models import Participant, today, validate_year

Status = Participant.Status
TAKING_PART = (Status.ADDED, Status.SCREENED, Status.CONSENTED, Status.ENROLLED)

# Each step's name, and the statuses from which it can be taken.
STEPS: dict[str, tuple[Status, ...]] = {
    "screen": (Status.ADDED, Status.INELIGIBLE),
    "waive": (Status.INELIGIBLE,),
    "consent": (Status.SCREENED, Status.CONSENTED, Status.ENROLLED),
    "enrol": (Status.CONSENTED,),
    "hand_out": (Status.ENROLLED,),
    "complete": (Status.ENROLLED,),
    "withdraw": (*TAKING_PART, Status.COMPLETED),
    "transfer": TAKING_PART,
    "ask_erasure": (Status.INELIGIBLE, Status.WITHDRAWN),
}
STANDING = {
    Status.ADDED: "has not been screened. Screen them first",
    Status.INELIGIBLE: "is ineligible. To go on, screen them again or record a waiver",
    Status.SCREENED: "has been screened, and has not consented. Record their consent next",
    Status.CONSENTED: "has consented, and is not enrolled. Enrol them next",
    Status.ENROLLED: "is enrolled already",
    Status.COMPLETED: "has completed the study. If that is a mistake, undo it",
    Status.WITHDRAWN: "has withdrawn. If that is a mistake, undo it",
}


def check_order(participant: Participant, step: str) -> None:
    """Refuse a step that cannot follow the participant's status, and say what to do instead."""
    if participant.status not in STEPS[step]:
        if step == "ask_erasure":
            raise ValidationError(f"Withdraw {participant}, and ask for erasure there.")
        raise ValidationError(f"{participant} {STANDING[Status(participant.status)]}.")


def check_date(date: dt.date, site: Site, after: dict[str, dt.date | None]) -> None:
    """Refuse a date in the future, or before any of the events in `after`."""
    try:
        validate_year(date)
    except ValidationError as error:
        raise ValidationError({"date": error.messages}) from None
    # An earlier step may have been taken at a site where it is already tomorrow.
    if date > today(site) and date not in after.values():
        raise ValidationError({"date": f"That is in the future: at {site} it is {today(site)}."})
    if later := [(when, event) for event, when in after.items() if when and when > date]:
        when, event = max(later)
        raise ValidationError({"date": f"That is before {event}, on {when}."})


def dates(participant: Participant) -> dict[str, dt.date | None]:
    """When each of their steps was last taken."""
    screening, consent = participant.screenings.first(), participant.consents.first()
    transfer = participant.transfers.first()
    return {
        "their screening": screening.date if screening else None,
        "their consent": consent.date if consent else participant.consent_date,
        "their enrolment": participant.enrolment_date,
        "their completion": participant.completion_date,
        "their transfer": transfer.date if transfer else None,
    }


def standing_events(participant: Participant) -> list[AuditEvent]:
    """The events of the steps that have not been undone, in the order in which they were recorded.

    Their dates cannot tell that order, since several steps are often taken on one day.
    """
    undoable_steps = STEPS.keys() - {"ask_erasure"}  # A request for erasure goes with its withdrawal.
    events = list(AuditEvent.objects.filter(model="participant", object_id=participant.pk).order_by("pk"))
    # A move is recorded at the site that they leave, and then again at the other. It counts once.
    arrivals = [each for each in events if each.action in ("transfer", "undo_transfer")][1::2]
    standing: list[AuditEvent] = []
    for event in events:
        step = event.action.removeprefix("undo_")
        if step not in undoable_steps or event in arrivals:
            continue
        if step == event.action:
            standing.append(event)
        elif alike := [each for each in standing if each.action == step]:
            standing.remove(alike[-1])
    return standing


def undoable(participant: Participant) -> list[str]:
    """Their latest steps, which can be undone. A transfer hides the steps before it."""
    latest_first = [event.action for event in reversed(standing_events(participant))]
    if latest_first[:1] == ["transfer"]:
        return ["transfer"]
    possible = undoable_but_for_transfers(participant)
    if "transfer" not in latest_first:
        return possible
    return [step for step in possible if step in latest_first[: latest_first.index("transfer")]]


def undoable_but_for_transfers(participant: Participant) -> list[str]:
    """The step that led to their status and, once they are enrolled, a renewal of consent."""
    screening, consents = participant.screenings.first(), list(participant.consents.all())
    last = {
        Status.WITHDRAWN: "withdraw",
        Status.COMPLETED: "complete",
        Status.ENROLLED: "enrol",
        Status.CONSENTED: "consent",
    }.get(Status(participant.status))
    if last is None:
        return ["waive" if screening.waiver_reason else "screen"] if screening else []
    renewed = len(consents) > 1 or any(each.date != participant.consent_date for each in consents)
    return [last, "consent"] if last == "enrol" and renewed else [last]
