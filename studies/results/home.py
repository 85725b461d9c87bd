"""The home page: what to do next in a new study, and what needs attention in a running one."""

import datetime as dt
from typing import NamedTuple

from django.http import HttpResponse
from django.utils import timezone

from studies.access.admin_site import StaffRequest, may, page
from studies.access.models import Site, Study
from studies.access.scoping import Scoped
from studies.cohort.models import Assignment, Participant
from studies.jobs.admin import still_failed
from studies.recordings.models import Day, InboxItem, Upload

RECENT = dt.timedelta(days=14)
SHOWN = 6


class Step(NamedTuple):
    model: type[Scoped]
    url_name: str
    title: str
    why: str


FIRST_STEPS = (
    Step(Study, "admin:access_study_add", "Create the study", "Its name, and the rule for a usable day."),
    Step(Site, "admin:access_site_add", "Add a site", "Where the insoles are worn, and its time zone."),
    Step(Participant, "admin:cohort_participant_add", "Add a participant", "A code only, never a name."),
    Step(
        Assignment,
        "admin:cohort_assignment_add",
        "Add an assignment",
        "Who has which logger number, from when.",
    ),
    Step(Upload, "admin:upload", "Upload a card", "After the shift. You see its day in moments."),
)


def show(request: StaffRequest) -> HttpResponse:
    user = request.user
    days = Day.objects.restrict(user).select_related("participant", "site__study")
    latest = list(days[:SHOWN])
    steps = [] if latest else [(step, step.model.objects.restrict(user).exists()) for step in FIRST_STEPS]
    studies = list(Study.objects.restrict(user))
    troubled = days.filter(date__gte=timezone.localdate() - RECENT).exclude(verdict=Day.Verdict.OK)
    return page(
        request,
        "results/home.html",
        "Home",
        studies=studies,
        steps=steps if may(request, "change") or (user.is_superuser and not studies) else [],
        next_step=next((step for step, done in steps if not done), None),
        latest=latest,
        questions=InboxItem.objects.restrict(user).count(),
        failed_jobs=still_failed(user)[:SHOWN],
        unfinished=Upload.objects.restrict(user).filter(user=user, job=None)[:SHOWN],
        troubled=troubled[:SHOWN],
        more_troubled=max(troubled.count() - SHOWN, 0),
    )
