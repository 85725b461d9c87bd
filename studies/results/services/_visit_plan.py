"""What a lead does to the protocol's visits: one or a series, with their forms.

A change that takes days or responses out of their visits is questioned. A deletion that would lose what
someone entered is refused.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils.text import get_text_list

from studies.access.models import Study, User
from studies.access.services.contradictions import Contradiction, question
from studies.cohort.models import Assignment, MissedVisit, Visit
from studies.cohort.services import _contradiction_texts as texts
from studies.cohort.services import _series, _visits
from studies.cohort.services._series import Spacing
from studies.questionnaires.models import Instrument, Missed, Response
from studies.questionnaires.services import _visit_forms
from studies.recordings.models import Day

ALIKE = ("early_days", "late_days", "days_wanted")  # What the visits of a series have in common.
LONGEST_SERIES_NAME = 90  # It leaves room for a visit's number.
_MOST_CODES_SHOWN = 5

Forms = Collection[Instrument]


def save(user: User, visit: Visit, forms: Forms | None = None) -> Visit:
    """Add or change a visit. With no `forms`, it keeps those that it has."""
    with _changing(user, visit.study):
        _write(user, visit.study, [visit], forms=[] if forms is None else [(visit, forms)])
    return visit


def delete(user: User, study: Study, visits: Sequence[Visit]) -> None:
    with _changing(user, study):
        _write(user, study, deleted=visits)


def add_series(
    user: User, study: Study, *, name: str, count: int, forms: Forms = (), **values: Any
) -> list[Visit]:
    """Add `count` numbered visits. `values` has the fields of a `Spacing`, and any of `ALIKE`."""
    with _changing(user, study):
        name, spacing = _free_name(study, name), _spacing(None, values)
        alike = {field: values[field] for field in ALIKE if field in values}
        visits = [_member(study, name, number, spacing, alike) for number in range(1, count + 1)]
        _write(user, study, visits, forms=[(each, forms) for each in visits])
    return visits


def change_series(user: User, study: Study, series: str, **changes: Any) -> list[Visit]:
    """Change all its visits, by any arguments of `add_series`. What is left out stays as each visit has it.

    `forms` replaces those that all have, so a form that was added to only one stays there.
    """
    with _changing(user, study):
        old = _series.numbered(members(study, series))
        name = _free_name(study, changes.get("name", series), own=series)
        count, last = changes.get("count", max(old)), old[max(old)]
        shared = shared_forms(list(old.values()))
        wanted = set(changes.get("forms", shared))
        kept = {number: visit for number, visit in old.items() if number <= count}
        cut = [visit for number, visit in old.items() if number > count]
        respaced = bool(changes.keys() & set(Spacing._fields))
        spacing = _spacing(_series.spacing_of(old), changes) if respaced or count > max(old) else None
        for number, visit in kept.items():
            if name != series:
                visit.series, visit.name = name, _series.name_of(name, number)
            if spacing and respaced:
                visit.day = spacing.day_of(number)
            for field in changes.keys() & set(ALIKE):
                setattr(visit, field, changes[field])
        visits = list(kept.values())
        forms = [set(each.forms.all()) - shared | wanted for each in visits]
        for number in range(max(old) + 1, count + 1):
            assert spacing
            alike = {field: changes.get(field, getattr(last, field)) for field in ALIKE}
            visits.append(_member(study, name, number, spacing, alike))
            forms.append(wanted)
        _write(user, study, visits, cut, zip(visits, forms, strict=True))
    return visits


def members(study: Study, series: str) -> list[Visit]:
    visits = list(study.visits.filter(series=series).prefetch_related("forms")) if series else []
    if not visits:
        raise ValidationError({"series": f"This study has no series called {series}."})
    return visits


def shared_forms(visits: Sequence[Visit]) -> set[Instrument]:
    return set.intersection(*(set(each.forms.all()) for each in visits))


def require_deletable(visits: Sequence[Visit]) -> None:
    """Refuse if people have entered something that names one of these visits, and say how to clear it."""
    entered: dict[str, QuerySet[Any]] = {
        "Hand-outs are for {}: {}. Change their visit under Hand-outs.": Assignment.objects.all(),
        "Days were put in {} by hand: {}. Change that on each day's page.": Day.objects.filter(
            visit_chosen=True
        ),
        "Responses were given for {}: {}. Correct their visit, or void them.": Response.objects.filter(
            visit_chosen=True, withdrawn=False
        ),
        "People have missed {}: {}. Take that back on their pages.": MissedVisit.objects.all(),
        "Forms of {} are marked as missed: {}. Take that back on their pages.": Missed.objects.all(),
    }
    reasons = []
    for wording, rows in entered.items():
        if found := set(rows.filter(visit__in=visits).values_list("visit__name", "participant__code")):
            reasons.append(wording.format(*(_some(sorted(set(each))) for each in zip(*found, strict=True))))
    if reasons:
        cause = "This cannot be deleted, because what people entered would be lost."
        raise ValidationError([cause, *reasons, "Or keep the visit, and change it instead."])


@contextmanager
def _changing(user: User, study: Study) -> Iterator[None]:
    """Lock the study, and afterwards question it if days or responses have left their visits."""
    placed = [
        model.objects.filter(site__study=study).exclude(visit=None).order_by().values_list("pk", "visit")
        for model in (Day, Response)
    ]
    with transaction.atomic():
        _visits.lock(user, study)
        before = [set(rows.all()) for rows in placed]
        yield
        days, responses = (len(old - set(rows.all())) for old, rows in zip(before, placed, strict=True))
        if days or responses:
            question(user, Contradiction(study, texts.visits_move_data(days=days, responses=responses)))


def _write(
    user: User,
    study: Study,
    saved: Sequence[Visit] = (),
    deleted: Sequence[Visit] = (),
    forms: Iterable[tuple[Visit, Forms]] = (),
) -> None:
    """Write visits, and then give each visit in `forms` those that it is paired with."""
    if deleted:
        require_deletable(deleted)
        _visit_forms.set_forms(user, deleted, [])  # So that each form's history shows it.
    _visits.write(user, study, saved, deleted)
    alike = defaultdict(list)
    for visit, wanted in forms:
        if set(wanted) != set(visit.forms.all()):
            alike[frozenset(wanted)].append(visit)
    for wanted, visits in alike.items():
        _visit_forms.set_forms(user, visits, wanted)


def _member(study: Study, series: str, number: int, spacing: Spacing, alike: dict[str, int]) -> Visit:
    day = spacing.day_of(number)
    return Visit(study=study, series=series, name=_series.name_of(series, number), day=day, **alike)


def _spacing(old: Spacing | None, changes: Mapping[str, Any]) -> Spacing:
    values = (old._asdict() if old else {}) | {
        name: changes[name] for name in Spacing._fields if name in changes
    }
    if missing := [name for name in Spacing._fields if name not in values]:
        raise ValidationError(dict.fromkeys(missing, "Give this too, since its visits do not show it."))
    return Spacing(**values)


def _free_name(study: Study, name: str, own: str = "") -> str:
    name = " ".join(name.split())
    others = study.visits.exclude(series=own).values_list("series", flat=True)
    if name.casefold() in {each.casefold() for each in others}:
        raise ValidationError({"name": f"This study already has a series called {name}. Change that one."})
    return name


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_CODES_SHOWN
    return str(get_text_list([*names[:_MOST_CODES_SHOWN], *([f"{more} more"] if more > 0 else [])], "and"))
