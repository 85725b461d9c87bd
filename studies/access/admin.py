from typing import Any

from django.contrib import admin
from django.utils.html import format_html_join
from django.utils.text import capfirst

from studies.access import colleagues, services
from studies.access.admin_base import ReadOnlyAdmin, ScopedAdmin
from studies.access.admin_filters import SiteFilter
from studies.access.admin_site import Link, site
from studies.access.forms import MembershipForm, NewMemberForm, SiteForm
from studies.access.models import AuditEvent, Membership, Site, Study
from studies.access.scoping import Role
from studies.access.templatetags.onfeet import local_time, simulated

KEYS = ("study", "site", "sites", "user", "participant")  # The audit trail holds their ids, not their names.

site.add_link(Link(80, "Settings", "access_study_changelist", "Study", needs=None))
site.add_link(Link(81, "Sites", "access_site_changelist", "Study", needs="manage"))
site.add_link(Link(82, "Colleagues", "access_membership_changelist", "Study", needs="manage"))
site.add_link(Link(83, "History", "access_auditevent_changelist", "Study"))


@admin.register(Study)
class StudyAdmin(ScopedAdmin):
    lede = "Open a study for its name and its rule for a usable day."
    empty = "A study holds your sites, your participants and the rule for a usable day."
    list_display = ["name", "usable_day", "state"]
    fieldsets = [
        (None, {"fields": ["name"]}),
        (
            "A usable day",
            {
                "description": "A change here judges all the study's days again.",
                "fields": ["min_wear_h", "min_coverage", "max_failed_sensors", "count_one_foot"],
            },
        ),
        (
            "Short and long bouts",
            {
                "classes": ["collapse"],
                "fields": [(f"{kind}_short_s", f"{kind}_long_s") for kind in ("sit", "stand", "walk")],
            },
        ),
    ]

    @admin.display(description="A usable day")
    def usable_day(self, study: Study) -> str:
        return f"At least {study.min_wear_h:g} h of wear, covering {study.min_coverage:.0%} of the day"

    @admin.display(description="")
    def state(self, study: Study) -> str:
        return simulated(study) or ("Locked" if study.locked else "")

    def has_add_permission(self, request: Any) -> bool:
        return bool(request.user.is_superuser)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return False

    def save_model(self, request: Any, obj: Study, form: Any, change: bool) -> None:
        services.save_study(request.user, obj)


@admin.register(Site)
class SiteAdmin(ScopedAdmin):
    lede = "Each place where data is collected. Coordinators see only their own."
    empty = "Add the hospital, ward or workplace where the insoles are handed out."
    form = SiteForm
    fields = ["study", "name", "time_zone"]
    list_display = ["name", "time_zone", "study"]


@admin.register(Membership)
class MembershipAdmin(ScopedAdmin):
    lede = "Who can log in to the study, and what they may do."
    list_title, noun = "Colleagues", "colleague"
    form = MembershipForm
    fields = ["study", "user", "role", "sites"]
    readonly_fields = ["user"]
    list_display = ["user", "role", "their_sites", "study"]
    list_select_related = ["user", "study"]
    search_fields = ["user__username"]

    def their_sites(self, membership: Membership) -> str:
        return "All" if membership.role == Role.LEAD else ", ".join(map(str, membership.sites.all()))

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).prefetch_related("sites")

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        return self.fields if obj else ["study", "username", "password", "role", "sites"]

    def get_form(self, request: Any, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        return super().get_form(request, obj, change, form=self.form if obj else NewMemberForm, **kwargs)

    def save_model(self, request: Any, obj: Membership, form: Any, change: bool) -> None:
        answers = form.cleaned_data
        if change:
            services.save_membership(request.user, obj, answers["sites"])
        else:
            colleagues.add(request.user, obj, answers["sites"], answers["account"], answers["password"])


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
