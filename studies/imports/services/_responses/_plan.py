"""The plan of an import of responses.

All is decided before the lock is taken. Under it, the plan reads the same rows again, and decides anew only
for the people of whom something has changed.
"""

import datetime as dt
from collections import defaultdict
from dataclasses import replace

from django.core.exceptions import ValidationError

from analysis.core.coded_text import CodedText, coded, without_wording
from analysis.forms.form import Findings
from studies.access import audit
from studies.imports.services._plans import CORRECTED, NEW, Decision, Entry, Plan
from studies.imports.services._responses._dates import DATE
from studies.imports.services._responses._decisions import Decider
from studies.imports.services._responses._form_parts import FormPart
from studies.imports.services._responses._rows import Columns, Row, columns_of
from studies.imports.services._responses._versions import OlderVersions, older_versions
from studies.imports.services.base import CODE, Kind
from studies.questionnaires.models import Response
from studies.questionnaires.models.responses import _place_of
from studies.questionnaires.services import _in_bulk, _response_visits, _rules, instruments
from studies.questionnaires.services._refusals import add_doubt
from studies.questionnaires.services._surroundings import Sought, Surroundings


class ResponsePlan(Plan):
    def __init__(self, kind: Kind, entries: list[Entry]) -> None:
        self.kind, self.entries = kind, entries
        self._decisions: dict[str, Decision] = {}  # By their entries' keys, as are the next two.
        self._people: dict[str, int] = {}
        self._rows: dict[str, Row] = {}
        self._moves: dict[int, dict[int, int | None]] = {}  # By participant: new visits of stored responses.
        self._to_repeat = {_part(e).version.instrument_id for e in entries if _part(e).makes_repeatable}
        self._readings: list[Surroundings] = []
        self.is_written = False
        self._repeated_imports: set[dt.datetime] = set()
        for entry in entries:
            decision = self._decisions[entry.key] = Decision()
            if CODE.name in entry.values[0]:
                try:
                    self._people[entry.key] = kind.participant(entry.values[0]).pk
                except ValidationError as refused:
                    decision.refuse(refused)
        self._decide_for(set(self._people.values()))

    def lock(self) -> None:
        """Lock the participants until the transaction ends, and catch up with what others have stored."""
        everyone = set(self._people.values())
        _in_bulk.lock(self.kind.study, everyone)
        if changed := {whose for each in self._readings for whose in each.changed_since()}:
            self._decide_for(everyone if None in changed else everyone & changed)

    def decide(self, entry: Entry) -> Decision:
        decision = self._decisions[entry.key]
        if text := self._outside_windows.get(entry.key):
            return replace(decision, contradictions=[*decision.contradictions, text])
        return decision

    def write(self, reason: str, *, confirmed: bool) -> list[int]:
        self.is_written = True
        rows = [self._rows[entry.key] for entry in self.entries if entry.key in self._rows]
        for form in self.kind.study.instruments.filter(pk__in=self._to_repeat):
            form.repeatable = True
            instruments.save_schedule(self.kind.user, form, form.visits.all())
        changes = []
        for row in rows:
            if change := row.change:
                if not confirmed:  # A date outside its visit's window was only a warning.
                    change.changes.pop("confirmed although", None)
                is_taken = row.decision.outcome == CORRECTED
                changes.append(change._replace(reason=reason.strip()) if is_taken else change)
        _in_bulk.store(self.kind.user, changes, [each for row in rows for each in row.provenances])
        _response_visits.move({pk: visit for each in self._moves.values() for pk, visit in each.items()})
        action = "contradiction_confirmed" if confirmed else "contradiction_reported"
        warnings = (
            audit.Happening(action, subject, {"warning": [None, without_wording(text)]})
            for row in rows
            if row.response and row.visit_answered
            for subject, text in [_response_visits.second_answer(row.response, row.visit_answered)]
        )
        audit.record_all(self.kind.user, warnings)
        return sorted({row.participant.pk for row in rows if row.decision.outcome in (NEW, CORRECTED)})

    def _decide_for(self, people: set[int]) -> None:
        entries = [entry for entry in self.entries if self._people.get(entry.key) in people]
        sought = (
            Sought(self._people[entry.key], _part(entry).version.instrument_id, date, _place(entry))
            for entry in entries
            if (date := _date(entry)) and date.year < dt.MAXYEAR  # The last date has no days around it.
        )
        self._stored = Surroundings(self.kind.user, self.kind.study, people, sought)
        self._readings.append(self._stored)
        for form_id in self._to_repeat:
            self._stored.forms[form_id].repeatable = True
        self._layouts: dict[int, tuple[Columns, OlderVersions]] = {}  # By version id.
        rows = [row for entry in entries if (row := self._start(entry))]
        Decider(self._stored, self._repeated_imports).decide(rows)
        self._moves |= {person: {} for person in people}
        self._foresee_visits([row for row in rows if row.decision.outcome in (NEW, CORRECTED)])
        for row in rows:
            row.change = _change(row)
        self._outside_windows = self._count_outside_windows()

    def _start(self, entry: Entry) -> Row | None:
        """Make an entry's row. If it cannot be stored, give it the errors that can be known instead."""
        decision = self._decisions[entry.key] = Decision()
        self._rows.pop(entry.key, None)
        person, date = self._stored.people.get(self._people[entry.key]), _date(entry)
        if not person:
            decision.errors[CODE.name] = "They have just left your sites. Leave out this row."
            return None
        decision.code = person.code
        if not date:
            return None
        if not (entry.is_whole and date.year < dt.MAXYEAR):
            try:
                site = _rules.collecting_site(person, self._stored.sites, date)
                _rules.check_date(Response(site=site, participant=person), date, Findings())
            except ValidationError as refused:
                decision.refuse(refused)
            return None
        version = self._stored.versions[_part(entry).version.pk]
        if version.pk not in self._layouts:
            self._layouts[version.pk] = columns_of(entry), older_versions(version)
        visit = self._stored.visits.get(entry.place.visit.pk) if entry.place.visit else None
        layout, place = self._layouts[version.pk], _place(entry)
        row = Row(entry, decision, person, version, date, *layout, place, visit, entry.take, entry.named)
        self._rows[entry.key] = row
        return row

    def _foresee_visits(self, rows: list[Row]) -> None:
        """Give the responses to forms at visits their visits, and find those that fit badly."""
        row_of = {id(row.response): row for row in rows}
        forms = {pk for pk, form in self._stored.forms.items() if form.visits.all() and not form.repeatable}
        at_visits = dict.fromkeys(row.whose for row in rows if row.version.instrument_id in forms)
        responses = [each for whose in at_visits for each in self._stored.counting(*whose)]
        lines = {key: row.entry.line for key, row in row_of.items()}
        responses.sort(key=lambda each: (not each.pk, each.pk or lines[id(each)]))
        outlooks, suggested = _response_visits.foresee(self.kind.study.pk, responses), {}
        for response, outlook in zip(responses, outlooks, strict=True):
            row, suggested[id(response)] = row_of.get(id(response)), outlook.suggested
            if response.visit_chosen:
                continue
            if row:
                response.visit = self._stored.visits.get(outlook.visit)
                if not outlook.visit:
                    row.visit_answered = self._stored.visits.get(outlook.suggested)
            elif outlook.suggested and outlook.visit != response.visit_id:
                self._moves[response.participant_id][response.pk] = outlook.visit
        for row in rows:
            assert row.response is not None
            if row.visit_answered:
                text = _response_visits.second_answer(row.response, row.visit_answered).text
                row.decision.contradictions.append(text)
            is_choice_new = not row.match or row.match.withdrawn or row.match.visit != row.response.visit
            if row.visit and is_choice_new:
                row.outside_window = _rules.doubt_about_visit(row.response, suggested.get(id(row.response)))
            if row.outside_window:
                add_doubt(row.findings, row.outside_window)
                row.decision.note = f"{row.decision.note} {row.outside_window}".strip()

    def _count_outside_windows(self) -> dict[str, CodedText]:
        """Make one doubt for each visit, on its first row, so that hundreds do not bury the others."""
        keys = defaultdict(list)
        for entry in self.entries:
            if (row := self._rows.get(entry.key)) and row.outside_window:
                keys[str(row.visit)].append(entry.key)
        return {its[0]: _outside_window(visit=visit, others=len(its) - 1) for visit, its in keys.items()}


def _change(row: Row) -> _in_bulk.Change | None:
    if not row.response:
        return None
    if not (row.response.pk and row.match):
        return _in_bulk.Change(
            "create", row.response, _rules.audited_changes(row.response, {}, row.findings), {}
        )
    action = "correct" if row.decision.outcome == CORRECTED else "change"  # It only gets its event.
    changes = _rules.audited_changes(row.response, _rules.audited_values(row.match), row.findings)
    return _in_bulk.Change(action, row.response, changes, row.match.values)


def _part(entry: Entry) -> FormPart:
    assert isinstance(entry.part, FormPart)
    return entry.part


def _date(entry: Entry) -> dt.date | None:
    written = entry.checked[0].values.get(DATE.name)
    return dt.date.fromisoformat(written) if written else None


def _place(entry: Entry) -> tuple[str, str] | None:
    return _place_of(entry.place.event, entry.place.instance)


@coded("rows_outside_window")
def _outside_window(*, visit: str, others: int) -> str:
    which = f"This response and {others:,} more are" if others else "This response is"
    return (
        f"{which} dated outside the participant's window for {visit}. An event's responses count for its "
        "visit all the same. Check the dates, and which visit the event stands for."
    )
