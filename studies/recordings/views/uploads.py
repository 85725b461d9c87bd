"""The pages on a card's way in: upload, results, the inbox's answers and corrections."""

from pathlib import PurePosixPath
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_POST

from analysis import limits
from studies.access.admin_site import (
    REFUSALS,
    StaffRequest,
    go_back,
    may,
    page,
    show_refusal_in,
    showing_refusal,
)
from studies.access.forms import is_whole_number
from studies.access.models import User
from studies.access.services import edit_conflicts
from studies.access.services.records import lock_and_reload, require
from studies.cohort.models import Participant
from studies.recordings.forms import MatchForm, UploadForm
from studies.recordings.models import (
    Day,
    InboxItem,
    Outcome,
    Purpose,
    RawFile,
    Recording,
    ShiftReport,
    Upload,
)
from studies.recordings.services.derive import shift_reports
from studies.recordings.services.ingest import uploads
from studies.recordings.services.match import _card_answers, _questions, joins, matching
from studies.recordings.services.storage import raw_files
from studies.recordings.templatetags.recordings import heading


def upload(request: StaffRequest) -> HttpResponse:
    if not may(request, "change"):
        raise PermissionDenied
    form = UploadForm(request.user)
    return page(
        request,
        "recordings/upload.html",
        "Upload a card",
        form=form,
        sites=form.fields["site"].queryset.select_related("study"),  # type: ignore[attr-defined]
        participants=Participant.objects.restrict(request.user, "change").values("pk", "code", "site"),
        limits=limits,
    )


def results(request: StaffRequest) -> HttpResponse:
    """What came of the uploads given as `id`: the loose files of one card are an upload each."""
    ids = {int(pk) for pk in request.GET.getlist("id") if is_whole_number(pk)}
    sent = list(Upload.objects.restrict(request.user).filter(pk__in=ids).order_by("pk"))
    if not sent or len(sent) < len(ids):
        raise Http404
    recordings = Recording.objects.filter(outcomes__upload__in=sent)
    return page(
        request,
        "recordings/results.html",
        "What came of the upload",
        sent=sent,
        outcomes=Outcome.objects.restrict(request.user).filter(upload__in=sent),
        **_progress(request, sent, recordings),
    )


def result(request: StaffRequest, pk: int) -> HttpResponse:
    """What came of one recording, after an answer or a correction."""
    recording = get_object_or_404(Recording.objects.restrict(request.user), pk=pk)
    progress = _progress(request, [recording.upload], Recording.objects.filter(pk=pk))
    return page(request, "recordings/results.html", heading(recording), recording=recording, **progress)


def _progress(request: StaffRequest, sent: list[Upload], recordings: QuerySet[Recording]) -> dict[str, Any]:
    statuses = [uploads.status(request.user, each) for each in sent]
    working = [status for status in statuses if status.state == "processing"]
    days = Day.objects.restrict(request.user).filter(sessions__recordings__in=recordings).distinct()
    questions = Recording.objects.restrict(request.user).filter(pk__in=recordings).exclude(reason="")
    return {
        "step": working[0].step if working else "",
        "progress": sum(status.progress for status in statuses) / len(statuses),
        "failed_jobs": list(dict.fromkeys(job for status in statuses for job in status.failed_jobs)),
        "days": days.select_related("participant", "site__study"),
        "matched": recordings.exclude(ruled_out=[]).exclude(date=None),
        "calibrations": recordings.filter(purpose=Purpose.CALIBRATION, set_aside=False).exists(),
        "questions": questions.select_related("participant", "site"),
    }


@require_POST
def discard(request: StaffRequest, pk: int) -> HttpResponse:
    unfinished = get_object_or_404(Upload.objects.restrict(request.user), pk=pk)
    with showing_refusal(request):
        uploads.cancel(request.user, unfinished)
        messages.success(request, f"The unfinished upload of {unfinished} was discarded.")
    return redirect("admin:recordings_upload_changelist")


@require_POST
def answer(request: StaffRequest, pk: int) -> HttpResponse:
    recording = get_object_or_404(Recording.objects.restrict(request.user), pk=pk)
    choice, if_occupied = request.POST.get("choice", ""), request.POST.get("if_occupied", "ask")
    whole = [int(each) for each in request.POST.getlist("all") if is_whole_number(each)]
    with showing_refusal(request):
        try:
            if whole:
                _card_answers.answer_all(request.user, recording, whole, choice, if_occupied)
            else:
                _card_answers.answer_one(request.user, recording, choice, if_occupied)
        except joins.Occupied as warning:
            context = {"choice": choice, "whole": whole, "occupied": warning}
            return page(request, "recordings/answer_occupied.html", heading(recording), **context)
        url = reverse("admin:result", args=[pk])
        if whole:
            sent = Recording.objects.restrict(request.user).filter(pk__in=whole).values_list("upload")
            url = reverse("admin:results", query=[("id", each) for (each,) in sorted(set(sent))])
        messages.success(request, format_html('Saved: {}. <a href="{}">See the result</a>', choice, url))
    return go_back(request)


@require_POST
def choose_shift(request: StaffRequest, pk: int) -> HttpResponse:
    report = get_object_or_404(ShiftReport.objects.restrict(request.user), pk=pk)
    with showing_refusal(request):
        shift_reports.choose(request.user, report, request.POST.get("choice", ""))
        messages.success(request, f"Saved: the answers of {report.participant} are now on that shift.")
    return go_back(request)


@transaction.atomic
def correct(request: StaffRequest, recording: Recording) -> HttpResponse:
    try:
        require(request.user.despite_lock, "change", recording)
    except PermissionDenied:
        return redirect("admin:result", recording.pk)
    form = MatchForm(request.POST or None, request.user.despite_lock, lock_and_reload(recording))
    edit_conflicts.guard(form, request.user, [recording])
    occupied = None
    if form.is_valid():
        try:
            if_occupied = request.POST.get("if_occupied", "ask")
            matching.match(request.user, recording, **form.answer, if_occupied=if_occupied)
            return redirect("admin:result", recording.pk)
        except joins.Occupied as warning:
            occupied = warning
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
        recording.refresh_from_db()  # Nothing was saved.
    may_erase = recording.set_aside and Recording.objects.restrict(request.user, "manage").contains(recording)
    context = {"form": form, "recording": recording, "may_erase": may_erase, "occupied": occupied}
    return page(request, "recordings/correct.html", heading(recording), **context)


def download(request: StaffRequest, pk: int) -> HttpResponse:
    raw = get_object_or_404(RawFile.objects.restrict(request.user), pk=pk)
    try:
        data = raw_files.download(request.user, raw)
    except raw_files.Damaged as error:
        messages.error(request, str(error))
        return redirect("admin:index")
    disposition = content_disposition_header(as_attachment=True, filename=PurePosixPath(raw.name).name)
    return HttpResponse(data, "application/octet-stream", headers={"Content-Disposition": disposition})


def count_inbox(user: User) -> int:
    return _questions.count(InboxItem.objects.restrict(user)) + shift_reports.waiting(user).count()
