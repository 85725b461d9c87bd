"""The admin pages of a study's settings and of its sites."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from studies.access.admin_base import ScopedAdmin
from studies.access.admin_site import user_of
from studies.access.forms import SiteForm, StudyForm
from studies.access.models import Site, Study
from studies.access.services import colleagues, records
from studies.access.templatetags.onfeet import simulated


@admin.register(Study)
class StudyAdmin(ScopedAdmin):
    list_title = "Settings"
    lede = "Open a study for its name and its rule for a usable day."
    empty = "A study holds your sites, your participants and the rule for a usable day."
    form = StudyForm
    change_form_template = "access/study.html"
    list_display = ["name", "usable_day", "state"]
    fieldsets = [
        (None, {"fields": ["name", "require_second_factor"]}),
        (
            "A usable day",
            {
                "description": "If you change these, every day in the study gets its verdict again.",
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

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        """With one study there is nothing to choose, so its settings open at once."""
        studies = self.get_queryset(request)[:2]
        if len(studies) == 1:
            return redirect("admin:access_study_change", studies[0].pk)
        may_begin = self.has_add_permission(request)
        return super().changelist_view(request, {} if studies or may_begin else {"why_empty": "no study"})

    def has_add_permission(self, request: HttpRequest) -> bool:
        return bool(request.user.is_superuser)

    def has_delete_permission(self, request: HttpRequest, obj: Study | None = None) -> bool:
        return False

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        led = Study.objects.restrict(user_of(request).despite_lock, "manage")
        context["may_lock"] = context["original"] in led
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Study, form: forms.ModelForm, change: bool) -> None:
        records.save_study(user_of(request), obj)


@admin.register(Site)
class SiteAdmin(ScopedAdmin):
    lede = "Each place where data is collected. Coordinators see only their own."
    empty = "Add the hospital, ward or workplace where the insoles are handed out."
    empty_needs = "manage"
    form = SiteForm
    change_form_template = "access/site.html"
    fields = ["study", "name", "time_zone"]
    list_display = ["name", "time_zone", "study"]

    def delete_model(self, request: HttpRequest, obj: Site) -> None:
        colleagues.delete_site(user_of(request), obj)
