from typing import Any

from django.contrib import admin
from django.utils.html import format_html_join
from django.utils.text import capfirst

from studies.access.admin_base import ReadOnlyAdmin
from studies.access.admin_filters import SiteFilter
from studies.access.admin_site import Link, site
from studies.access.models import AuditEvent
from studies.access.templatetags.onfeet import local_time

KEYS = ("study", "site", "sites", "user", "participant")  # The audit trail holds their ids, not their names.

site.add_link(Link(83, "History", "access_auditevent_changelist", "Study"))


@admin.register(AuditEvent)
class AuditEventAdmin(ReadOnlyAdmin):
    lede = "Who did what, and when. Nobody can change this list."
    list_title = "History"
    list_display = ["when", "who", "what", "details"]
    fields = ["when", "who", "what", "details"]
    list_display_links = None
    list_filter = [SiteFilter]
    list_select_related = ["user", "site"]
    search_fields = ["label", "user__username"]

    def when(self, event: AuditEvent) -> str:
        return local_time(event.at, event.site)

    def who(self, event: AuditEvent) -> str:
        return str(event.user or "OnFeet")

    def what(self, event: AuditEvent) -> str:
        return f"{capfirst(event.action)} {event.model}: {event.label}"

    def details(self, event: AuditEvent) -> str:
        lines = (
            (
                name.replace("_", " ") + " id" * (name in KEYS),
                _value(new) if old is None else f"{_value(old)} → {_value(new)}",
            )
            for name, (old, new) in event.changes.items()
        )
        return format_html_join("", "<small>{}: {}</small>", lines)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name.replace('_', ' ')} {each}" for name, each in value.items())
    return "empty" if value in (None, "", []) else str(value)
