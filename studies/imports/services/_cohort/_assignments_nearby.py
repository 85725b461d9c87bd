"""Reads the stored assignments that a file's rows could be, or could clash with."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator

from django.db.models import Q

from analysis.forms.form import Values
from studies.cohort.models import Assignment, Participant
from studies.imports.services._cohort._inventory import Inventory
from studies.imports.services._cohort._plan import CohortPlan, among, date_of
from studies.imports.services._cohort._timelines import Timelines

_COLUMNS = [each.attname for each in Assignment._meta.concrete_fields]
_DEVICES = [f"{field}_id" for field in Assignment.DEVICE_FIELDS]
_FEW = 1000  # Numbers and devices to name in a query. With more, it is as quick to read every row.
Day = tuple[int, dt.date]  # A participant's id, and a date.


class Nearby:
    """The assignments in the file's span of dates that share a wearer, a number or a device with it."""

    def __init__(self, plan: CohortPlan, wearers: Collection[Participant], inventory: Inventory) -> None:
        self.timelines = Timelines()
        self.begun: dict[Day, list[Assignment]] = defaultdict(list)  # The latest first.
        self.ended: dict[Day, list[Assignment]] = defaultdict(list)
        people = {each.pk: each for each in wearers}
        found = _load(plan, people.keys(), inventory)
        others = {each.participant_id for each in found} - people.keys()
        people |= {each.pk: each for each in among(Participant.objects.all(), "pk", others)}
        for each in found:
            each.participant, each.site = people[each.participant_id], plan.sites[each.site_id]
            self.add(each)
        self.ids = [each.pk for each in found if each.participant_id not in others]

    def add(self, assignment: Assignment) -> None:
        self.timelines.add(assignment)
        for same_day in self._lists(assignment):
            same_day.insert(0, assignment)

    def remove(self, assignment: Assignment) -> None:
        self.timelines.remove(assignment)
        for same_day in self._lists(assignment):
            same_day.remove(assignment)

    def begun_by(self, wearer: Participant | None, first: dt.date | None) -> list[Assignment]:
        return self.begun.get((wearer.pk, first), []) if wearer and first else []

    def before(self, assignment: Assignment) -> list[Assignment]:
        """The assignments that a swap on its first day joins to this stored one."""
        return _others(assignment, self.ended[assignment.participant_id, assignment.from_date])

    def after(self, assignment: Assignment) -> list[Assignment]:
        last = assignment.until_date
        return _others(assignment, self.begun[assignment.participant_id, last]) if last else []

    def _lists(self, assignment: Assignment) -> Iterator[list[Assignment]]:
        yield self.begun[assignment.participant_id, assignment.from_date]
        if assignment.until_date:
            yield self.ended[assignment.participant_id, assignment.until_date]


def _others(assignment: Assignment, found: list[Assignment]) -> list[Assignment]:
    return [each for each in found if each is not assignment and each.site_id == assignment.site_id]


def _load(plan: CohortPlan, wearer_ids: Collection[int], inventory: Inventory) -> list[Assignment]:
    rows = [row for row in plan.rows.values() if "from_date" in row]
    if not rows:
        return []
    here = Assignment.objects.restrict(plan.user, "change").filter(site__in=list(plan.sites)).order_by("pk")
    here = here.exclude(until_date__lt=min(row["from_date"] for row in rows))
    theirs = among(here.values_list(*_COLUMNS, named=True), "participant", wearer_ids)
    # A correction keeps the stored values that its row leaves empty, and those must not clash either.
    last = max((each.until_date or dt.date.max for each in theirs), default=dt.date.min)
    last = max(last, *(date_of(row, "until_date") or dt.date.max for row in rows))
    numbers = {row.get("number") for row in rows} | {each.number for each in theirs}
    devices = {pk for row in rows for pk in _devices_named(row, plan, inventory)}
    devices |= {pk for each in theirs for name in _DEVICES if (pk := getattr(each, name))}
    meanwhile = here.filter(from_date__lte=last).values_list(*_COLUMNS, named=True)
    if len(numbers) + len(devices) <= _FEW:
        holding = Q(*[(f"{name}__in", devices) for name in _DEVICES], _connector=Q.OR)
        meanwhile = meanwhile.filter(holding | Q(number__in=numbers - {None}))
    sharing = (
        each
        for each in meanwhile
        if each.number in numbers or any(getattr(each, name) in devices for name in _DEVICES)
    )
    return [Assignment.from_db("default", _COLUMNS, each) for each in sorted({*theirs, *sharing})]


def _devices_named(row: Values, plan: CohortPlan, inventory: Inventory) -> Iterator[int]:
    for field in row.keys() & Assignment.DEVICE_FIELDS:
        for site_id in plan.sites:
            yield from inventory.ids(site_id, field.split("_")[1], row[field])
