"""A run's page: its timer until it is finished, and then its cues over the signals."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect

from analysis.core.text import spoken
from analysis.labelling.cues import gone_wrong
from studies.access.admin_site import StaffRequest, go_back, page, showing_refusal
from studies.access.forms import is_whole_number
from studies.access.models import Site
from studies.calibration.forms import MoveForm
from studies.calibration.models import Calibration
from studies.calibration.services import confirming, fitting, runs
from studies.calibration.views import picture
from studies.calibration.views.runs import timer
from studies.cohort.models import Participant
from studies.jobs.models import Job
from studies.jobs.services.queue import JobFailed
from studies.recordings.models import Session

CLOCKS_AGREE_S = 120


def show(request: StaffRequest, pk: int) -> HttpResponse:
    user = request.user
    reachable = Calibration.objects.restrict(user, "change" if request.method == "POST" else "view")
    run = get_object_or_404(reachable.select_related("site__study", "participant", "recording"), pk=pk)
    if request.method == "POST":
        with showing_refusal(request):
            if "discard" in request.POST:
                runs.discard(user, run)
                messages.success(request, "The calibration was discarded.")
                return go_back(request)
            _act(request, run)
        return redirect("admin:calibration", pk)
    may_edit = Site.objects.restrict(user, "change").contains(run.site)
    if run.state == Calibration.State.RUNNING and may_edit:
        return timer(request, run)
    lining_up = Job.objects.restrict(user).filter(
        name=fitting.LINE_UP, subject_id=run.participant_id, state__in=[Job.State.WAITING, Job.State.RUNNING]
    )
    working = may_edit and run.state != Calibration.State.DONE and lining_up.exists()
    run.refresh_from_db()  # The job may have ended since it was read.
    at = None if working else fitting.place_in_session(run)
    return page(
        request,
        "calibration/review.html",
        str(run),
        run=run,
        may_edit=may_edit,
        is_here=Participant.objects.restrict(user).contains(run.participant),
        working=working,
        sessions=fitting.sessions(run).restrict(user),
        steps=_steps(run),
        **(_placed(request, run, *at) if at else {}),
    )


def _act(request: StaffRequest, run: Calibration) -> None:
    """Do what the pressed button asks: confirm the run, take that back, or move it."""
    user, posted = request.user, request.POST
    left_out = {each.step + 1 for each in run.done if str(each.step + 1) not in posted.getlist("keep")}
    if offered := posted.getlist("ticks"):  # An unticked box is not sent, so the page names its boxes.
        confirming.remember_ticks(user, run, left_out, "trim" in posted if "trim" in offered else None)
    if "confirm" in posted:
        ticks = {"despite_doubts": "checked" in posted, "trim": "trim" in posted}
        confirming.confirm(user, run, posted["confirm"], left_out=left_out, **ticks)
        messages.success(request, "The calibration is confirmed, and its labels are saved.")
    elif "take_back" in posted:
        confirming.take_back(user, run)
        messages.success(request, "Its labels were removed.")
    else:
        looks_elsewhere = "look_in" in posted
        form = MoveForm({} if looks_elsewhere else posted)
        pk = posted.get("other_session" if looks_elsewhere else "session", "")
        session = fitting.sessions(run).filter(pk=pk).first() if is_whole_number(pk) else None
        if session is None or not form.is_valid():
            raise ValidationError("Choose one of their recordings, and give the seconds as a number.")
        offset_s, by_s = form.cleaned_data["offset_s"], form.cleaned_data["by_s"] or 0
        try:
            fitting.move(user, run, session, None if offset_s is None else offset_s + by_s)
        except JobFailed as error:  # Its stored file is missing or damaged.
            raise ValidationError(str(error)) from None


def _steps(run: Calibration) -> list[dict[str, Any]]:
    done, wrong = run.done, gone_wrong(run.cue_list)
    return [
        step._asdict()
        | {"took_s": sum(each.end_s - each.start_s for each in done if each.step == index)}
        | {"wrong": index in wrong, "left_out": index + 1 in run.left_out}
        for index, step in enumerate(run.step_list)
    ]


def _placed(request: StaffRequest, run: Calibration, session: Session, offset_s: float) -> dict[str, Any]:
    """The page's context for a run that has a place in a session."""
    hint_s = fitting.start_by_clocks_s(run, session)
    apart_s = 0 if hint_s is None else abs(offset_s - hint_s)
    try:
        strips = picture.strips([each.shifted(offset_s) for each in run.done], fitting.members(session))
    except JobFailed as error:
        messages.error(request, str(error))
        strips = []
    return {
        "session": session,
        "offset_s": offset_s,
        "clocks_apart": spoken(apart_s) if apart_s > CLOCKS_AGREE_S else "",
        "strips": strips,
        "as_shown": confirming.place_as_shown(run),
        "ran_on": not confirming.is_only_calibration(run, session),
        "may_trim": confirming.trim_for(request.user, run, session, offset_s),
    }
