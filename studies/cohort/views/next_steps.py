"""What can be done for a participant now, as links."""

from typing import NamedTuple

from django.urls import reverse

from studies.cohort.models import Assignment, Participant, Protocol
from studies.cohort.services import steps

Status = Participant.Status
LABELS = {
    "screen": "Screen",
    "waive": "Record a waiver",
    "consent": "Record consent",
    "enrol": "Enrol",
    "hand_out": "Hand out devices",
    "complete": "Complete",
    "withdraw": "Withdraw",
    "transfer": "Transfer",
    "ask_erasure": "Record a request for erasure",
    "swap": "Swap devices",
    "take_back": "Take back devices",
    "undo": "Undo a step",
}
AWAITED = {Status.ADDED: "screen", Status.SCREENED: "consent", Status.CONSENTED: "enrol"}


class Step(NamedTuple):
    label: str
    url: str


def next_step(participant: Participant, out: list[Assignment], awaited: str = "hand_out") -> Step | None:
    """The step that they are waiting for, given their open assignments. It makes no query.

    `awaited` names it for someone enrolled who has no devices, and is empty if they are between visits.
    """
    if name := AWAITED.get(Status(participant.status)):
        return _step(name, participant.pk)
    if participant.status == Status.ENROLLED:
        return _step(awaited, participant.pk) if awaited and not out else None
    return _step("take_back", out[0].pk) if out else None


def next_steps(participant: Participant, awaited: str = "hand_out") -> list[Step]:
    """Every step that can be taken now, the most likely first."""
    out = list(participant.assignments.filter(site=participant.site_id).open())
    names = [name for name, statuses in steps.STEPS.items() if participant.status in statuses]
    if out and "hand_out" in names:
        names.remove("hand_out")
    if "transfer" in names and participant.study.sites.count() == 1:
        names.remove("transfer")
    if "ask_erasure" in names and participant.erasure_requested:
        names.remove("ask_erasure")
    if steps.undoable(participant):
        names.append("undo")
    found = [next_step(participant, out, awaited)]
    for assignment in out:
        if participant.status in steps.TAKING_PART:
            found.append(_step("swap", assignment.pk))
        found.append(_step("take_back", assignment.pk))
    for name in names:
        step = _step(name, participant.pk)
        if name == "consent" and participant.consent_date:
            step = step._replace(label=_renewal(participant))
        found.append(step)
    return list(dict.fromkeys(filter(None, found)))


def _renewal(participant: Participant) -> str:
    signed, current = participant.consents.first(), Protocol.of(participant.study).consent_version
    if signed and signed.version != current:
        return f"Renew consent: version {current} is due"
    return "Renew consent"


def _step(name: str, pk: int) -> Step:
    return Step(LABELS[name], reverse(f"admin:{name}", args=[pk]))
