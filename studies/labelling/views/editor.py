"""The editor's page for a whole session, and what its script asks for."""

from dataclasses import replace
from math import isnan
from typing import Any

import numpy as np
from django.contrib import messages
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST
from numpy.typing import NDArray

from analysis.core.activity import KINDS
from analysis.core.labels import SOURCES
from analysis.reporting.day import charts, clock, figures
from analysis.workday import summary
from studies.access.admin_site import REFUSALS, StaffRequest, page, refusal_messages, showing_refusal
from studies.access.audit import StudyLocked
from studies.access.models import User
from studies.access.scoping import Action
from studies.cohort.models import Consent
from studies.labelling.forms import ACTIVITIES, LabelsForm, OffsetForm, WindowForm, cleaned
from studies.labelling.services import editing, offsets
from studies.recordings.models import Session
from studies.recordings.services.annotate import clocks, envelope, labels
from studies.recordings.services.storage import raw_files

POINTS = 900  # About one for each pixel across.
LOOKS = {kind.label: {"name": charts.NAMES[kind], "colour": charts.COLOURS[kind]} for kind in KINDS}


def _find(request: StaffRequest, pk: int, action: Action = "view") -> Session:
    return get_object_or_404(Session.objects.restrict(request.user, action), pk=pk)


def context(user: User, session: Session, **setup: Any) -> dict[str, Any]:
    """Return the context of "labelling/editor.html", with no label, prediction or doubt but `setup`'s."""
    consent = Consent.objects.restrict(user).filter(participant=session.participant_id).order_by("date", "pk")
    editable = Session.objects.restrict(user, "change").contains(session)
    on = clocks.places(session)
    return {
        "session": session,
        "editable": editable,
        "may_film": consent.values_list("video", flat=True).last(),
        "activities": {name: LOOKS[name] for name in ACTIVITIES},
        "starts": [(each, f"{place.offset_s:.3f}") for each, place in on.items() if each.own_clock],
        "setup": {
            "editable": editable,
            "user": str(user),
            # A browser has its own table of time zones, which may differ from the one that placed the day.
            "wall": clock.wall_clock_offsets_s(session.row["start"], session.duration_s)
            if session.start
            else None,
            "feet": sorted({each.foot for each in on}),
            "looks": LOOKS,
            "sources": SOURCES,
            "signalsUrl": reverse("admin:label_signals", args=[session.pk]),
            **setup,
        },
    }


def show(request: StaffRequest, pk: int) -> HttpResponse:
    session = _find(request, pk)
    unsure = _unsure(session)
    shown = context(
        request.user,
        session,
        source=editing.EDITOR,
        span=[0, session.duration_s],
        prediction=_prediction(session),
        unsure=[{end: each[end] for end in ("start_s", "end_s")} for each in unsure],
        saveUrl=reverse("admin:save_labels", args=[pk]),
        **_stored(request.user, session),
    )
    about = {"pairs": offsets.pairs(request.user, session), "alignment": figures.alignment(session.summary)}
    return page(
        request,
        "labelling/session.html",
        f"Labels of {session}",
        **shown,
        **about,
        unsure=figures.longest_first(unsure),
    )


def _prediction(session: Session) -> list[dict[str, Any]] | None:
    """Return the predicted bouts before any correction, or None for a session that is in no day."""
    if not session.day:
        return None
    own = session.day.automatic_activity[_in_day(session)]
    return [{name: bout[name] for name in ("start_s", "end_s", "activity")} for bout in summary.bouts(own)]


def _unsure(session: Session) -> list[dict[str, Any]]:
    """Return the session's unsure stretches that no correction has settled."""
    if not session.day or (unsure := session.day.unsure) is None:
        return []
    own = _in_day(session)
    return figures.unsure_stretches(session.day.activity[own], unsure[own], session.row["start"])


def _in_day(session: Session) -> slice:
    start_s = session.day_start_s or 0
    return slice(start_s, start_s + round(session.duration_s))


def _stored(user: User, session: Session) -> dict[str, Any]:
    placed = labels.labels_of(user, session)
    rows = [
        {"start_s": at.start_s, "end_s": at.end_s, "activity": label.activity}
        | {"source": label.source, "author": str(label.author)}
        for label, at in placed
    ]
    return {"labels": rows, "version": editing.version(placed, session)}


def refusal_as_json(refusal: Exception) -> JsonResponse:
    status = 403 if isinstance(refusal, StudyLocked) else 400
    return JsonResponse({"detail": " ".join(refusal_messages(refusal))}, status=status)


@require_POST
def save(request: StaffRequest, pk: int) -> JsonResponse:
    session = _find(request, pk, "change")
    try:
        sent = cleaned(LabelsForm(request.POST))
        editing.save(request.user, session, sent["version"], sent["labels"])
    except editing.Outdated as error:
        return JsonResponse({"detail": str(error), **_stored(request.user, session)}, status=409)
    except REFUSALS as refusal:
        return refusal_as_json(refusal)
    return JsonResponse(_stored(request.user, session))


def signals(request: StaffRequest, pk: int) -> JsonResponse:
    """Send a window of the signals. Blind labelling uses this too, so it must never hold a prediction."""
    session = _find(request, pk)
    try:
        asked = cleaned(WindowForm(request.GET))
        places = dict(clocks.places(session))
        for recording, place in places.items():
            if recording.pk == asked["moved"] and asked["by_s"]:
                places[recording] = replace(place, offset_s=place.offset_s + asked["by_s"])
        found = envelope.of_recordings(places, asked["from_s"], asked["to_s"], POINTS)
    except (*REFUSALS, raw_files.Damaged) as refusal:
        return refusal_as_json(refusal)
    ticks = clock.ticks(session.row["start"], asked["from_s"], asked["to_s"])
    return JsonResponse({"ticks": ticks, "recordings": [_lines(each) for each in found]})


def _lines(found: envelope.Envelope) -> dict[str, Any]:
    channels = [
        {"kind": each.kind, "name": each.name, "low": _numbers(each.low), "high": _numbers(each.high)}
        for each in found.channels
        if each.kind != "gyro"
    ]
    # The peak sets the scale: scaled to its own window, a resting foot would look as if it were stood on.
    times, peak = _numbers(found.time_s), found.peak_force
    return {"foot": found.recording.foot, "time_s": times, "channels": channels, "peak_force": peak}


def _numbers(values: NDArray[np.floating]) -> list[float | None]:
    return [None if isnan(value) else value for value in values.astype(float).round(3).tolist()]


@require_POST
def offset(request: StaffRequest, pk: int) -> HttpResponse:
    session, pair = _find(request, pk, "change"), request.POST.get("pair", "")
    with showing_refusal(request):
        if "take_back" in request.POST:
            offsets.take_back(request.user, session, pair)
        else:
            offsets.correct(request.user, session, pair, **cleaned(OffsetForm(request.POST)))
        messages.success(request, "Saved. The session is being worked out again: reload in a moment.")
    return redirect("admin:label_session", pk)
