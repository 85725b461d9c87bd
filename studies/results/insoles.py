"""Which insoles are failing: those with a fault on the last day that they were worn."""

import datetime as dt
from typing import Any

from django.db.models import Case, Exists, F, OuterRef, Q, Subquery, TextField, Value, When
from django.db.models.functions import Cast, Coalesce

from analysis.recording import FEET
from studies.access.models import AuditEvent, User
from studies.cohort.models import Assignment, Device
from studies.recordings.models import Day


def failing(user: User) -> Any:
    """Assignments, each with `left_fails`, `right_fails`, `is_out` and its `last_date` of wear.

    An insole stops failing when it has a sound day, is repaired, or is back and marked faulty or retired.
    """
    assignments = _with_last_date(user).alias(
        last_end=_of_last_day(user, F("wear_end")), faults=_of_last_day(user, Cast("faults", TextField()))
    )
    assignments = assignments.annotate(is_out=Exists(Assignment.objects.open().filter(pk=OuterRef("pk"))))
    fails = {f"{foot}_fails": Case(When(_fails(user, foot), True), default=False) for foot in FEET}
    return assignments.annotate(**fails).filter(Q(left_fails=True) | Q(right_fails=True))


def _fails(user: User, foot: str) -> Q:
    insole = OuterRef(f"{foot}_insole")
    repairs = AuditEvent.objects.filter(
        model="device", object_id=insole, changes__condition__0="faulty", at__gt=OuterRef("last_end")
    )
    worn_since = _with_last_date(user).filter(
        Q(left_insole=insole) | Q(right_insole=insole), last_date__gt=OuterRef("last_date")
    )
    on_the_shelf = Q(**{f"{foot}_insole__condition": Device.State.READY}) & ~Exists(worn_since)
    return Q(faults__contains=f'"foot": "{foot}"') & (Q(is_out=True) | on_the_shelf) & ~Exists(repairs)


def _with_last_date(user: User) -> Any:
    assignments = Assignment.objects.restrict(user).alias(**_dates_ceded())
    return assignments.annotate(last_date=_of_last_day(user, F("date")))


def _of_last_day(user: User, value: Any) -> Subquery:
    worn = (
        Day.objects.restrict(user)
        .filter(participant=OuterRef("participant"), date__gte=OuterRef("from_date"))
        .filter(date__lte=Coalesce(OuterRef("until_date"), Value(dt.date.max)))
        .exclude(date=OuterRef("first_ceded"))
        .exclude(date=OuterRef("last_ceded"))
    )
    return Subquery(worn.order_by("-date", "-start", "-pk").values(value=value)[:1])


def _dates_ceded() -> dict[str, Case]:
    """The rule of `assignment_worn` for a query: the day of a swap belongs to one assignment only."""
    others = Assignment.objects.filter(participant=OuterRef("participant"))
    before = others.filter(until_date=OuterRef("from_date")).exclude(
        from_date=OuterRef("from_date"), pk__gte=OuterRef("pk")
    )
    after = others.filter(from_date=OuterRef("until_date"), swapped_before_shift=True, pk__gt=OuterRef("pk"))
    never = Value(dt.date.min)
    return {
        "first_ceded": Case(
            When(Exists(before), swapped_before_shift=False, then="from_date"), default=never
        ),
        "last_ceded": Case(When(Exists(after), then="until_date"), default=never),
    }
