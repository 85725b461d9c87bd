"""The pages that show what an erasure, or striking a former code, would take, and ask a lead to confirm."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from studies.access.admin_site import REFUSALS, StaffRequest, may, page, show_refusal_in, showing_refusal
from studies.access.models import AuditEvent
from studies.access.services.records import require
from studies.cohort.models import Participant
from studies.recordings.models import Recording
from studies.results.services.erasure import devices, erasing, former_codes
from studies.results.services.erasure.mentions import Mentions


class ConfirmForm(forms.Form):
    code = forms.CharField(widget=forms.TextInput({"autocomplete": "off"}))


def participant(request: StaffRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(Participant.objects.restrict(request.user), pk=pk)
    return _erase(request, person, person.code, reverse("admin:participant", args=[pk]))


def recording(request: StaffRequest, pk: int) -> HttpResponse:
    stray = get_object_or_404(Recording.objects.restrict(request.user), pk=pk)
    back = reverse("admin:recordings_recording_change", args=[pk])
    with showing_refusal(request):
        return _erase(request, stray, erasing.STRAY_WORD, back)
    return redirect(back)


def _erase(request: StaffRequest, subject: Participant | Recording, word: str, back: str) -> HttpResponse:
    form = ConfirmForm(request.POST if request.method == "POST" else None, label_suffix="")
    form.fields["code"].label = f"Type {word} to confirm"
    if form.is_valid():
        try:
            typed, as_shown = form.cleaned_data["code"], request.POST.get("plan", "")
            erasing.erase(request.user, subject, typed, as_shown, _answers(request))
            messages.success(request, "It is erased. Backups made before now still hold it.")
            return redirect("admin:index")
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
    plan = erasing.preview(request.user, subject)
    doomed = erasing.rows_to_delete(plan)
    context = {"plan": plan, "counts": erasing.counts(doomed), "releases": erasing.releases_to_delete(doomed)}
    context["classifiers"] = erasing.classifiers_to_retire(plan)
    worn = devices.past_wear(request.user, plan)
    context["devices"] = [(each, devices.new_condition(each)) for each in worn if each.warning]
    context |= _doubts(request, erasing.find_mentions(plan, doomed))
    return page(request, "erasure/erase.html", f"Erase {subject}", form=form, back=back, **context)


def list_former_codes(request: StaffRequest) -> HttpResponse:
    if not may(request, "manage"):
        raise PermissionDenied("Only a study's lead can remove a former code.")
    codes = former_codes.of_studies_led(request.user)
    return page(request, "erasure/former_codes.html", "Former codes", codes=codes)


def strike(request: StaffRequest, pk: int) -> HttpResponse:
    event = get_object_or_404(AuditEvent.objects.restrict(request.user), pk=pk)
    require(request.user, "manage", event.study)
    with showing_refusal(request):
        if request.method == "POST":
            former_codes.strike(request.user, event, _answers(request))
            messages.success(
                request, "The code was removed from the history. Backups made before now still hold it."
            )
        else:
            code, mentions = former_codes.preview(request.user, event)
            doubts = _doubts(request, mentions)
            return page(request, "erasure/strike.html", "Remove a former code", code=code, **doubts)
    return redirect("admin:former_codes")


def _answers(request: StaffRequest) -> dict[str, bool]:
    ticked = set(request.POST.getlist("ticked"))
    return {key: key in ticked for key in request.POST.get("listed", "").split()}


def _doubts(request: StaffRequest, mentions: Mentions) -> dict[str, Any]:
    """The context of "erasure/doubts.html". Ticks that were sent are kept."""
    answers = _answers(request)
    return {"doubts": [(each, answers.get(each.key, each.likely)) for each in mentions.doubtful]}
