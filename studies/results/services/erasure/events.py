"""Which events of the history are an erased person's own. All others only lose the code, in `mentions`."""

import json
from collections.abc import Mapping
from typing import Any

from django.db.models import Model, Q, QuerySet

from studies.access import audit
from studies.access.models import AuditEvent, DownloadPart, DownloadSubject, User
from studies.access.models.audit import AuditQuerySet
from studies.access.receivers import STRUCK_MARK
from studies.recordings.models import RawFile
from studies.results.services.erasure import mentions, registry
from studies.results.services.erasure.plan import Plan


def their_own(plan: Plan, doomed: Mapping[type[Model], QuerySet[Any]]) -> AuditQuerySet:
    """Find the events that are about them, or about a row that was theirs alone."""
    theirs = Q(participant_id__in=[each.pk for each in plan.people])
    replaced = plan.recording_ids - {each.pk for each in plan.recordings}
    downloaded = DownloadSubject.objects.filter(recording_id__in=replaced).values("part__event")
    theirs |= Q(model="recording", object_id__in=replaced) | Q(model="rawfile", pk__in=downloaded)
    for model, found in doomed.items():
        if model is RawFile:
            found = found.exclude(pk__in=[raw.pk for raw, others in plan.files.items() if others])
        if model._meta.label not in registry.SHARED:
            theirs |= Q(model=audit.model_name(model), object_id__in=found.values("pk"))
    events: AuditQuerySet = AuditEvent.objects.filter(theirs, study=plan.site.study_id, erased=False)
    return events


def undate_their_downloads(places: QuerySet[DownloadSubject]) -> None:
    """Take the dates from each download that held only these places, since they are the dates of their wear.

    An export's dates are those that were asked for, and stay.
    """
    parts = DownloadPart.objects.filter(pk__in=places.values("part")).exclude(event__model="export")
    others = DownloadSubject.objects.filter(part__in=parts).exclude(pk__in=places.values("pk"))
    parts.exclude(pk__in=others.values("part")).update(first_date=None, last_date=None)


def record_strike(user: User, plan: Plan, struck: list[int]) -> None:
    """Say how many events lost the code, so that adding and erasing someone cannot strike a word unseen."""
    holders = {each.pk for each in plan.people} | plan.deleted_namesakes
    added = AuditEvent.objects.filter(model="participant", object_id__in=holders).last()
    told = {"events_changed": [None, len(struck)]}
    if older := [pk for pk in struck if added and pk < added.pk]:
        told["of_these_older_than_the_code"] = [None, len(older)]
    if struck:
        audit.record(user, "strike", plan.site.study, told, site=plan.site)


def strike_their_figures(plan: Plan) -> None:
    """Strike the days that their recordings gave to somebody else while they were wrongly matched."""
    events = AuditEvent.objects.filter(study=plan.site.study_id, erased=False)
    matches = events.filter(model="recording", object_id__in=plan.recording_ids)
    dates = {date for each in matches for date in each.changes.get("date", ()) if date}
    wrongly = events.filter(action="rebuild", participant_id__in=matches.values("participant_id"))
    for event in wrongly.exclude(participant_id__in=[each.pk for each in plan.people]):
        changes = {
            name: [STRUCK_MARK if any(date in json.dumps(day) for date in dates) else day for day in pair]
            for name, pair in event.changes.items()
        }
        if changes != event.changes:
            mentions.strike_event(event.pk, {"changes": changes})
