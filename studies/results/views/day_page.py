"""One day: its page, the signals behind it, and its correction."""

import re
from math import isnan
from typing import Any

import numpy as np
from django.contrib import messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.db import transaction
from django.http import Http404, HttpResponse, JsonResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh
from numpy.typing import NDArray

from analysis.core import clock_mapping
from analysis.core.activity import KINDS
from analysis.core.recording import Foot
from analysis.reporting.day import _measures, charts, clock, figures
from analysis.sensors.faults import Fault
from analysis.workday import summary
from studies.access.admin_site import (
    REFUSALS,
    StaffRequest,
    page,
    show_refusal_in,
    showing_refusal,
    site,
)
from studies.access.services import edit_conflicts
from studies.access.services.records import require
from studies.cohort.models import Participant
from studies.jobs.models import Job
from studies.recordings.models import Day, Recording, Session
from studies.recordings.services import queue
from studies.recordings.services.annotate import corrections as reviewing
from studies.recordings.services.annotate import envelope
from studies.recordings.services.derive import day_csv
from studies.recordings.services.match import joins
from studies.recordings.services.storage import raw_files
from studies.results.forms import DayForm, WindowForm
from studies.results.models import Review, review_key
from studies.results.services import days
from studies.results.views import _day_visit, day_answers, day_review

POINTS = 700  # About one for each pixel across.
LOOSELY_ALIGNED = ("movement", "clock", "partly", "mismatch")
LOOKS = {
    kind.label: {"name": charts.NAMES[kind], "colour": charts.COLOURS[kind], "height": charts.HEIGHTS[kind]}
    for kind in KINDS
}


def show(request: StaffRequest, day: Day, refused: day_review.ReviewForm | None = None) -> HttpResponse:
    """Show a day. `refused` is a form from `amend`, to be shown again with its errors."""
    rebuilds = Job.objects.restrict(request.user).filter(name=queue.REBUILD, subject_id=day.participant_id)
    rebuild = rebuilds.first()
    if "reload_when_done" in request.GET:
        return HttpResponse(status=204) if rebuild and not rebuild.finished else HttpResponseClientRefresh()
    row, activity = day.row, day.activity
    start = day.origin
    faults = [Fault(**fault) for fault in day.faults]
    sessions = day.sessions.order_by("day_start_s").prefetch_related("placements__recording__raw_file")
    theirs = Day.objects.restrict(request.user).filter(participant=day.participant_id)
    ids = list(theirs.values_list("pk", flat=True))
    place = ids.index(day.pk)
    that_day = Recording.objects.restrict(request.user).filter(participant=day.participant_id, date=day.date)
    return page(
        request,
        "results/day.html",
        str(day),
        day=day,
        subject=day,
        span_s=len(activity),
        earlier=ids[place + 1] if place + 1 < len(ids) else None,
        later=ids[place - 1] if place else None,
        totals=figures.totals(row),
        facts=[*_measures.movement(row), *_measures.load(row)],
        quality=_measures.quality(row),
        doubts=dict.fromkeys(doubt for s in sessions for doubt in _doubts(s)),
        bouts=_measures.bouts(row),
        bout_limits=_bout_limits(day),
        sees_participant=Participant.objects.restrict(request.user).contains(day.participant),
        digest=day.reasons_digest,
        review=Review.objects.restrict(request.user)
        .filter(**review_key(day), digest=day.reasons_digest)
        .first(),
        rebuild=rebuild,
        reloads="amended" in request.GET and rebuild and not rebuild.finished,  # Else it could undo typing.
        questions=that_day.exclude(reason="").select_related("participant", "site"),
        hourly_bars=charts.hourly_bars(day.hours, start),
        health=charts.sensor_health(
            [each for s in sessions for each in _covered(s)], faults, len(activity), start
        ),
        faults=figures.faults(faults, start),
        sessions=[
            {
                "id": s.pk,
                "period": clock.period(start, s.day_start_s or 0, (s.day_start_s or 0) + s.duration_s),
                "alignment": figures.alignment(s.summary),
                "notes": s.summary["notes"],
                "recordings": [each.recording for each in s.placements.all()],
            }
            for s in sessions
        ],
        **_day_visit.context(request.user, day),
        **day_answers.context(request.user, day),
        **day_review.context(request.user, day, refused),
    )


def _doubts(session: Session) -> list[str]:
    """What was odd in a session's files or alignment, which no tab may hide."""
    aligned_by, notes = session.summary["aligned_by"], session.summary["notes"]
    alignment = figures.ALIGNED_BY[aligned_by] if aligned_by in LOOSELY_ALIGNED else ""
    return [each for each in (alignment, notes) if each]


def _bout_limits(day: Day) -> list[tuple[str, str, str]]:
    """Each activity's limits of a short and a long bout, as they were when the day was worked out."""
    found = re.findall(r"\b(sit|stand|walk)_s=(\d+)/(\d+)", day.settings)
    return [(str(LOOKS[label]["name"]), short_s, long_s) for label, short_s, long_s in found]


def _covered(session: Session) -> list[tuple[Foot, float, float]]:
    return [
        stretch
        for each in session.placements.all()
        for stretch in charts.recorded_stretches(
            "right" if each.recording.foot == "right" else "left",
            clock_mapping.Placement(**each.clock),
            each.recording.duration_s,
            session.day_start_s or 0,
        )
    ]


def signals(request: StaffRequest, pk: int) -> JsonResponse:
    """What the zoom draws for one stretch of the day."""
    day = get_object_or_404(Day.objects.restrict(request.user), pk=pk)
    window, activity, start = WindowForm(request.GET), day.activity, day.origin
    from_s, to_s = (window.cleaned_data[name] if window.is_valid() else 0 for name in ("from_s", "to_s"))
    if not from_s < to_s <= len(activity):
        return JsonResponse({"detail": "That stretch is not within the day. Reload the page."}, status=400)
    try:
        envelopes = envelope.of_day(day, from_s, to_s, POINTS)
    except raw_files.Damaged as error:
        return JsonResponse({"detail": str(error)}, status=409)
    bouts = [bout for bout in summary.bouts(activity) if bout["end_s"] > from_s and bout["start_s"] < to_s]
    ends = [clock.label(start, at_s, seconds=True) for at_s in (from_s, to_s)]
    return JsonResponse(
        {
            "period": " to ".join(ends),
            "ends": ends,
            "ticks": clock.ticks(start, from_s, to_s),
            "thinned": any(each.thinned for each in envelopes),
            "bouts": [bout | LOOKS[bout["activity"]] for bout in bouts],
            "recordings": [_lines(each) for each in envelopes],
        }
    )


def _lines(found: envelope.Envelope) -> dict[str, Any]:
    """A thinned line runs through each stretch's least and greatest value in turn."""
    times = 2 if found.thinned else 1
    channels = [
        {"kind": c.kind, "name": c.name, "unit": c.unit, "values": _numbers(np.c_[c.low, c.high][:, :times])}
        for c in found.channels
    ]
    return {
        "foot": found.recording.foot,
        "time_s": _numbers(found.time_s.repeat(times)),
        "channels": channels,
    }


def _numbers(values: NDArray[Any]) -> list[float | None]:
    return [None if isnan(value) else value for value in values.astype(float).round(3).ravel().tolist()]


@transaction.atomic
def correct(request: StaffRequest, pk: int) -> HttpResponse:
    """Move a day to another participant or date."""
    day = get_object_or_404(Day.objects.restrict(request.user), pk=pk)
    require(request.user, "change", day)
    form = DayForm(request.POST or None, request.user, day)
    edit_conflicts.guard(form, request.user, Recording.objects.filter(sessions__day=day))
    occupied = None
    if form.is_valid():
        try:
            if_occupied = request.POST.get("if_occupied", "ask")
            first = days.move_day(request.user, day, **form.cleaned_data, if_occupied=if_occupied)
            return redirect("admin:result", first.pk)
        except joins.Occupied as warning:
            occupied = warning
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
    context = {"form": form, "day": day, "occupied": occupied}
    return page(request, "results/correct.html", f"Correct {day}", **context)


@require_POST
def amend(request: StaffRequest, pk: int) -> HttpResponse:
    """Correct a stretch, trim the day or overrule its verdict, or take one of these back."""
    day = get_object_or_404(Day.objects.restrict(request.user), pk=pk)
    require(request.user, "change", day)
    form_class = day_review.FORMS.get(request.POST.get("do", ""))
    if form_class:
        form = form_class(day, request.POST)
        if not form.is_valid():
            return show(request, day, form)
        try:
            getattr(reviewing, form.name)(request.user, day, **form.cleaned_data)
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
            return show(request, day, form)
    for made in reviewing.changes_to(request.user, day):
        if day_review.key(made.row) == request.POST.get("take_back"):
            with showing_refusal(request):
                reviewing.take_back(request.user, day, made.row)
    return redirect(reverse("admin:recordings_day_change", args=[day.pk], query={"amended": 1}))


@require_POST
def review(request: StaffRequest, pk: int) -> HttpResponse:
    """Mark the day as looked at."""
    day = get_object_or_404(Day.objects.restrict(request.user), pk=pk)
    with showing_refusal(request):
        days.review_day(request.user, day, request.POST.get("digest", ""))
        messages.success(request, f"Marked as looked at: {day}.")
        return redirect("admin:index")
    return redirect("admin:recordings_day_change", day.pk)


def days_csv(request: StaffRequest) -> StreamingHttpResponse:
    """Send every page of the list of days as CSV, as it is filtered and sorted."""
    try:
        days = site.get_model_admin(Day).get_changelist_instance(request).queryset
    except IncorrectLookupParameters:
        raise Http404 from None
    headers = {"Content-Disposition": 'attachment; filename="days.csv"'}
    return StreamingHttpResponse(
        day_csv.days_csv(request.user, days), "text/csv; charset=utf-8", headers=headers
    )
