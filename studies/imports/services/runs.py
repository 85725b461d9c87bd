"""Running an import. A preview is the same run, rolled back, so the two cannot differ."""

import hashlib
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Model

from analysis import limits
from analysis.errors import InputError
from analysis.forms.answers import Checked, value_in_words
from analysis.forms.form import Item
from studies.access import audit
from studies.access.services import contradictions
from studies.cohort.models import Participant
from studies.imports.services.base import CODE, Kind, Part, RecordDiffers
from studies.imports.services.cohort import Assignments, Devices, Participants
from studies.imports.services.responses import Responses
from studies.imports.services.sheet import Question, Sheet, check_count

KINDS: dict[str, type[Kind]] = {kind.name: kind for kind in (Participants, Devices, Assignments, Responses)}
NEW, THERE, ERROR = "new", "already there", "error"
TOO_SLOW = (
    "This was keeping others from saving their work, so it was stopped and nothing was stored. "
    "Split the file, or try again when the server is less busy."
)


@dataclass(frozen=True)
class Remark:
    """An error or a doubt, with the row and the column that it is about."""

    row: int | None  # None for the file as a whole.
    column: str
    text: str


class Cell(NamedTuple):
    """A cell as it was written in the file, and as OnFeet read it."""

    column: str
    written: str
    read: str


@dataclass
class Record:
    """One thing to be stored, such as a participant or a response, and what became of it."""

    row: int
    form: str
    cells: dict[str, Cell]  # By item name.
    outcome: str = ERROR


@dataclass
class Report:
    """What an import did or would do, and what it needs to know first."""

    imported: bool = False
    seal: str = ""  # Of the bytes, the answers and all that they came to.
    questions: list[Question] = field(default_factory=list)
    errors: list[Remark] = field(default_factory=list)
    doubts: list[Remark] = field(default_factory=list)
    unknown_columns: list[str] = field(default_factory=list)
    empty_rows: list[int] = field(default_factory=list)  # Not blank, but with no answer to any form.
    records: list[Record] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)  # Contradictions that do not hold it back.

    @property
    def counts(self) -> Counter[str]:
        return Counter(record.outcome for record in self.records)

    @property
    def unanswered(self) -> bool:
        return not all(question.answer for question in self.questions)


def run(
    kind: Kind,
    data: bytes,
    answers: Mapping[str, str],
    *,
    dry_run: bool = False,
    confirmed: bool = False,
    seal: str = "",
    can_ask: bool = False,
) -> Report:
    """Import a file, all of it or nothing, and report on every record.

    `answers` are the user's, to the questions of an earlier report. With a preview's `seal`, nothing is
    stored unless the import comes to just what that preview showed. If the caller `can_ask` the user,
    contradictions are doubts, and otherwise they are warnings.
    """
    if not kind.sites:
        raise PermissionDenied("Your role in this study does not allow that.")
    audit.require_unlocked(kind.study.pk)
    try:
        sheet = Sheet(data, kind.forms(), answers)
        parts = kind.parts(sheet)
        report = Report(questions=list(sheet.questions.values()))
        if report.unanswered:
            return report
        todo = [(line, part) for part in parts for line, row in sheet.rows.items() if part.is_in(row)]
        check_count(len(todo))
    except InputError as error:
        return Report(errors=[Remark(None, "", str(error))])
    if not todo:
        report.errors.append(Remark(None, "", "No row holds anything to import. Check the file."))
    report.empty_rows = sorted(sheet.rows.keys() - {line for line, _ in todo})
    _list_unknown_columns(sheet, parts, report)
    # Reading is done first, so that the transaction is short.
    read = [(line, part, [each.check(sheet.rows[line]) for each in part.readings]) for line, part in todo]
    with transaction.atomic():
        lines: dict[Model, int] = {}
        deadline = time.monotonic() + limits.MAX_IMPORT_S
        for line, part, checked in read:
            if time.monotonic() > deadline:
                transaction.set_rollback(True)
                return Report(errors=[Remark(None, "", TOO_SLOW)])
            record = _record(line, part, sheet.rows[line], checked)
            report.records.append(record)
            with contradictions.listening(confirmed=confirmed) as found:
                _store(kind, part, checked, record, report, lines)
            for each in found:
                # Programs have always had to confirm an overlap, and may count on being stopped by one.
                holds_back = can_ask or each.text.code == "two_at_once"
                (report.doubts if holds_back else report.warnings).append(Remark(line, "", str(each.text)))
        report.seal = hashlib.sha256(data + repr((kind.name, kind.study.pk, report)).encode()).hexdigest()
        held_back = report.errors or (report.doubts and not confirmed) or seal not in ("", report.seal)
        report.imported = not (dry_run or held_back)
        if not report.imported:
            transaction.set_rollback(True)
        elif report.counts[NEW]:
            _audit(kind, data, report)
    return report


def _store(
    kind: Kind, part: Part, checked: list[Checked], record: Record, report: Report, lines: dict[Model, int]
) -> None:
    """Store one record unless it has errors, and note its outcome, errors and doubts in the report.

    `lines` holds the file's line for each row that this import has added so far.
    """
    errors = {name: text for each in checked for name, text in each.errors.items()}
    doubts = {name: text for each in checked for name, text in each.doubts.items()}
    try:
        if not errors:
            with transaction.atomic():
                row, created = kind.store(part, [each.values for each in checked], doubts)
            record.outcome = NEW if created else THERE
            if code := record.cells.get(CODE.name):  # As it is stored: 007 for 7.
                record.cells[CODE.name] = code._replace(read=_participant_of(row).code)
            if created:
                lines[row] = record.row
    except RecordDiffers as other:
        errors = _differences(other, part, record, lines)
    except ValidationError as refusal:
        by_name = getattr(refusal, "message_dict", {NON_FIELD_ERRORS: refusal.messages})
        errors = {name: " ".join(texts) for name, texts in by_name.items()}

    def remarks(texts: dict[str, str]) -> list[Remark]:
        titles = {name: each.title(name) for each in part.readings for name in each.items}
        return [Remark(record.row, titles.get(name, ""), text) for name, text in texts.items()]

    if errors:
        report.errors += remarks(errors)
    elif doubts and record.outcome == NEW:
        report.doubts += remarks(doubts)


def _participant_of(row: Model) -> Participant:
    """Return the row's participant, or the row itself if it is one."""
    participant = getattr(row, "participant", row)
    assert isinstance(participant, Participant)
    return participant


def _differences(other: RecordDiffers, part: Part, record: Record, lines: dict[Model, int]) -> dict[str, str]:
    """Word an error for each value in which a record contradicts an earlier row, or what is stored."""
    if other.row in lines:
        where, fix = f"Row {lines[other.row]}", "Keep one of the two rows."
    else:
        where, fix = "What is stored", "Correct the file, or the record in OnFeet."
    errors = {}
    for name in other.names:
        stored = _in_words(part.readings[-1].items.get(name), other.stored.get(name))
        here = record.cells[name].read if name in record.cells else ""
        errors[name] = f"{where} has {stored or 'nothing'}, and this row has {here or 'nothing'}. {fix}"
    return errors


def _record(line: int, part: Part, row: list[str], checked: list[Checked]) -> Record:
    cells = {}
    for reading, each in zip(part.readings, checked, strict=True):
        given, present = reading.given(row), {slot.name for slot in reading.columns.values()}
        for name, item in reading.items.items():
            if name in present or name in each.values:
                written = given.get(name, "")
                written = written if isinstance(written, str) else ", ".join(written)
                cells[name] = Cell(reading.title(name), written, _in_words(item, each.values.get(name)))
    return Record(line, part.readings[-1].form.title, cells)


def _in_words(item: Item | None, value: object) -> str:
    if value in (None, ""):
        return ""
    try:
        return value_in_words(item, value) if item else str(value)
    except KeyError:  # A stored choice that the form no longer offers.
        return str(value)


def _list_unknown_columns(sheet: Sheet, parts: list[Part], report: Report) -> None:
    """List the columns that are left out. One that looks like a slip for a missing one is also a doubt."""
    readings = [reading for part in parts for reading in part.readings]
    found = {slot.name for reading in readings for slot in reading.columns.values()}
    missing = [name for reading in readings for name in reading.items if name not in found]
    for at in sheet.spare():
        report.unknown_columns.append(sheet.title(at))
        if near := sheet.nearest(at, missing):
            report.doubts.append(
                Remark(None, sheet.title(at), f"This is left out. If it is {near}, rename it.")
            )


def _audit(kind: Kind, data: bytes, report: Report) -> None:
    """Audit the import, but not the file's name, which could be a person's and would escape erasure."""
    told = {
        "kind": kind.name,
        "added": report.counts[NEW],
        "already there": report.counts[THERE],
        "doubts confirmed": len(report.doubts),
        "answers": {question.name: question.answer for question in report.questions},
        "sha256": hashlib.sha256(data).hexdigest(),
    }
    audit.record(
        kind.user, "import", kind.study, {name: [None, value] for name, value in told.items() if value}
    )
