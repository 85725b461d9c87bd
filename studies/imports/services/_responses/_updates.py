"""Compare a row with the response that it is, and correct that if the user takes the row's values.

A cell is news only if it differs both from what is stored and from how the response came in. So staff's
correction of one cell outlasts the sheet's change to another.
"""

import copy
from dataclasses import dataclass, field

from analysis.forms.answers import as_answers, check
from analysis.forms.form import Findings
from studies.access.models import AuditEvent
from studies.imports.services._reports import in_words
from studies.imports.services._responses._rows import Row
from studies.questionnaires.models import Provenance, Response
from studies.questionnaires.models._provenance import choice_of_visit, digests_of
from studies.questionnaires.services import _rules
from studies.questionnaires.services._surroundings import Surroundings

REPLACES_A_CORRECTION = (
    "The file's new value would replace one that staff corrected. See the response's history."
)


@dataclass
class Cells:
    """Some of a row's cells."""

    answers: list[str] = field(default_factory=list)
    date: bool = False
    visit: bool = False

    def __bool__(self) -> bool:
        return bool(self.answers or self.date or self.visit)

    def as_stored_in(self, response: Response) -> dict[str, str]:
        """Say what the response has for each, by item name."""
        items = response.version.english_form.questions
        said = {name: in_words(items.get(name), response.values.get(name)) for name in self.answers}
        if self.date:
            said["date"] = response.date.isoformat()
        if self.visit:
            said["visit"] = str(response.visit or "No visit")
        return said

    def split(self, event: AuditEvent) -> tuple["Cells", "Cells"]:
        """Return those that the event changed, and the rest."""
        named = {name.rpartition("[")[2].removesuffix("]") for name in event.changes if name.endswith("]")}
        date, visit = "date" in event.changes, "visit" in event.changes
        its = Cells([e for e in self.answers if e in named], self.date and date, self.visit and visit)
        rest = Cells(
            [e for e in self.answers if e not in named], self.date and not date, self.visit and not visit
        )
        return its, rest


def compare(row: Row, response: Response, stored: Surroundings) -> tuple[Cells, Cells]:
    """Split the cells that differ from the response into the file's news and staff's corrections."""
    provenances, news, corrected = stored.provenances[response.pk], Cells(), Cells()
    if differing := row.differs_from(response):
        changed = [row.changed_since(each, response) for each in provenances]
        for name in differing:
            (news if all(name in each for each in changed) else corrected).answers.append(name)
    if row.date != response.date:
        was_moved = any(row.has_date_of(each) and each.date != response.date for each in provenances)
        (corrected if was_moved else news).date = True
    wanted, now, came = row.choice_of_visit, choice_of_visit(response), {each.visit for each in provenances}
    if wanted != now and not (row.visit and row.visit == response.visit):
        staff_chose = now not in came and any("visit" in e.changes for e in stored.history[response.pk])
        if staff_chose and (not wanted or wanted in came or came == {""}):
            corrected.visit = True
        elif wanted and wanted not in came and not row.entry.place.is_assumed:
            news.visit = True
    return news, corrected


def undoes_a_correction(response: Response, news: Cells, stored: Surroundings) -> bool:
    """Whether the file has changed a cell that staff have changed too, and in another way."""
    if not (news and (provenances := stored.provenances[response.pk])):
        return False
    first, now = provenances[0], digests_of(response.values)
    was_moved = news.date and first.date != response.date
    return was_moved or any(first.digests.get(name) != now.get(name) for name in news.answers)


def what_staff_did(response: Response, cells: Cells, stored: Surroundings) -> str:
    """Say who voided the response, or else changed these cells, and when."""
    history = stored.history[response.pk]
    if response.withdrawn:
        event = next((each for each in history if each.action == "void"), None)
        return f"{_who(event)} voided this response{_when(event, response)}, so it stays out."
    sentences = []
    for event in history:
        its, cells = cells.split(event)
        if its and event.action == "change":
            sentences.append(f"It took the date of its shift, {response.date},{_when(event, response)}.")
        elif its:
            parts = [f"its date to {response.date}"] if its.date else []
            parts += [f"its visit to {response.visit or 'none'}"] if its.visit else []
            if count := len(its.answers):
                parts.append("one answer" if count == 1 else f"{count} answers")
            sentences.append(f"{_who(event)} corrected {' and '.join(parts)}{_when(event, response)}.")
    if not sentences:  # An erasure has struck a code from its text.
        return "This response has been changed since it was imported, and that stands."
    return " ".join([*reversed(sentences), "That stands."])


def _who(event: AuditEvent | None) -> str:
    return f"The user {event.user}" if event and event.user else "Staff"


def _when(event: AuditEvent | None, response: Response) -> str:
    return f" on {event.at.astimezone(response.site.zone).date()}" if event else ""


def corrected_copy(
    row: Row, response: Response, news: Cells, stored: Surroundings
) -> tuple[Response, Findings]:
    """Put the row's news into a copy of the response, and check it as `responses.correct` does."""
    if older := row.older.get(response.version_id):
        older.require_same_meaning(row.values, news.answers)
    form, answers = response.version.form, row.answers_for(response)
    values = response.values | {name: answers[name] for name in news.answers}
    findings = check(
        form, as_answers(form, {name: each for name, each in values.items() if each is not None})
    )
    corrected = copy.copy(response)
    corrected.report = copy.copy(response.report)
    _rules.fill(corrected, findings, row.date if news.date else response.date)
    if news.date:
        _rules.require_same_site(corrected, _rules.collecting_site(row.participant, stored.sites, row.date))
    if news.visit:
        corrected.visit, corrected.visit_chosen = row.visit, True
    return corrected, findings


def provenances_after(row: Row, response: Response, taken: Cells, stored: Surroundings) -> list[Provenance]:
    """Return the provenances to save, so that this row is known again and the cells it replaced are not."""
    old, digests = stored.provenances[response.pk], row.digests_for(response)
    for each in old if taken else ():
        kept = {name: digest for name, digest in each.digests.items() if name not in taken.answers}
        each.digests = kept | {name: digests[name] for name in taken.answers if name in digests}
        if taken.date:
            each.date, each.ignored_zone = row.date, False
        each.visit = row.choice_of_visit if taken.visit else each.visit
    is_known = any(e.imported_at and row.has_date_of(e) and not row.changed_since(e, response) for e in old)
    return [*(old if taken else ()), *(() if is_known else [row.provenance(response)])]
