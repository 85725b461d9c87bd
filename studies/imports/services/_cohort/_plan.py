"""What the plans of participants, devices and assignments share."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Model, QuerySet

from analysis.core._codes import cell_key, code_key
from analysis.files.tables import quoted
from analysis.forms.form import Values
from studies.access.services.records import lock_row
from studies.cohort.models import Participant
from studies.cohort.services._batch import Batch
from studies.imports.services._plans import DIFFERS, STANDS, Decision, Entry, Plan
from studies.imports.services.base import CODE, Kind
from studies.questionnaires.services._batches import in_batches

T = TypeVar("T")


class CohortPlan(Plan):
    """Holds the sites, which every write to their devices and assignments locks, and the batch to write."""

    def __init__(self, kind: Kind, entries: list[Entry], lock: bool) -> None:
        self.kind: Any = type(kind)(kind.user, kind.study)  # A new one has nothing cached.
        self.user, self.study, self.entries, self.lock = kind.user, kind.study, entries, lock
        self.sites = {site.pk: site for site in self.kind.sites.values()}
        if not self.sites:
            raise PermissionDenied("Your role in this study does not allow that.")
        if lock:
            for pk in sorted(self.sites):
                lock_row(self.sites[pk])
        self.rows = {entry.key: _readable(entry) for entry in entries}
        self.batch = Batch(kind.user)

    def people(self, field: str, values: Iterable[object]) -> list[Participant]:
        """Load those of the study's participants. Only those at the user's sites get their `site`.

        Of the others, no more may be told than that the code is taken, or that they have left.
        """
        everyone = Participant.objects.filter(study=self.study).order_by("pk")
        found = among(everyone.select_for_update(no_key=True) if self.lock else everyone, field, values)
        for person in found:
            if person.site_id in self.sites:
                person.site = self.sites[person.site_id]
        return found

    def code_keys(self) -> set[str]:
        """Every key under which the file's codes may be stored."""
        codes = {row[CODE.name] for row in self.rows.values() if CODE.name in row}
        return {key(code) for code in codes for key in (code_key, cell_key)}


def among(rows: QuerySet[Any, T], field: str, values: Iterable[object]) -> list[T]:
    """Load the rows that have one of these values, however many there are."""
    return [row for part in in_batches(values) for row in rows.filter(**{f"{field}__in": part})]


@contextmanager
def noting(decision: Decision, under: str = "") -> Iterator[None]:
    """Add the block's refusal to the decision's errors, and go on. `under` names its item."""
    try:
        yield
    except ValidationError as refusal:
        decision.refuse(ValidationError({under: refusal.messages}) if under else refusal)


def check_fields(row: Model) -> None:
    """Apply the fields' own validators, but not the foreign keys', which each make a query."""
    row.clean_fields(exclude=_foreign_keys(type(row)))


def chosen(options: Mapping[str, T], cell: str) -> T:
    if cell not in options:
        raise ValidationError(f"{quoted(cell)} has just been renamed or removed. Check the file again.")
    return options[cell]


def holds_back(entry: Entry, decision: Decision, stored: dict[str, str], *, by_staff: bool) -> bool:
    """Mark a record as differing from what is `stored`, and say whether the user has left it so."""
    decision.stored = stored
    if entry.named if by_staff else entry.take:
        return False
    decision.outcome = STANDS if by_staff else DIFFERS
    if by_staff and not decision.note:
        decision.note = "Staff have changed this from what the file has."
    return True


def disagreement(line: int, theirs: str, ours: str) -> str:
    """Word the error of a row that contradicts an earlier one."""
    return f"Row {line} has {theirs or 'nothing'}, and this row has {ours}. Make them agree."


def shown(value: object) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return f"{value:.15g}" if isinstance(value, float) else "" if value is None else str(value)


def date_of(row: Values, name: str) -> dt.date | None:
    return dt.date.fromisoformat(row[name]) if name in row else None


class Repeats:
    """Finds the rows that contradict an earlier row about the same record."""

    def __init__(self) -> None:
        self._first: dict[object, dict[str, tuple[int, str]]] = {}

    def check(self, record: object, line: int, words: dict[str, str], decision: Decision) -> None:
        first = self._first.setdefault(record, {})
        for name, ours in words.items():
            earlier, theirs = first.setdefault(name, (line, ours))
            if not is_alike(theirs, ours):
                decision.errors.setdefault(name, disagreement(earlier, theirs, ours))


def is_alike(one: str, other: str) -> bool:
    """Whether two cells say the same, as a size or a serial can in several spellings."""
    return one == other or cell_key(one.replace(",", ".")) == cell_key(other.replace(",", "."))


def _readable(entry: Entry) -> Values:
    [checked] = entry.checked
    return {name: value for name, value in checked.values.items() if name not in checked.errors}


@cache
def _foreign_keys(model: type[Model]) -> set[str]:
    return {each.name for each in model._meta.concrete_fields if each.is_relation}
