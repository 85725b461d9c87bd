"""Makes a file's changes to one participant in memory, by the rules of their pages."""

import copy
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Model

from studies.access import audit
from studies.cohort.models import FieldValue, Group, Participant, ParticipantField, validate_year
from studies.cohort.models._hidden_marks import refuse_hidden
from studies.cohort.services import _rules, steps
from studies.cohort.services._batch import Batch
from studies.imports.services._cohort._plan import check_fields, noting
from studies.imports.services._plans import Decision
from studies.imports.services.base import CODE

Status = Participant.Status
STEP_FIELDS = {"consent_date", "enrolment_date", "group"}
_ON_THEIR_PAGE = "Undo that on their page first, and record it again after the correction."


@dataclass
class Changing:
    """Changes `person`, and puts each refusal in the decision of the row that gave the value."""

    person: Participant
    own: Mapping[str, ParticipantField]  # By item name, as are the next two.
    groups: Collection[Group]
    decisions: Mapping[str, Decision]
    unreadable: Collection[str]
    corrects: bool
    _saves: list[tuple[Model, str, audit.Changes]] = field(default_factory=list)

    def add(self, given: dict[str, Any]) -> None:
        """Add them, enrol them, and give them their own fields."""
        person = self.person
        with self._noting(CODE.name):
            if CODE.name not in self.unreadable:
                Participant._meta.get_field("code").clean(person.code, person)
                refuse_hidden(person, "code")
        person.derive_keys()
        self._set_details({}, given, has_records=False)
        self._enrol(given)
        self._set_own(given, {})

    def correct(
        self, given: dict[str, Any], latest: Mapping[str, FieldValue | None], *, has_records: bool
    ) -> None:
        """Give them these values. `latest` are their own fields' present ones."""
        person = self.person
        if not given.keys() & STEP_FIELDS or not person.enrolment_date:
            if given.keys() & {"language", "consent_date"}:
                self._set_details(audit.values(person), given, has_records=has_records)
            self._enrol(given)
        elif person.status == Status.ENROLLED:
            self._correct_enrolled(given, has_records=has_records)
        else:
            ended = "withdrawn" if person.withdrawal_date else "completed the study"
            for name in given.keys() & STEP_FIELDS:
                self._refuse(name, f"{person} has {ended}. {_ON_THEIR_PAGE}")
        self._set_own(given, latest)

    def store(self, batch: Batch) -> None:
        for row, action, changes in self._saves:
            batch.save(row, action, changes, corrects=self.corrects)

    def _set_details(self, old: dict[str, Any], given: dict[str, Any], *, has_records: bool) -> None:
        self._take_details(given, has_records=has_records)
        self._note(old, "change" if old else "create")

    def _take_details(self, given: dict[str, Any], *, has_records: bool) -> None:
        self.person.language = given.get("language", self.person.language)
        if date := given.get("consent_date"):
            with self._noting("consent_date"):
                _rules.take_consent_date(self.person, date, has_records=has_records)
                validate_year(date)

    def _enrol(self, given: dict[str, Any]) -> None:
        person, date = self.person, given.get("enrolment_date")
        if not date:
            if "group" in given:
                self._require("enrolment_date", "group")
            return
        if person.status == Status.ADDED:
            if "consent_date" not in given:
                self._require("consent_date", "enrolment_date")
        else:
            with self._noting("enrolment_date"):
                steps.check_order(person, "enrol")
        old = audit.values(person)
        self._take_enrolment(given, "enrolment_date")
        self._note(old, "enrol")

    def _correct_enrolled(self, given: dict[str, Any], *, has_records: bool) -> None:
        """Check it as if the enrolment were undone and entered again, but record one change."""
        old = audit.values(self.person)
        self.person.status = Status.CONSENTED
        self._take_details(given, has_records=has_records)
        self._take_enrolment(given, "enrolment_date" if "enrolment_date" in given else "consent_date")
        self._note(old, "change")

    def _take_enrolment(self, given: dict[str, Any], blamed: str) -> None:
        person = self.person
        date: Any = given.get("enrolment_date", person.enrolment_date)
        if blamed == "enrolment_date":
            with self._noting(blamed):
                _rules.check_enrolment_date(person, date)
        elif "consent_date" in given and given["consent_date"] > date:
            self._refuse(blamed, f"That is after their enrolment, on {date}.")
        # Someone who was enrolled before the study had groups may stay without one.
        if "group" not in self.unreadable and ("group" in given or not person.enrolment_date):
            with self._noting("group"):
                _rules.check_group(given.get("group"), self.groups)
            person.group = given.get("group")
        person.enrolment_date, person.status = date, Status.ENROLLED

    def _set_own(self, given: dict[str, Any], latest: Mapping[str, FieldValue | None]) -> None:
        for name, own_field in self.own.items():
            if name not in given:
                continue
            was = latest.get(name)
            row = copy.copy(was) if was else FieldValue()
            row.participant, row.field = self.person, own_field
            row.entered = given[name]
            with self._noting(name):
                if row.text:  # No other kind has a validator.
                    check_fields(row)
                row.clean()
            changes: audit.Changes = {"value": [was.shown if was else None, row.shown]}
            self._saves.append((row, "correct" if was else "change", changes))

    def _note(self, old: dict[str, Any], action: str) -> None:
        self._saves.append((self.person, action, audit.difference(old, audit.values(self.person))))

    def _require(self, needed: str, by: str) -> None:
        if needed not in self.unreadable:
            self.decisions[by].errors.setdefault(needed, f"Fill this in too, or empty {by}.")

    def _refuse(self, name: str, text: str) -> None:
        self.decisions[name].errors.setdefault(name, text)

    def _noting(self, name: str) -> AbstractContextManager[None]:
        return noting(self.decisions[name], name)
