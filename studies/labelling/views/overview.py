"""How much is labelled, of whom, and the way to more."""

from collections import defaultdict

from django.core.paginator import Paginator
from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Sum
from django.http import HttpResponse
from django.shortcuts import redirect

from analysis.core.labels import SOURCES
from studies.access.admin_site import StaffRequest, chosen_study, page
from studies.access.models import Study
from studies.cohort.models import Participant
from studies.labelling.forms import ACTIVITIES
from studies.labelling.models import Draw
from studies.labelling.views.editor import LOOKS
from studies.recordings.models import Label, Purpose, Session

SESSIONS_A_PAGE = 25
MINUTES = (F("end_s") - F("start_s")) / 60


def show(request: StaffRequest) -> HttpResponse:
    user = request.user
    study, studies = chosen_study(request)
    if study is None:
        return redirect("admin:index")
    labels = Label.objects.restrict(user).filter(recording__site__study=study)
    draws = Draw.objects.restrict(user).filter(recording__site__study=study)
    people = list(Participant.objects.restrict(user).filter(study=study).order_by("code"))
    person = next((each for each in people if str(each.pk) == request.GET.get("participant")), None)
    sessions = (
        Session.objects.restrict(user)
        .filter(site__study=study)
        .annotate(labelled=Exists(labels.filter(recording__sessions=OuterRef("pk"))))
        .filter(Q(participant=person) if person else Q(labelled=True) | Q(purpose=Purpose.CALIBRATION))
        .select_related("participant", "site")
    )
    return page(
        request,
        "labelling/overview.html",
        "Labels",
        study=study,
        studies=studies,
        editable=Study.objects.restrict(user, "change").contains(study),
        activities=[LOOKS[name]["name"] for name in ACTIVITIES],
        minutes=_minutes(labels.filter(recording__participant=person) if person else labels),
        drawn=draws.aggregate(
            **{state: Count("pk", filter=Q(state=state)) for state in Draw.State.values},
            minutes=Sum(MINUTES, filter=~Q(state=Draw.State.OPEN)),
        ),
        blind_min=labels.filter(source="blind").aggregate(minutes=Sum(MINUTES, default=0))["minutes"],
        people=people,
        person=person,
        sessions=Paginator(sessions, SESSIONS_A_PAGE).get_page(request.GET.get("page")),
    )


def _minutes(labels: QuerySet[Label]) -> list[tuple[str, str, list[float]]]:
    """A row for each person and source: their code, the source, and the minutes of each activity."""
    rows: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: dict.fromkeys(ACTIVITIES, 0))
    keys = "recording__participant__code", "source", "activity"
    sums = labels.values_list(*keys).annotate(minutes=Sum(MINUTES)).order_by(*keys)
    for code, source, activity, minutes in sums:
        rows[code, SOURCES[source]][activity] = minutes
    return [(*key, list(minutes.values())) for key, minutes in rows.items()]
