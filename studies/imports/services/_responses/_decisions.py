"""Decide what becomes of each row of responses, by the rules of `responses.submit` and `correct`."""

import copy
import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from analysis.core.coded_text import coded
from analysis.forms.answers import Checked
from analysis.forms.form import Findings
from studies.imports.services._plans import CORRECTED, DIFFERS, ERROR, NEW, STANDS, THERE
from studies.imports.services._reports import in_words
from studies.imports.services._responses import _updates as updates
from studies.imports.services._responses._matching import Matcher, like_an_imported_row
from studies.imports.services._responses._rows import Row
from studies.imports.services._responses._updates import Cells
from studies.questionnaires.models import Response
from studies.questionnaires.services import _duplicates, _rules
from studies.questionnaires.services import responses_on_days as on_days
from studies.questionnaires.services._refusals import Refused, refusal
from studies.questionnaires.services._surroundings import Surroundings


class Decider:
    """Fills in each row's decision, and the response and the provenances that are to be saved for it."""

    def __init__(self, stored: Surroundings, repeated_imports: set[dt.datetime]) -> None:
        self.stored = stored
        self.matcher = Matcher(stored, repeated_imports)
        self._added_by: dict[int, Row] = {}  # By the `id` of a response that is not saved.

    def decide(self, rows: list[Row]) -> None:
        repeats = _fold_repeats(rows)
        rows = [row for row in rows if row not in repeats]
        _drop_places_held_twice(rows)
        self.matcher.match(rows)
        by_form = defaultdict(list)
        for row in rows:
            by_form[row.version.instrument_id].append(row)
        for its_rows in by_form.values():
            self._decide_form(its_rows)
        self.matcher.question_moved([row for row in rows if row.decision.outcome == NEW])
        for row, first in repeats.items():
            outcome = THERE if first.decision.outcome in (NEW, CORRECTED) else first.decision.outcome
            row.decision.outcome, row.decision.errors = outcome, first.decision.errors
            if outcome != THERE:
                row.decision.stored, row.decision.note = first.decision.stored, first.decision.note

    def _decide_form(self, rows: list[Row]) -> None:
        # All the corrections are made before any is checked, since one may make room for another.
        for row in rows:
            if row.match:
                with _refusing(row):
                    self._update(row, row.match)
        for row in rows:
            with _refusing(row):
                if row.match and row.decision.outcome == CORRECTED and not row.match.withdrawn:
                    self._check_correction(row, row.match)
        for row in rows:
            with _refusing(row):
                if not row.match or (row.match.withdrawn and row.decision.outcome == CORRECTED):
                    self._add(row)

    def _update(self, row: Row, response: Response) -> None:
        if response.site not in self.stored.sites:
            raise refusal("Another site has this response. Leave out this row, or ask the lead to import it.")
        decision = row.decision
        news, corrected = updates.compare(row, response, self.stored)
        decision.stored = (news or corrected).as_stored_in(response)
        is_staffs = corrected or response.withdrawn
        decision.note = updates.what_staff_did(response, corrected, self.stored) if is_staffs else ""
        if not response.withdrawn and updates.undoes_a_correction(response, news, self.stored):
            decision.note = f"{decision.note} {updates.REPLACES_A_CORRECTION}".lstrip()
        if response.withdrawn and row.named:  # Taking all must not bring it back unseen.
            decision.outcome, decision.note = CORRECTED, "This is stored in place of a voided response."
        elif not news:
            decision.outcome = STANDS if is_staffs else THERE
            self._remember(row, response, news)
        elif response.withdrawn:
            decision.outcome = DIFFERS
            decision.note += " To store this row in its place, take it by itself. Taking all leaves it out."
        elif not row.take:
            decision.outcome = DIFFERS
        else:
            row.response, row.findings = updates.corrected_copy(row, response, news, self.stored)
            decision.outcome, decision.doubts = CORRECTED, dict(row.findings.doubts)
            self.stored.put(row.response, instead_of=response)
            self._remember(row, response, news)

    def _remember(self, row: Row, response: Response, taken: Cells) -> None:
        """Note that the row is this response, so that it is known again whatever staff do to it."""
        row.provenances = updates.provenances_after(row, response, taken, self.stored)
        if row.place and not response.place:
            if not row.response:
                row.response = copy.copy(response)
                if not response.withdrawn:
                    self.stored.put(row.response, instead_of=response)
            row.response.event, row.response.instance = row.event_and_instance

    def _check_correction(self, row: Row, old: Response) -> None:
        new = row.response
        assert new is not None
        holder = self._holder_of_visit(new) if new.visit != old.visit else None
        if holder and holder.visit_chosen:
            raise refusal(f"Another response is stored for {new.visit}. Void it or correct its visit first.")
        has_moved = on_days.date_and_period(new) != on_days.date_and_period(old)
        if has_moved and _duplicates.duplicate_among(new, *self.stored.others_for_same_shift(new)):
            raise refusal("These answers are already stored for that shift. Check the date and the times.")

    def _add(self, row: Row) -> None:
        event, instance = row.event_and_instance
        response = Response(
            site=_rules.collecting_site(row.participant, self.stored.sites, row.date),
            participant=row.participant,
            version=row.version,
            source=Response.Source.IMPORT,
            visit=row.visit,
            visit_chosen=bool(row.visit),
            event=event,
            instance=instance,
        )
        findings = Checked(values=row.values, doubts=dict(row.entry.checked[-1].doubts))
        _rules.fill(response, findings, row.date)
        rivals, shift_count = self.stored.others_for_same_shift(response)
        try:
            same = _duplicates.duplicate_among(response, rivals, shift_count)
        except Refused:
            self._meet(row, rivals)
            return
        if same:
            row.decision.outcome, row.decision.stored, row.decision.note = THERE, {}, ""
            if row.differs_from(same):  # Its codes mean something else in its version.
                self._meet(row, [same])
            return
        holder = self._holder_of_visit(response) if row.visit else None
        if holder and row.entry.place.is_assumed and not (self._row_of(holder) or holder.place):
            row.visit, response.visit, response.visit_chosen = None, None, False
        if row.visit and holder:
            if holder.site_id != response.site_id:
                _duplicates.duplicate_at_visit(response, row.visit, holder)
            if not (self._row_of(holder) or holder.place):
                self._meet(row, [holder])
                return
            if holder.visit_chosen:
                response.visit, row.visit_answered = None, row.visit
        row.response, row.findings, row.provenances = response, findings, [row.provenance(response)]
        row.decision.outcome, row.decision.doubts = CORRECTED if row.match else NEW, dict(findings.doubts)
        if row.resembles and not self._row_of(row.resembles):
            text = like_an_imported_row(form=row.version.english_title, date=str(row.date))
            row.decision.contradictions.append(text)
        self.stored.put(response)
        self._added_by[id(response)] = row

    def _meet(self, row: Row, rivals: list[Response]) -> None:
        """Take a row for the closest of the responses that leave it no room, unless they are other rows'."""
        rivals = sorted(rivals, key=lambda each: len(row.differs_from(each)))
        for rival in rivals:
            if not (self._row_of(rival) or (row.place and rival.place)):
                self.matcher.pair(row, rival)
                self._update(row, rival)
                if row.decision.outcome == CORRECTED:
                    self._check_correction(row, rival)
                return
        rival, other = rivals[0], self._row_of(rivals[0])
        if other and not rival.pk:
            where = f"Row {other.entry.line}"
        else:
            where = f"What is stored for row {other.entry.line}" if other else "What is stored for that shift"
        errors = {}
        for name, said in Cells(row.differs_from(rival)).as_stored_in(rival).items():
            here = in_words(row.version.english_form.questions[name], row.values.get(name))
            errors[name] = (
                f"{where} has {said or 'no answer'}, and this row has {here or 'no answer'}. "
                "They are about the same shift or date, so correct one or leave it out."
            )
        raise Refused(Findings(errors or {"": f"{where} is about the same shift. Leave this row out."}))

    def _row_of(self, response: Response) -> Row | None:
        return self.matcher.rows.get(response.pk) if response.pk else self._added_by[id(response)]

    def _holder_of_visit(self, response: Response) -> Response | None:
        visit = response.visit
        if visit and _duplicates.is_answered_once(response.version.instrument, visit):
            return self.stored.at_visit(response, visit)
        return None


@contextmanager
def _refusing(row: Row) -> Iterator[None]:
    try:
        yield
    except Refused as refused:
        row.decision.outcome, row.response, row.provenances = ERROR, None, []
        row.decision.refuse(refused)


def _fold_repeats(rows: list[Row]) -> dict[Row, Row]:
    """Find the rows that repeat an earlier one exactly, each with that one."""
    firsts: dict[object, Row] = {}
    repeats = {}
    for row in rows:
        first = firsts.setdefault((row.whose, row.place, row.date, repr(row.values)), row)
        if first is not row:
            repeats[row] = first
            first.take, first.named = first.take or row.take, first.named or row.named
    return repeats


def _drop_places_held_twice(rows: list[Row]) -> None:
    """Let rows go by their dates if they share an event and an instance, which then names none of them."""
    sharing = defaultdict(list)
    for row in rows:
        if row.place:
            sharing[row.whose, row.place].append(row)
    for first, *others in sharing.values():
        if others:
            others[0].decision.contradictions.append(_event_twice(row=first.entry.line))
            for row in (first, *others):
                row.place = None


@coded("event_twice")
def _event_twice(*, row: int) -> str:
    return (
        f"Row {row} has the same participant, event and instance, which REDCap never exports twice. "
        "Both are stored. If one is an older copy of the other, leave it out."
    )
