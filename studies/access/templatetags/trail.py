"""Tags that show the audit trail and a study's lock on any page."""

from collections.abc import Iterable
from typing import Any

from django import template
from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse

from studies.access import admin_site, audit
from studies.access.models import AuditEvent, Study
from studies.access.services import _told, _zones, downloads, history

register = template.Library()


@register.inclusion_tag("access/events.html", takes_context=True)
def events_table(
    context: template.Context, events: Iterable[AuditEvent], about: Model | None = None
) -> dict[str, Any]:
    """Events as sentences, in the zone of what the page is `about`, which its first table names."""
    request = context["request"]
    zone = _told.page_zone(request, about or getattr(request, "row", None))
    lines, named = _told.lines(request.user, events, zone), getattr(request, "named_its_zone", False)
    request.named_its_zone = named or bool(lines)
    return {"lines": lines, "zone": "" if named else _zones.name_of(zone)}


@register.inclusion_tag("access/events.html", takes_context=True)
def history_of(context: template.Context, row: Model, most: int = 10) -> dict[str, Any]:
    """The latest events of a participant or a device, and a link to the rest."""
    events = history.events_of(context["request"].user, row).select_related("user", "site")[:most]
    more = reverse("admin:access_auditevent_changelist", query={audit.model_name(row): row.pk})
    return events_table(context, events, row) | {"more": more}


@register.simple_tag(takes_context=True)
def downloads_of(
    context: template.Context, people: Iterable[Model], recordings: Iterable[Model]
) -> list[AuditEvent]:
    """Every download that held these participants' data, or these recordings."""
    events = downloads.events_holding(context["request"].user, people, recordings)
    return list(events.select_related("user", "site"))


@register.filter
def changeable(row: Model, request: HttpRequest) -> bool:
    """Whether to offer a change to one row of a list, whose other rows may be in another study."""
    return admin_site.may_change(request, row)


@register.inclusion_tag("access/locked.html", takes_context=True)
def lock_banner(context: template.Context) -> dict[str, Any]:
    user = context["request"].user
    locked = list(Study.objects.restrict(user).filter(locked=True))
    return {"locked": locked, "led": Study.objects.restrict(user.despite_lock, "manage") if locked else []}
