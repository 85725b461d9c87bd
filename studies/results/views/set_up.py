"""The guided set-up. Its step follows from what the study has, so it can be left and resumed."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from studies.access.admin_site import REFUSALS, StaffRequest, page, show_refusal_in
from studies.access.forms import is_whole_number
from studies.access.models import Study, User
from studies.cohort.forms.protocol import ProtocolForm
from studies.cohort.models import Protocol
from studies.results.forms import NewSiteForm, StudyNameForm, UsableDayForm
from studies.results.services import set_up

STEPS = {
    "study": "Name the study",
    "sites": "Add its sites",
    "protocol": "Set the protocol",
    "colleagues": "Invite your colleagues",
}


def unfinished(user: User) -> QuerySet[Study]:
    """Studies that have neither a protocol nor, as one made through the API may, any participant."""
    return Study.objects.restrict(user, "manage").filter(protocol=None, participants=None, locked=False)


def show(request: StaffRequest) -> HttpResponse:
    user, wanted = request.user, request.GET.get("study", "")
    if not wanted:
        begun = None if request.method == "POST" else unfinished(user).first()
        if begun:
            return _go_to(begun)
        return _study(request) if user.is_superuser else redirect("admin:index")
    is_id = is_whole_number(wanted)
    study = get_object_or_404(Study.objects.restrict(user, "manage"), pk=wanted if is_id else 0)
    if request.GET.get("step") == "sites" or not study.sites.exists():
        return _sites(request, study)
    if not Protocol.objects.filter(study=study).exists():
        return _protocol(request, study)
    return _step(request, "colleagues", study)


def _study(request: StaffRequest) -> HttpResponse:
    form = StudyNameForm(request.POST or None, label_suffix="")
    if form.is_valid():
        return _go_to(set_up.begin_study(request.user, **form.cleaned_data))
    return _step(request, "study", None, form=form)


def _sites(request: StaffRequest, study: Study) -> HttpResponse:
    sites = list(study.sites.select_related("target").order_by("pk"))
    is_last = "another" not in request.POST
    if request.POST and is_last and sites and not (request.POST.get("name") or request.POST.get("target")):
        return _go_to(study)
    initial = {"time_zone": sites[-1].time_zone} if sites else {}
    form = NewSiteForm(request.POST or None, initial=initial, label_suffix="")
    if form.is_valid():
        try:
            set_up.add_site(request.user, study, **form.cleaned_data)
            return _go_to(study) if is_last else _go_to(study, step="sites")
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
    return _step(request, "sites", study, form=form, sites=sites)


def _protocol(request: StaffRequest, study: Study) -> HttpResponse:
    form = ProtocolForm(request.POST or None, Protocol(study=study))
    rule = UsableDayForm(request.POST or None, instance=study, label_suffix="")
    if all([form.is_valid(), rule.is_valid()]):
        try:
            set_up.adopt_protocol(request.user, rule.instance, form.instance, **form.answer)
            return _go_to(study)
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
    return _step(request, "protocol", study, form=form, rule=rule)


def _step(request: StaffRequest, step: str, study: Study | None, **context: Any) -> HttpResponse:
    place = list(STEPS).index(step)
    context |= {"step": step, "place": place, "steps": STEPS.values(), "study": study}
    return page(request, "results/set_up.html", STEPS[step], **context)


def _go_to(study: Study, **query: str) -> HttpResponse:
    return redirect(reverse("admin:set_up", query={"study": study.pk, **query}))
