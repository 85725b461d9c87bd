"""What is stored of the participants that a file names. Each table is read once, and only if needed."""

from collections import defaultdict
from functools import cached_property
from typing import Any

from django.db.models import prefetch_related_objects

from studies.cohort.models import Assignment, Consent, FieldValue, Participant, Screening, Transfer
from studies.imports.services._cohort._past import Past
from studies.imports.services._cohort._plan import CohortPlan, among, shown


class PeopleOnRecord:
    """A `name` is an item's, such as `consent_date` or `field_ward`."""

    def __init__(self, plan: CohortPlan, past: Past, keys: set[str]) -> None:
        self.plan, self.past = plan, past
        self.by_key = {each.key: each for each in plan.people("key", keys)}
        self.mine = {each.pk: each for each in self.by_key.values() if each.site_id in plan.sites}
        self.own = {each.column: each for each in plan.kind.own_fields}

    def present(self, person: Participant, name: str) -> object:
        if name in self.own:
            latest = self.latest(person, name)
            return latest.entered if latest else None
        return self.groups.get(person.group_id or 0) if name == "group" else getattr(person, name)

    def latest(self, person: Participant, name: str) -> FieldValue | None:
        return next(reversed(self._field_values[person.pk, self.own[name].pk]), None)

    def had(self, person: Participant, name: str, value: object) -> bool:
        """Whether staff have changed this value to another, or removed it."""
        if name not in self.own:
            return self.past.had("participant", self.mine, person.pk, name, value)
        field = self.own[name]
        return any(each.entered == value for each in self._field_values[person.pk, field.pk]) or any(
            label.startswith(f"{field} of ") and was == shown(value)
            for label, was in self.past.field_values[person.pk]
        )

    @cached_property
    def groups(self) -> dict[int, Any]:
        return {each.pk: each for each in self.plan.kind.groups.values()}

    @cached_property
    def _field_values(self) -> dict[tuple[int, int], list[FieldValue]]:
        """Each person's values of each field, the latest last."""
        choices = {each.pk: each for field in self.own.values() for each in field.choices.all()}
        found = defaultdict(list)
        for each in among(FieldValue.objects.restrict(self.plan.user), "participant", self.mine):
            if each.choice_id in choices:
                each.choice = choices[each.choice_id]
            found[each.participant_id, each.field_id].append(each)
        return found

    @cached_property
    def with_records(self) -> set[int]:
        """Those who were screened or consented in OnFeet."""
        tables = (each.objects.values_list("participant", flat=True) for each in (Screening, Consent))
        return {pk for each in tables for pk in among(each, "participant", self.mine)}

    @cached_property
    def left(self) -> set[int]:
        """Those who were transferred from one of the user's sites."""
        left = Transfer.objects.filter(from_site__in=list(self.plan.sites)).values_list(
            "participant", flat=True
        )
        return set(among(left, "participant", [each.pk for each in self.by_key.values()]))

    @cached_property
    def assignments(self) -> dict[int, list[Assignment]]:
        """Those that began before a date in the file, and so may contradict it."""
        dates = (
            row.get(name, "")
            for row in self.plan.rows.values()
            for name in ("consent_date", "enrolment_date")
        )
        found, moved = defaultdict(list), set()
        rows = (
            Assignment.objects.restrict(self.plan.user).order_by("from_date", "pk").prefetch_related("site")
        )
        for each in among(rows.filter(from_date__lt=max(dates)), "participant", self.mine):
            found[each.participant_id].append(each)
            if each.site_id != self.mine[each.participant_id].site_id:
                moved.add(self.mine[each.participant_id])
        prefetch_related_objects(list(moved), "transfers")
        return found
