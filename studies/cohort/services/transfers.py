"""What a transfer does to the devices that are out, and what undoing it has to put back."""

import datetime as dt
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from django.apps import apps
from django.core.exceptions import ValidationError
from django.utils.text import get_text_list

from studies.access.models import AuditEvent, Site, User
from studies.access.services import records
from studies.cohort.models import Assignment, Participant, Transfer
from studies.cohort.services import devices, steps

_RETURNED, _ENDED = "returned_at_transfer", "ended_by_transfer"


def settle_devices(
    user: User, out: list[Assignment], date: dt.date, returned_on: dt.date | None, kept: bool
) -> str:
    """End these open assignments unless the devices are `kept`. Return the history's words for it."""
    if kept and returned_on:
        raise ValidationError({"returned_on": "Leave this empty if they still have the devices."})
    if not out:
        return "none out"
    if kept:
        return "still with them"
    for assignment in out:
        if returned_on:
            given: dict[str, dt.date | None] = {"they were given devices": assignment.from_date}
            try:
                steps.check_date(returned_on, assignment.site, given)
            except ValidationError as error:
                raise ValidationError({"returned_on": error.messages}) from None
        assignment.until_date = returned_on or date
        records.save(user, assignment, _RETURNED if returned_on else _ENDED)
    return "returned" if returned_on else "not said"


def to_reopen(user: User, participant: Participant) -> list[Assignment]:
    """The assignments that their latest step, a transfer, ended: unsaved, and as they were before it.

    It refuses if that transfer cannot be undone.
    """
    transfer = participant.transfers.all()[0]
    if not Site.objects.restrict(user, "change").contains(transfer.from_site):
        raise ValidationError("Undoing a transfer takes someone who works at both sites, such as the lead.")
    if kinds := sorted(_kinds_of_data_since(transfer)):
        cause = f"Since then, {participant} has {get_text_list([*kinds], 'and')} at {transfer.to_site}."
        raise ValidationError(f"The transfer cannot be undone. {cause} Transfer them back instead.")
    reopened = []
    for event in _endings(participant, transfer):
        was, became = event.changes["until_date"]
        # A last day that someone has corrected since is no longer the transfer's doing.
        for assignment in participant.assignments.filter(pk=event.object_id, until_date=became):
            assignment.until_date = dt.date.fromisoformat(was) if was else None
            if obstacle := _obstacle(assignment):
                cause = f"Their devices would be out again, but: {obstacle}"
                raise ValidationError(f"The transfer cannot be undone. {cause}")
            reopened.append(assignment)
    return reopened


def _obstacle(reopened: Assignment) -> str:
    """Say why this assignment cannot be open again, or return "" if it can."""
    if following := reopened.other_halves().get("until_date"):
        return f"Another of their hand-outs follows ({following})."
    try:
        reopened.clean()
        devices.require_ready(reopened)
    except ValidationError as error:
        return " ".join(error.messages)
    return ""


def _kinds_of_data_since(transfer: Transfer) -> Iterator[str]:
    """Name each kind of row that the new site holds about them, leaving out those of an earlier stay."""
    has_been_there = transfer.participant.transfers.filter(from_site=transfer.to_site).exists()
    for model in apps.get_models():
        fields = {field.name for field in model._meta.concrete_fields}
        if model._meta.proxy or not {"participant", "site"} <= fields:
            continue
        theirs: dict[str, Any] = {"participant": transfer.participant, "site": transfer.to_site}
        if has_been_there:
            dated_by = fields & {"date", "from_date"}
            if not dated_by:
                continue
            theirs[f"{min(dated_by)}__gte"] = transfer.date
        if model._default_manager.filter(**theirs).exists():
            yield str(model._meta.verbose_name_plural)


def _endings(participant: Participant, transfer: Transfer) -> Iterator[AuditEvent]:
    """The events in which the transfer ended assignments. They come just before its own."""
    moved = steps.standing_events(participant)[-1]

    def is_its_doing(event: AuditEvent) -> bool:
        # Up to 0.2.0 a transfer said nothing of devices, and recorded a take-back with its own date.
        return event.action in (_RETURNED, _ENDED) or (
            "devices" not in moved.changes
            and (event.action, event.user_id) == ("take_back", moved.user_id)
            and moved.at - event.at < dt.timedelta(seconds=2)
            and event.changes.get("until_date", [None])[-1] == str(transfer.date)
        )

    theirs = AuditEvent.objects.filter(participant_id=participant.pk, model__in=["participant", "assignment"])
    return takewhile(is_its_doing, theirs.filter(pk__lt=moved.pk).exclude(erased=True))
