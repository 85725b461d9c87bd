"""The history as pages tell it: a sentence for each event, in one time zone, with the detail apart."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.apps import apps
from django.http import HttpRequest

from studies.access.forms import is_whole_number
from studies.access.models import AuditEvent, Site, User
from studies.access.services import _sentences, history


class Line(NamedTuple):
    entry: history.Entry
    when: str
    sentence: str


def lines(user: User, events: Iterable[AuditEvent], zone: ZoneInfo) -> list[Line]:
    events = list(events)
    kits = _kits_before_swaps(user, events)
    before = [
        AuditEvent(model="assignment", changes={name: [None, value] for name, value in kit.items()})
        for kit in kits.values()
    ]
    names = history._names(user, events + before)
    return [
        Line(entry, _when(entry.event.at, zone), _sentence(entry, names, kits.get(entry.event.pk, {})))
        for entry in history._entries(user, events, names)
    ]


def page_zone(request: HttpRequest, about: Any = None) -> ZoneInfo:
    """Return the zone of a page's history: that of the site that the page is about, or the user's first."""
    if not hasattr(request, "history_zone"):
        site = about if isinstance(about, Site) else getattr(about, "site", None) or _filtered_site(request)
        request.history_zone = site.zone if site else ZoneInfo("UTC")  # type: ignore[attr-defined]
    return request.history_zone  # type: ignore[attr-defined]


def _filtered_site(request: HttpRequest) -> Site | None:
    sites = Site.objects.restrict(request.user).order_by("pk")
    for name in ("site", "participant", "device", "study"):
        if is_whole_number(pk := request.GET.get(name, "")):
            if name in ("site", "study"):
                chosen = sites.filter(**{"pk" if name == "site" else name: pk})
            else:
                chosen = sites.filter(
                    pk__in=apps.get_model("cohort", name).objects.filter(pk=pk).values("site")
                )
            return chosen.first() or sites.first()
    return sites.first()


def _when(moment: dt.datetime, zone: ZoneInfo) -> str:
    local = moment.astimezone(zone)
    return f"{local.day} {local:%b %Y, %H:%M}"


def _sentence(entry: history.Entry, names: history.Names, kit_before: dict[str, Any]) -> str:
    event = entry.event
    model, fields = history._models().get(event.model), history._fields(event.model)
    text = _sentences.sentence(
        _sentences.Facts(
            event,
            noun=str(model._meta.verbose_name) if model else event.model,
            title=lambda name: str(fields[name].verbose_name) if name in fields else "",
            value=lambda name, value: history._value(value, fields.get(name), names),
            kit_before=kit_before,
        )
    )
    # What a reader of a download asks first.
    privacy = [each.lower() for each in entry.changes if each in ("De-identified", "Not de-identified")]
    return ", ".join([text, *privacy])


def _kits_before_swaps(user: User, events: list[AuditEvent]) -> dict[int, dict[str, Any]]:
    """Return the fields of the hand-out that each swap ended, by the id of the event that began the next.

    A swap is two events, and neither holds the old devices. The wearer's earlier events do.
    """
    swaps = {each.pk: each for each in events if each.action == "swap" and "from_date" in each.changes}
    if not swaps:
        return {}
    wearers = {each.participant_id for each in swaps.values()}
    trail = AuditEvent.objects.restrict(user).filter(model="assignment", participant_id__in=wearers)
    kits: dict[int, dict[str, Any]] = defaultdict(dict)
    ended: dict[int | None, dict[str, Any]] = {}
    found = {}
    for event in trail.filter(pk__lte=max(swaps)).order_by("pk"):
        kit = kits[event.object_id]
        kit.update({name: new for name, (_, new) in event.changes.items()})
        if event.action == "swap" and "from_date" not in event.changes:
            ended[event.participant_id] = dict(kit)
        elif event.action == "swap":
            old = ended.pop(event.participant_id, {})
            if event.pk in swaps and "number" in old:
                found[event.pk] = {name: old.get(name) for name in (*_sentences.PLACES, "number")}
    return found
