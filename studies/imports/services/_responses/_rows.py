"""A row of a sheet of responses, and how it compares with a stored response and with how that came in."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from analysis.forms.form import Findings, Values
from studies.cohort.models import Participant, Visit
from studies.imports.services._plans import Decision, Entry
from studies.imports.services._reports import in_words
from studies.imports.services._responses._dates import DATE
from studies.imports.services._responses._versions import OlderVersions
from studies.questionnaires.models import Provenance, Response, Version
from studies.questionnaires.models._provenance import OF_WORDS, choice_of_visit, digest, digests_of
from studies.questionnaires.services._in_bulk import Change

# The questions for which a file has columns. With each, the choices that have one, if it has one for each.
Columns = dict[str, set[str]]


@dataclass(eq=False)
class Row:
    """A record whose cells could all be read, with what has been found out about it so far."""

    entry: Entry
    decision: Decision
    participant: Participant
    version: Version
    date: dt.date
    columns: Columns
    older: OlderVersions
    place: tuple[str, str] | None
    visit: Visit | None
    take: bool
    named: bool
    match: Response | None = None  # The stored response that it is.
    resembles: Response | None = None  # An imported response that it is not taken for, but could be.
    response: Response | None = None  # To be saved: a new one, or a changed copy of the match.
    findings: Findings = field(default_factory=Findings)
    visit_answered: Visit | None = None  # The visit that it would count for, if that had no response yet.
    outside_window: str = ""  # The doubt about its date, if its event stands for a visit.
    change: Change | None = None
    provenances: list[Provenance] = field(default_factory=list)  # To be saved.

    @property
    def whose(self) -> tuple[int, int]:
        return self.participant.pk, self.version.instrument_id

    @property
    def event_and_instance(self) -> tuple[str, str]:
        return (self.entry.place.event, self.entry.place.instance) if self.place else ("", "")

    @property
    def values(self) -> Values:
        return self.entry.checked[-1].values

    @cached_property
    def digests(self) -> dict[str, str]:
        return digests_of(self.values)

    @property
    def choice_of_visit(self) -> str:
        return str(self.visit.pk) if self.visit else ""

    @property
    def may_have_had_another_date(self) -> bool:
        """In a REDCap export, the user says what dates a form, and may have said otherwise last time."""
        reading = self.entry.part.readings[0]
        has_own_date = any(slot.name == DATE.name for slot in reading.columns.values())
        return reading.sheet.is_from_redcap and not (self.place and has_own_date)

    @cached_property
    def date_as_written(self) -> dt.date:
        """Its date, but that of a time stamp in the stamp's own zone."""
        reading = self.entry.part.readings[0]
        written = reading.value(reading.sheet.rows[self.entry.line], DATE.name)
        return dt.date.fromisoformat(written) if written else self.date

    def has_date_of(self, provenance: Provenance) -> bool:
        return provenance.date == (self.date_as_written if provenance.ignored_zone else self.date)

    def values_for(self, stored: Response) -> Values:
        """Return the row's answers in the terms of the stored response's version."""
        older = self.older.get(stored.version_id)
        return older.translate(self.values, stored.values) if older else self.values

    def digests_for(self, stored: Response) -> dict[str, str]:
        return digests_of(self.values_for(stored)) if self.older.get(stored.version_id) else self.digests

    def answers_for(self, stored: Response) -> dict[str, Any]:
        """Answer each question of the file, or give None. A stored tick that has no column is kept."""
        values, older = self.values_for(stored), self.older.get(stored.version_id)
        answers = {name: values.get(name) for name in self.columns}
        for name, codes in self.columns.items():
            if codes and isinstance(old := stored.values.get(name), list):
                in_file = {older.code(name, each) for each in codes} if older else codes
                ticked = [*(answers[name] or ()), *(code for code in old if code not in in_file)]
                in_order = dict.fromkeys([*stored.version.form.questions[name].choices, *ticked])
                answers[name] = [code for code in in_order if code in ticked] or None
        return answers

    def differs_from(self, stored: Response) -> list[str]:
        """Name the questions of the file to which the stored response has another answer."""
        return [name for name, value in self.answers_for(stored).items() if value != stored.values.get(name)]

    def changed_since(self, provenance: Provenance, stored: Response) -> list[str]:
        """Name the questions to which the row has another answer than the response had when it came in."""
        then, now = provenance.digests, self.digests_for(stored)
        return [
            name
            for name in self.columns
            if then.get(name) != now.get(name) and not self._is_worded_as(then.get(name, ""), stored, name)
        ]

    def _is_worded_as(self, old_digest: str, stored: Response, name: str) -> bool:
        if not old_digest.startswith(OF_WORDS):
            return False
        items = (form.questions.get(name) for form in (stored.version.form, stored.version.english_form))
        value = self.values_for(stored).get(name)
        return any(old_digest == OF_WORDS + digest(in_words(item, value)) for item in items)

    def provenance(self, response: Response) -> Provenance:
        """Describe the response as this row has it."""
        others = {name: value for name, value in response.values.items() if name not in self.columns}
        return Provenance(
            response=response,
            participant_id=response.participant_id,
            date=self.date,
            digests=digests_of(others) | self.digests_for(response),
            visit=self.choice_of_visit or choice_of_visit(response),
        )


def columns_of(entry: Entry) -> Columns:
    reading, columns = entry.part.readings[-1], {}
    for name in reading.items:
        slots = [slot for slot in reading.columns.values() if slot.name == name]
        if slots:
            columns[name] = {slot.choice for slot in slots if slot.choice}
    return columns
