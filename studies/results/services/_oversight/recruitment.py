"""How many people each site has enrolled and kept, against its target."""

import datetime as dt
from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from studies.access.models import Site
from studies.cohort.models import Target
from studies.results.services._oversight.scope import Scope
from studies.results.services.progress import EVER_ENROLLED, Status


class Plan(NamedTuple):
    """A target that is met at a steady rate, from the morning of `first` to the evening of `last`."""

    people: int
    first: dt.date
    last: dt.date

    def by(self, date: dt.date) -> int:
        """How many whole people should have been enrolled by the end of a date."""
        days = (self.last - self.first).days + 1
        return self.people * min(max((date - self.first).days + 1, 0), days) // days


@dataclass
class Recruitment:
    """One site's, or that of all the sites together."""

    site: Site | None
    date: dt.date
    dates: list[dt.date]  # Of each enrolment that has one, in order.
    outcomes: Counter[str]  # As in `Enrolled`, and "erased" for those erased while taking part.
    undated: int  # Enrolments whose date is not known. Only today's `outcomes` hold them.
    target: int | None
    by_date: dt.date | None
    plans: list[Plan]  # Empty unless every site has one.

    @property
    def name(self) -> str:
        return self.site.name if self.site else "All sites"

    @property
    def enrolled(self) -> int:
        return self.outcomes.total()

    @property
    def retained(self) -> int:
        return self.outcomes["taking_part"] + self.outcomes["completed"]

    @property
    def planned(self) -> int | None:
        return self.planned_by(self.date)

    def planned_by(self, date: dt.date) -> int | None:
        return sum(plan.by(date) for plan in self.plans) if self.plans else None

    def enrolled_by(self, date: dt.date) -> int:
        return bisect_right(self.dates, date)


def by_site(scope: Scope) -> list[Recruitment]:
    outcomes: dict[int, Counter[str]] = defaultdict(Counter)
    dates = defaultdict(list)
    for person in scope.enrolled.values():
        outcomes[person.site_id][person.outcome] += 1
        if person.enrolled_on:
            dates[person.site_id].append(person.enrolled_on)

    dateless = scope.participants.filter(EVER_ENROLLED, enrolment_date=None)
    undated = Counter(dateless.values_list("site", flat=True))
    erased = scope.erasures.filter(stage__in=[Status.ENROLLED, Status.COMPLETED])
    for site_id, stage, withdrawn in erased.values_list("site", "stage", "withdrawn"):
        undated[site_id] += 1
        if not scope.as_of:
            left = "withdrawn" if withdrawn else "erased"
            outcomes[site_id]["completed" if stage == Status.COMPLETED else left] += 1

    targets = {
        each.site_id: each for each in Target.objects.restrict(scope.user).filter(site__in=scope.sites)
    }
    rows = []
    for site in scope.sites:
        target, in_order = targets.get(site.pk, Target()), sorted(dates[site.pk])
        first, last = target.from_date or min(in_order, default=None), target.by_date
        plans = [Plan(target.participants, min(first, last), last)] if first and last else []
        found = (in_order, outcomes[site.pk], undated[site.pk])
        rows.append(Recruitment(site, scope.date_at(site), *found, target.participants, last, plans))
    return rows


def together(rows: list[Recruitment]) -> Recruitment:
    """Add sites up. They have a target, a date or a plan only if every one of them has."""
    if len(rows) == 1:
        return rows[0]
    return Recruitment(
        site=None,
        date=max(row.date for row in rows),
        dates=sorted(date for row in rows for date in row.dates),
        outcomes=sum((row.outcomes for row in rows), Counter()),
        undated=sum(row.undated for row in rows),
        target=sum(row.target or 0 for row in rows) if all(row.target for row in rows) else None,
        by_date=max(row.by_date or dt.date.min for row in rows) if all(row.by_date for row in rows) else None,
        plans=[plan for row in rows for plan in row.plans] if all(row.plans for row in rows) else [],
    )
