from typing import Any

from django import forms
from django.apps import apps
from django.contrib import admin, messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect

from studies.access import services
from studies.access.admin_base import ScopedAdmin
from studies.access.admin_site import Link, StaffRequest, page, site
from studies.access.forms import SiteForm
from studies.access.models import Site, Study
from studies.access.templatetags.onfeet import simulated


class LockForm(forms.Form):
    reason = forms.CharField(max_length=1000, help_text="It is kept in the study's history.")


@transaction.atomic
def lock(request: StaffRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(Study.objects.restrict(request.user), pk=pk)
    services.require(request.user, "manage", study)
    # The button says which is meant, so that a second click does not undo the first.
    locking = request.POST["step"] == "lock" if "step" in request.POST else not study.locked
    form = LockForm(request.POST or None, label_suffix="")
    form.fields["reason"].required = not locking
    if form.is_valid():
        services.latest(study).locked = locking
        services.save_study(request.user, study, form.cleaned_data["reason"])
        messages.success(request, f"{study} is {'locked' if locking else 'unlocked'}.")
        return redirect("admin:access_study_change", pk)
    jobs = apps.get_model("jobs.Job").objects.filter(site__study=study, finished_at=None)
    title = f"{'Lock' if locking else 'Unlock'} {study}"
    return page(
        request, "access/lock.html", title, form=form, study=study, locking=locking, unfinished=jobs.exists()
    )


site.add_page("access/study/<int:pk>/lock/", lock, "lock_study")
site.add_link(Link(80, "Settings", "access_study_changelist", "Study", needs=None))
site.add_link(Link(81, "Sites", "access_site_changelist", "Study", needs="manage"))


@admin.register(Study)
class StudyAdmin(ScopedAdmin):
    lede = "Open a study for its name and its rule for a usable day."
    empty = "A study holds your sites, your participants and the rule for a usable day."
    change_form_template = "access/study.html"
    list_display = ["name", "usable_day", "state"]
    fieldsets = [
        (None, {"fields": ["name", "require_second_factor"]}),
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
