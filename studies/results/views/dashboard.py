"""A study at a glance, for its team and its ethics board. It counts only the sites that the user sees."""

from collections import Counter, defaultdict
from typing import Any, TypeVar

from django.core.paginator import Page, Paginator
from django.db.models import Count, F, Model, Q, QuerySet
from django.http import Http404, HttpResponse
from django.utils import timezone

from studies.access.admin_site import StaffRequest, page
from studies.access.models import Site, Study, User
from studies.cohort.models import Participant, Protocol, Visit
from studies.jobs.models import Job
from studies.recordings.models import Day, Erasure
from studies.recordings.services import queue
from studies.results.services import flow, losses
from studies.results.services._visit_progress import VisitStatus, visit_progress
from studies.results.services.progress import (
    EVER_COMPLETED,
    EVER_ENROLLED,
    USABLE_WORKDAY,
    Status,
    sites_with_visible_participants,
)
from studies.results.views import questionnaires

GRID_ROWS = 40
COUNTED = ("enrolled", "completed", "withdrawn")

_M = TypeVar("_M", bound=Model)


def show(request: StaffRequest) -> HttpResponse:
    user = request.user
    studies = list(Study.objects.restrict(user))
    if not studies:
        _chosen(request, "study", studies)  # Asking for one still gives 404.
        return page(request, "results/dashboard.html", "Dashboard")
    all_sites: list[Any] = list(
        sites_with_visible_participants(user).annotate(wanted=F("target__participants"))
    )
    site = _chosen(request, "site", all_sites)
    first_with_sites = next((each for each in studies if any(s.study_id == each.pk for s in all_sites)), None)
    study = _chosen(request, "study", studies)
    if study is None:
        study = site.study if site else first_with_sites or studies[0]
    offered = [each for each in all_sites if each.study_id == study.pk]
    site = site if site in offered else None  # It was chosen before the study was changed.
    sites = [site] if site else offered

    participants = Participant.objects.restrict(user).filter(site__in=sites)
    days = Day.objects.restrict(user).filter(site__in=sites)
    workdays = days.filter(day_off=False)
    visits = list(Visit.objects.restrict(user).filter(study=study))
    wear_visits = [each for each in visits if each.days_wanted]
    verdicts = workdays.aggregate(
        **{each: Count("pk", filter=Q(verdict=each)) for each in Day.Verdict.values}
    )
    erasures = Erasure.objects.restrict(user).filter(site__in=sites)
    by_site = _enrolment(participants, erasures, sites)
    return page(
        request,
        "results/dashboard.html",
        "Dashboard",
        studies=studies,
        study=study,
        offered=offered,
        chosen_site=site,
        sites=by_site,
        whole_study=not site and Study.objects.restrict(user.despite_lock, "design").contains(study),
        now=timezone.now(),
        protocol=Protocol.of(study),
        total={name: sum(row[name] for row in by_site) for name in COUNTED},
        target=sum(each.wanted for each in sites) if all(each.wanted for each in sites) else None,
        verdicts=verdicts,
        days=sum(verdicts.values()),
        usable=verdicts["ok"] + verdicts["check"],
        days_off=days.filter(day_off=True).count(),
        by_visit=bool(wear_visits),
        visits=_visit_table(user, visits, participants, offered) if visits else None,
        out_of_date=_count_out_of_date(user, days),
        losses=losses.count_by_cause(workdays),
        flow=flow.stages(participants, erasures),
        grid=_grid(user, participants, days, wear_visits, request.GET.get("page")),
    )


def _count_out_of_date(user: User, days: QuerySet[Day]) -> int:
    """Only someone with an unfinished or failed rebuild can have such days, so no others are read."""
    states = [Job.State.WAITING, Job.State.RUNNING, Job.State.FAILED]
    rebuilds = Job.objects.restrict(user).filter(name=queue.REBUILD, state__in=states)
    return days.filter(participant__in=rebuilds.values("subject_id"), out_of_date=True).count()


def _chosen(request: StaffRequest, name: str, rows: list[_M]) -> _M | None:
    """Return the row whose id is in the query parameter `name`. An id that is not among them gives 404."""
    wanted = request.GET.get(name)
    if not wanted:
        return None
    for row in rows:
        if str(row.pk) == wanted:
            return row
    raise Http404


def _enrolment(
    participants: QuerySet[Participant], erasures: QuerySet[Erasure], sites: list[Site]
) -> list[dict[str, Any]]:
    """Count each site's enrolment. Those who were erased still count, as they do in the flow chart."""
    totals: dict[int, Counter[str]] = defaultdict(Counter)
    erased = erasures.filter(stage__in=[Status.ENROLLED, Status.COMPLETED])
    for people, completed, withdrawn in (
        (participants.filter(EVER_ENROLLED), EVER_COMPLETED, Q(status=Status.WITHDRAWN)),
        (erased, Q(stage=Status.COMPLETED), Q(withdrawn=True)),
    ):
        counts = {
            "all": Count("pk"),
            "done": Count("pk", filter=completed),
            "left": Count("pk", filter=withdrawn),
        }
        for site_id, *found in people.order_by().values_list("site").annotate(**counts):
            totals[site_id].update(dict(zip(COUNTED, found, strict=True)))
    return [{name: totals[site.pk][name] for name in COUNTED} | {"site": site} for site in sites]


def _visit_table(
    user: User, visits: list[Visit], participants: QuerySet[Participant], sites_in_sight: list[Site]
) -> dict[str, Any]:
    """Count each visit's people by status, and their workdays. A status that nobody has is left out."""
    people: Counter[tuple[Visit, VisitStatus]] = Counter()
    recorded: Counter[Visit] = Counter()
    usable: Counter[Visit] = Counter()
    site_ids = [site.pk for site in sites_in_sight]
    for theirs in visit_progress(participants, Day.objects.restrict(user), site_ids).values():
        for each in theirs:
            people[each.visit, each.status] += 1
            recorded[each.visit] += each.recorded
            usable[each.visit] += each.usable
    statuses = [status for status in VisitStatus if any(people[visit, status] for visit in visits)]
    rows = [
        (visit, [people[visit, status] for status in statuses], usable[visit], recorded[visit])
        for visit in visits
    ]
    return {"statuses": statuses, "rows": rows}


def _grid(
    user: User,
    participants: QuerySet[Participant],
    days: QuerySet[Day],
    wear_visits: list[Visit],
    number: str | None,
) -> Page[Any]:
    """A page of participants, each with their days in order. Of one who has moved away, only the code."""
    listed = Participant.objects.filter(
        Q(pk__in=participants.filter(EVER_ENROLLED).values("pk")) | Q(pk__in=days.values("participant"))
    )
    rows: Any = Paginator(listed.values("pk", "code"), GRID_ROWS).get_page(number)
    ids = [row["pk"] for row in rows]
    statuses = dict(Participant.objects.restrict(user).filter(pk__in=ids).values_list("pk", "status"))
    cells = defaultdict(list)
    in_order = days.filter(participant__in=ids).order_by("date", "start", "pk")
    for day in in_order.values(
        "pk", "participant", "date", "verdict", "visit", "day_off", counts=USABLE_WORKDAY
    ):
        name = "Day off" if day["day_off"] else Day.Verdict(day["verdict"]).label
        cells[day["participant"]].append(day | {"name": name})
    for row in rows:
        row["status"] = Status(statuses[row["pk"]]).label if row["pk"] in statuses else False
        row["days"] = cells[row["pk"]]
        row["usable"] = sum(day["counts"] for day in row["days"])
        row["groups"] = _grouped(row["days"], wear_visits)
    questionnaires.mark_grid(user, rows)
    return rows


def _grouped(days: list[dict[str, Any]], wear_visits: list[Visit]) -> list[dict[str, Any]]:
    """Group a participant's days by visit. Last come those that count towards none of these."""
    groups: dict[int | None, list[dict[str, Any]]] = {each.pk: [] for each in wear_visits}
    for day in days:
        groups.setdefault(day["visit"] if day["visit"] in groups else None, []).append(day)
    visits: dict[int | None, Visit] = {each.pk: each for each in wear_visits}
    return [
        {"visit": visits.get(pk), "days": some, "usable": sum(day["counts"] for day in some)}
        for pk, some in groups.items()
        if some
    ]
