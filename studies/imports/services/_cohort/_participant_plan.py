"""The plan of an import of participants. All the rows with one code are one person."""

import copy
import datetime as dt
from collections import defaultdict
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

from analysis import limits
from analysis.core._codes import code_key, look_up
from analysis.files.tables import quoted
from studies.cohort.models import Participant
from studies.cohort.models.participants import CODE_TAKEN
from studies.cohort.services import _languages, _periods
from studies.imports.services._cohort._participant_changes import STEP_FIELDS, Changing
from studies.imports.services._cohort._past import ERASED, Past, about_code
from studies.imports.services._cohort._people_on_record import PeopleOnRecord
from studies.imports.services._cohort._plan import (
    CohortPlan,
    chosen,
    disagreement,
    holds_back,
    noting,
    shown,
)
from studies.imports.services._plans import CORRECTED, DIFFERS, NEW, STANDS, THERE, Decision, Entry
from studies.imports.services.base import CODE, Kind, identifier
from studies.recordings.services import _after_changes

_ELSEWHERE = (
    "This code is at another site, so the row cannot be taken. If they have moved, use Transfer on their "
    "page. If this is someone else, give them another code."
)


class _Row(NamedTuple):
    entry: Entry
    decision: Decision
    code: str
    given: dict[str, Any]  # By item name: the values that no earlier row of theirs has.


class ParticipantPlan(CohortPlan):
    def __init__(self, kind: Kind, entries: list[Entry], lock: bool) -> None:
        super().__init__(kind, entries, lock)
        self.past, keys = Past(self), self.code_keys()
        self.on_record = PeopleOnRecord(self, self.past, keys)
        self.stored, self.mine, self.own = self.on_record.by_key, self.on_record.mine, self.on_record.own
        self.former = self.past.former_codes(keys)
        self._most_values = max(
            limits.MAX_IMPORT_FIELD_VALUES, limits.IMPORT_FIELD_VALUES_A_ROW * len(entries)
        )
        self._values = 0  # Of the study's own fields, to be written.
        self._language = cache(partial(_languages.parse, offered=self.kind.languages))
        self._decisions = {entry.key: Decision(THERE) for entry in entries}
        self._changed: dict[int, Participant] = {}  # Those stored, if more than their language changes.
        self._new_at: set[int] = set()
        by_person: dict[str, list[_Row]] = defaultdict(list)
        for entry in entries:
            key, row = self._read(entry)
            by_person[key].append(row)
        for key, rows in by_person.items():
            self._decide_person(self.stored.get(key), rows)

    def decide(self, entry: Entry) -> Decision:
        return self._decisions[entry.key]

    def write(self, reason: str, *, confirmed: bool) -> list[int]:
        self.batch.write(reason, confirmed=confirmed)
        for site_id in sorted(self._new_at | {each.site_id for each in self._changed.values()}):
            _after_changes.match_those_waiting(self.user, self.sites[site_id])
        return sorted(self._changed)

    def _read(self, entry: Entry) -> tuple[str, _Row]:
        """Return the key of a row's person, which is its own if the code is unreadable, and its values."""
        cells, decision, code, given = self.rows[entry.key], self._decisions[entry.key], "", {}
        for name, cell in cells.items():
            with noting(decision, name):
                if name == CODE.name:
                    code = identifier(cells, name)
                else:
                    given[name] = self._value(name, cell)
        known = look_up(cells[CODE.name], self.stored) if code else None
        return known.key if known else code_key(code) or f" {entry.key}", _Row(entry, decision, code, given)

    def _value(self, name: str, cell: Any) -> object:
        if field := self.own.get(name):
            if field.kind == field.Kind.CHOICE:
                return chosen(self._choices[field.pk], cell)
            if field.kind == field.Kind.YES_NO:
                return cell == "1"
            if field.kind == field.Kind.NUMBER:
                return float(cell)
            return dt.date.fromisoformat(cell) if field.kind == field.Kind.DATE else cell
        if name == "language":
            return self._language(cell)
        if name in ("consent_date", "enrolment_date"):
            return dt.date.fromisoformat(cell)
        return chosen({"site": self.kind.sites, "group": self.kind.groups}.get(name, {}), cell)

    def _decide_person(self, person: Participant | None, rows: list[_Row]) -> None:
        givers = _keep_first_values(rows)
        if person is None:
            self._add(rows, givers)
        elif person.pk in self.mine:
            self._update(person, rows, givers)
        else:
            for row in rows:
                if person.pk not in self.on_record.left:
                    row.decision.errors[CODE.name] = CODE_TAKEN
                elif row.entry.named:
                    row.decision.errors[CODE.name] = "Only their new site or the lead can transfer them back."
                else:
                    row.decision.outcome, row.decision.note = STANDS, "They were transferred to another site."

    def _add(self, rows: list[_Row], givers: dict[str, _Row]) -> None:
        decision, code = rows[0].decision, rows[0].code
        given = {name: row.given[name] for name, row in givers.items()}
        site = given.pop("site", None)
        if site and self._was_removed(rows[0], site.pk):
            for row in rows[1:]:
                row.decision.outcome, row.decision.note = STANDS, decision.note
            return
        decision.outcome = CORRECTED if decision.note else NEW  # With a note, they are brought back.
        person = Participant(site=site or next(iter(self.sites.values())), code=code)
        changing = self._changing(person, rows, givers, corrects=decision.outcome == CORRECTED)
        changing.add(given)
        self._count_values(given, decision)
        if any(row.decision.errors or not row.entry.is_whole for row in rows):
            return
        changing.store(self.batch)
        if not any(map(str.isdigit, code)):
            decision.doubts[CODE.name] = (
                f"{quoted(code)} has no digit. Check that it is a code, and not a name."
            )
        if person.site_id not in self._new_at:
            doubt = self.past.doubt_of_erasure(person.site_id, is_rerun=bool(self.mine))
            decision.contradictions += [doubt] if doubt else []
        self._new_at.add(person.site_id)
        for row in rows:
            row.decision.code = code

    def _was_removed(self, row: _Row, site_id: int) -> bool:
        if removal := look_up(row.code, self.former):
            return self.past.keeps_out(removal, about_code(removal), row.entry, row.decision, site_id)
        if row.code and self.past.erased_since_this_file([site_id]):
            row.decision.note = ERASED
            return holds_back(row.entry, row.decision, {}, by_staff=True)
        return False

    def _update(self, person: Participant, rows: list[_Row], givers: dict[str, _Row]) -> None:
        wanted: dict[str, Any] = {}
        site = givers["site"].given["site"] if "site" in givers else person.site
        # If they were never at the file's site, its rows may be about someone else with the same code.
        is_elsewhere = site != person.site and not self.on_record.had(person, "site", site)
        for entry, decision, _, given in rows:
            decision.code = person.code
            stored = {name: self.on_record.present(person, name) for name in given}
            differing = {name: value for name, value in given.items() if value != stored[name]}
            if not differing:
                continue
            by_staff = {name for name, value in differing.items() if self.on_record.had(person, name, value)}
            words = {name: _in_words(name, stored[name]) for name in differing}
            if is_elsewhere:
                decision.outcome, decision.stored, decision.note = DIFFERS, words, _ELSEWHERE
            elif not by_staff and all(
                name in self.own and not self.on_record.latest(person, name) for name in differing
            ):
                decision.outcome = NEW  # A first value corrects nothing.
                wanted |= differing
            elif differing.pop("site", None) and not differing:
                decision.outcome, decision.stored, decision.note = STANDS, words, _about(person, by_staff)
            else:
                decision.note = _about(person, by_staff)
                if not holds_back(entry, decision, words, by_staff=bool(by_staff)):
                    decision.outcome = CORRECTED
                    wanted |= differing
        if wanted:
            self._correct(person, wanted, rows, givers)

    def _correct(
        self, stored: Participant, wanted: dict[str, Any], rows: list[_Row], givers: dict[str, _Row]
    ) -> None:
        person = copy.copy(stored)
        is_taken = any(row.decision.outcome == CORRECTED for row in rows)
        changing = self._changing(person, rows, givers, corrects=is_taken)
        if stored.group_id:
            person.group = self.on_record.groups[stored.group_id]
        has_records = "consent_date" in wanted and person.pk in self.on_record.with_records
        latest = {name: self.on_record.latest(stored, name) for name in wanted if name in self.own}
        changing.correct(wanted, latest, has_records=has_records)
        self._count_values(wanted, rows[0].decision)
        if any(row.decision.errors or not row.entry.is_whole for row in rows):
            return
        changing.store(self.batch)
        writing = next(row.decision for row in rows if row.decision.outcome in (NEW, CORRECTED))
        writing.contradictions += self.past.doubts_of_code(self.former.get(stored.key), stored)
        if wanted.keys() & STEP_FIELDS:
            self._changed[person.pk] = person
        if dated := wanted.keys() & {"consent_date", "enrolment_date"}:
            found = _periods.brought_about_by(stored, person, self.on_record.assignments[person.pk])
            self.batch.question(found)
            givers[min(dated)].decision.contradictions += [each.text for each in found]

    def _count_values(self, given: dict[str, Any], decision: Decision) -> None:
        """Refuse the row that takes the file over its limit, since others wait while each is written."""
        before, self._values = self._values, self._values + len(given.keys() & self.own)
        if before <= self._most_values < self._values:
            decision.errors[""] = (
                f"A file of this length can add or correct up to {self._most_values:,} values of the study's "
                "own fields. Import the rows above this one first, and then the whole file."
            )

    def _changing(
        self, person: Participant, rows: list[_Row], givers: dict[str, _Row], *, corrects: bool
    ) -> Changing:
        unreadable = {name for row in rows for name in (*row.entry.checked[0].errors, *row.decision.errors)}
        decisions = defaultdict(
            lambda: rows[0].decision, {name: row.decision for name, row in givers.items()}
        )
        return Changing(person, self.own, self.on_record.groups.values(), decisions, unreadable, corrects)

    @cached_property
    def _choices(self) -> dict[int, dict[str, Any]]:
        return {f.pk: {c.label: c for c in f.choices.all() if not c.retired} for f in self.own.values()}


def _keep_first_values(rows: list[_Row]) -> dict[str, _Row]:
    """Leave each value on the first row that has it, refuse any other value, and return those rows."""
    givers: dict[str, _Row] = {}
    for row in rows:
        for name, value in list(row.given.items()):
            first = givers.setdefault(name, row)
            if first is not row and row.given.pop(name) != first.given[name]:
                both = _in_words(name, first.given[name]), _in_words(name, value)
                row.decision.errors[name] = disagreement(first.entry.line, *both)
    return givers


def _about(person: Participant, by_staff: set[str]) -> str:
    if "site" in by_staff:
        return f"They were transferred to {person.site}. Only a transfer on their page can move them back."
    return (
        "Staff undid their enrolment." if "enrolment_date" in by_staff and not person.enrolment_date else ""
    )


def _in_words(name: str, value: Any) -> str:
    return _languages.name_of(value) if name == "language" else shown(value)
