"""The pages on which a lead or a data manager plans the protocol's visits."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import Any

from django.db import transaction
from django.http import Http404, HttpResponse
from django.urls import reverse

from studies.access.admin_site import StaffRequest, page
from studies.access.api_base import assign
from studies.access.models import Study
from studies.access.services import edit_conflicts, records
from studies.cohort.forms.fields import StepForm
from studies.cohort.models import Visit
from studies.cohort.services import _series
from studies.cohort.views import step
from studies.questionnaires.models import Instrument
from studies.results.services import _visit_plan
from studies.results.views._visit_forms import ChangeSeriesForm, NewSeriesForm, VisitForm

_IS_COUNTED = "A day or an answer within the window counts for the visit. Windows may overlap."


class _Confirmation(StepForm):
    date = None  # type: ignore[assignment]


def plan(request: StaffRequest, pk: int) -> HttpResponse:
    study = step.find(request, Study, pk, "view")
    visits = list(study.visits.prefetch_related("forms"))
    last_day = max((each.day + each.late_days for each in visits), default=0)
    by_series = sorted((each for each in visits if each.series), key=attrgetter("series"))
    return page(
        request,
        "results/visit_plan.html",
        f"Visits of {study}",
        study=study,
        lines=[_line(each, last_day) for each in visits],
        series=[_summary(list(members)) for _, members in groupby(by_series, attrgetter("series"))],
        has_wear_visits=any(each.days_wanted for each in visits),
        after_shifts=study.instruments.filter(schedule=Instrument.Schedule.EACH_SHIFT),
        may_plan=Study.objects.restrict(request.user, "design").contains(study),
        sees_protocol=Study.objects.restrict(request.user.despite_lock, "design").contains(study),
    )


def add(request: StaffRequest, pk: int) -> HttpResponse:
    name = request.GET.get("name", "")  # An import suggests that of a REDCap event.
    return _edit(request, Visit(study=step.find(request, Study, pk, "design"), name=name), "Add a visit")


@transaction.atomic
def change(request: StaffRequest, pk: int) -> HttpResponse:
    visit = _find_locked(request, pk)
    return _edit(request, visit, f"Change {visit}")


def add_series(request: StaffRequest, pk: int) -> HttpResponse:
    study = step.find(request, Study, pk, "design")
    form = NewSeriesForm(step.posted(request), study)
    add_all = partial(_visit_plan.add_series, request.user, study)
    return _show(request, study, "Add a series of visits", form, add_all, "The series was added.")


@transaction.atomic
def change_series(request: StaffRequest, pk: int) -> HttpResponse:
    visits = _series_of(_find_locked(request, pk))
    study, name = visits[0].study, visits[0].series
    form = ChangeSeriesForm(step.posted(request), visits)
    edit_conflicts.guard(form, request.user, visits)
    change_all = partial(_visit_plan.change_series, request.user, study, name)
    lede = "What you change here changes in all its visits. Fewer visits deletes the last ones."
    return _show(
        request, study, f"Change the series {name}", form, change_all, "The series was saved.", lede=lede
    )


def delete(request: StaffRequest, pk: int) -> HttpResponse:
    visit = step.find(request, Visit, pk, "design")
    return _delete(request, [visit], str(visit))


def delete_series(request: StaffRequest, pk: int) -> HttpResponse:
    visits = _series_of(step.find(request, Visit, pk, "design"))
    return _delete(request, visits, f"the series {visits[0].series}")


def _edit(request: StaffRequest, visit: Visit, title: str) -> HttpResponse:
    form = VisitForm(step.posted(request), visit)
    if visit.pk:
        edit_conflicts.guard(form, request.user, [visit])

    def save(forms: _visit_plan.Forms, **values: Any) -> None:
        _visit_plan.save(request.user, assign(visit, values), forms)

    return _show(request, visit.study, title, form, save, "The visit was saved.")


def _delete(request: StaffRequest, visits: list[Visit], what: str) -> HttpResponse:
    study = visits[0].study
    return _show(
        request,
        study,
        f"Delete {what}?",
        _Confirmation(step.posted(request)),
        partial(_visit_plan.delete, request.user, study, visits),
        f"Deleted: {what}.",
        check=partial(_visit_plan.require_deletable, visits),
        lede="",
        effects=["Its wear and its forms will no longer be due. Every day and every response is kept."],
        button="Delete",
    )


def _show(
    request: StaffRequest,
    study: Study,
    title: str,
    form: Any,
    write: Callable[..., object],
    success: str,
    **more: Any,
) -> HttpResponse:
    """Show a form that leads back to the plan."""
    back = reverse("admin:visits", args=[study.pk])

    def act(**answer: Any) -> HttpResponse:
        write(**answer)
        return step.done(request, success, back)

    more = {"lede": _IS_COUNTED, "template": "results/guarded_step.html"} | more
    return step.show(request, title, form, act, back=back, **more)


def _find_locked(request: StaffRequest, pk: int) -> Visit:
    """Get a visit as it is once nobody else can change it."""
    if request.method == "POST":
        records.lock_row(step.find(request, Visit, pk, "design").study)
    return step.find(request, Visit, pk, "design")


def _series_of(visit: Visit) -> list[Visit]:
    if not visit.series:
        raise Http404
    return _visit_plan.members(visit.study, visit.series)


def _line(visit: Visit, last_day: int) -> dict[str, Any]:
    """A visit, its window in days from enrolment, and where that lies in the whole study."""
    opens, closes = visit.day - visit.early_days, visit.day + visit.late_days
    left, right = (100 * day / (last_day + 1) for day in (max(opens, 0), closes + 1))
    bar = f"margin-left: {left:.1f}%; width: {right - left:.1f}%"
    return {"visit": visit, "opens": opens, "closes": closes, "bar": bar}


def _summary(visits: list[Visit]) -> dict[str, Any]:
    spacing = _series.spacing_of(_series.numbered(visits))
    interval = spacing and (spacing.unit[:-1] if spacing.every == 1 else f"{spacing.every} {spacing.unit}")
    return {"first": visits[0], "last": visits[-1], "count": len(visits), "interval": interval}
