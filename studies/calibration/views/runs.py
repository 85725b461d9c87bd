"""The pages that begin and time a run, record a change of shoes, and edit the study's protocol."""

from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from analysis.core.calibration_protocols import BUILT_IN
from studies.access.admin_site import (
    REFUSALS,
    StaffRequest,
    chosen_study,
    page,
    refusal_messages,
    showing_refusal,
)
from studies.access.forms import is_whole_number
from studies.access.models import Study
from studies.access.services import edit_conflicts
from studies.calibration.forms import CuesForm, ShoesForm, StepsForm
from studies.calibration.models import Calibration
from studies.calibration.services import runs, validity
from studies.cohort.models import Participant
from studies.recordings.models import ShoeChange


def calibrate(request: StaffRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(Participant.objects.restrict(request.user, "change"), pk=pk)
    if request.method == "POST":
        with showing_refusal(request):
            run = runs.begin(request.user, person, request.POST.get("protocol", ""))
            return redirect("admin:calibration", run.pk)
    return page(
        request,
        "calibration/begin.html",
        f"Calibrate {person}",
        person=person,
        protocols=runs.protocols(request.user, person.study),
        leads=Study.objects.restrict(request.user, "manage").contains(person.study),
    )


def timer(request: StaffRequest, run: Calibration) -> HttpResponse:
    stored = {
        "key": f"onfeet-calibration-{run.pk}-{run.created_at.timestamp()}",
        "url": reverse("admin:calibration_cues", args=[run.pk]),
        "steps": [step._asdict() for step in run.step_list],
        "cues": run.cues,
        "started_at": run.started_at,
        "max_run_s": runs.MAX_RUN_S,
        "max_cues": runs.MAX_CUES,
    }
    return page(request, "calibration/timer.html", str(run), run=run, stored=stored)


@require_POST
def cues(request: StaffRequest, pk: int) -> HttpResponse:
    """Take the cues that the timer's script sends."""
    run = get_object_or_404(Calibration.objects.restrict(request.user, "change"), pk=pk)
    form = CuesForm(request.POST)
    try:
        if not form.is_valid():
            raise ValidationError("The cues could not be read. Reload the page.")
        runs.record(request.user, run, form.cleaned_data["started_at"], form.cleaned_data["cues"])
    except REFUSALS as refusal:
        return JsonResponse({"detail": " ".join(refusal_messages(refusal))}, status=409)
    return JsonResponse({"cues": len(run.cues)})


@require_POST
def shoes(request: StaffRequest, pk: int) -> HttpResponse:
    """Record a change of shoes, or take one back."""
    person = get_object_or_404(Participant.objects.restrict(request.user, "change"), pk=pk)
    form = ShoesForm(request.POST)
    with showing_refusal(request):
        mistaken = request.POST.get("take_back", "")
        if is_whole_number(mistaken):
            theirs = ShoeChange.objects.restrict(request.user, "change").filter(participant=person)
            validity.take_back(request.user, get_object_or_404(theirs, pk=mistaken))
        elif form.is_valid():
            validity.change_shoes(request.user, person, form.cleaned_data["date"])
        else:
            raise ValidationError("Give the date of their first shift in the other shoes.")
        messages.success(request, "Saved. Their days are being worked out again.")
    return redirect(reverse("admin:participant", args=[pk], fragment="calibrations"))


def protocol(request: StaffRequest) -> HttpResponse:
    study, studies = chosen_study(request, "manage", despite_lock=True)
    if study is None:
        raise PermissionDenied("Only a study's lead can edit its calibration protocol.")
    own = runs.own_protocol(request.user, study)
    copied = BUILT_IN.get(request.GET.get("from", ""), own.value if own.pk else BUILT_IN["short"])
    posted = request.POST if request.method == "POST" else None
    steps = StepsForm(posted, initial=None if posted else [step._asdict() for step in copied.steps])
    if steps.is_valid():
        with showing_refusal(request):
            runs.save_protocol(request.user, study, steps.steps, request.POST.get(edit_conflicts.FIELD))
            messages.success(request, "Saved. Calibrations that were begun earlier keep their steps.")
            return redirect(reverse("admin:calibration_protocol", query={"study": study.pk}))
    context = {"study": study, "studies": studies, "built_in": BUILT_IN, "as_shown": edit_conflicts.etag(own)}
    context["own_steps"] = own.value.steps if own.pk else []
    context["read_only"] = study.locked and request.user.is_browsing
    return page(request, "calibration/protocol.html", "Calibration protocol", steps=steps, **context)
