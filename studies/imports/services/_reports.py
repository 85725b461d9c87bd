"""What an import did or would do, for a page or the API to show."""

from collections import Counter
from collections.abc import ItemsView, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from analysis.files.tables import quoted
from analysis.forms.answers import value_in_words
from analysis.forms.form import Item
from studies.imports.services._plans import CORRECTED, DIFFERS, ERROR, NEW, STANDS, Decision, Entry
from studies.imports.services._table._columns import ColumnChoice
from studies.imports.services.base import CODE, Part
from studies.imports.services.sheet import Question, Sheet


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
    cells: Mapping[str, Cell]  # By item name.
    outcome: str = ERROR
    key: str = ""  # By which it can be named, to take its values.
    stored: dict[str, str] = field(default_factory=dict)  # By item name, where that differs from the file.
    note: str = ""
    place: str = ""  # In words: its REDCap event and instance, and the visit that it is given.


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
    warnings: list[Remark] = field(default_factory=list)  # What does not hold it back.
    columns: list[ColumnChoice] = field(default_factory=list)  # What each was read as.
    column_options: dict[str, dict[str, str]] = field(default_factory=dict)  # Labels by answer, in groups.

    def copy(self) -> "Report":
        """Return a report to which records can be added without changing this one."""
        lists = {name: list(value) for name, value in vars(self).items() if isinstance(value, list)}
        return replace(self, **lists)  # type: ignore[arg-type]

    @property
    def counts(self) -> Counter[str]:
        return Counter(record.outcome for record in self.records)

    @property
    def unanswered(self) -> bool:
        return not all(question.answer for question in self.questions)


def add_record(report: Report, entry: Entry, row: list[str], decision: Decision, *, can_ask: bool) -> None:
    """Add a record to the report, with its errors and doubts."""
    errors = decision.errors | {name: text for each in entry.checked for name, text in each.errors.items()}
    doubts = {name: text for each in entry.checked for name, text in each.doubts.items()} | decision.doubts
    cells = _Cells(entry, row, decision.code)
    outcome, form = ERROR if errors else decision.outcome, entry.part.readings[-1].form.title
    place = entry.place.in_words
    record = Record(entry.line, form, cells, outcome, entry.key, decision.stored, decision.note, place)
    report.records.append(record)

    def remarks(texts: dict[str, str]) -> list[Remark]:
        titles = {
            name: each.title(name) for each in entry.part.readings for name in texts if name in each.items
        }
        return [Remark(entry.line, titles.get(name, ""), text) for name, text in texts.items()]

    if errors:
        report.errors += remarks(errors)
    elif outcome in (NEW, CORRECTED):
        report.doubts += remarks(doubts)
        for each in decision.contradictions:
            # Programs have always had to confirm an overlap, and may count on being stopped by one.
            is_overlap = each.code == "two_at_once"
            listed = report.doubts if can_ask or is_overlap else report.warnings
            listed += remarks({"from_date" if is_overlap else "": str(each)})


def warn_of_differences(report: Report) -> None:
    """Tell a program, which may look at nothing but the remarks, that some of its values were not taken."""
    if differing := report.counts[DIFFERS]:
        text = (
            f"Records that differ from what is stored, and are left as they are: {differing:,}. "
            "To correct them, name them in `take` and give a `reason`."
        )
        report.warnings.append(Remark(None, "", text))
    if standing := report.counts[STANDS]:
        text = f"Records that staff have changed or removed, and are not imported: {standing:,}."
        report.warnings.append(Remark(None, "", text))


class _Cells(Mapping[str, Cell]):
    """A record's cells, put into words only when they are looked at. A large file has millions."""

    __slots__ = ("code", "entry", "row")

    def __init__(self, entry: Entry, row: list[str], code: str) -> None:
        self.entry, self.row, self.code = entry, row, code

    def __getitem__(self, name: str) -> Cell:
        return self._all()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())

    def items(self) -> ItemsView[str, Cell]:
        return self._all().items()

    def _all(self) -> dict[str, Cell]:
        cells = {}
        for reading, each in zip(self.entry.part.readings, self.entry.checked, strict=True):
            given, present = reading.given(self.row), {slot.name for slot in reading.columns.values()}
            for name, item in reading.items.items():
                if name in present or name in each.values:
                    written = given.get(name, "") if name in present else ""
                    written = written if isinstance(written, str) else ", ".join(written)
                    cells[name] = Cell(reading.title(name), written, in_words(item, each.values.get(name)))
        if self.code and CODE.name in cells:
            cells[CODE.name] = cells[CODE.name]._replace(read=self.code)
        return cells


def in_words(item: Item | None, value: object) -> str:
    if value in (None, ""):
        return ""
    try:
        return value_in_words(item, value) if item else str(value)
    except (KeyError, TypeError, ValueError):  # An answer to another version of the form.
        return str(value)


def add_columns(report: Report, sheet: Sheet) -> None:
    """Add what was asked about the sheet, and what each of its columns was read as."""
    report.questions = list(sheet.questions.values())
    report.columns, report.column_options = sheet.columns_as_read(), sheet.column_options
    report.warnings += [Remark(None, "", text) for text in sheet.notes]


def add_left_out(report: Report, sheet: Sheet, parts: list[Part], lines_read: set[int]) -> None:
    """Add the rows and columns from which nothing is imported."""
    report.empty_rows = sorted(sheet.rows.keys() - lines_read - sheet.left_out.keys())
    report.warnings += [Remark(line, "", text) for line, text in sheet.left_out.items()]
    _add_unknown_columns(report, sheet, parts)


def _add_unknown_columns(report: Report, sheet: Sheet, parts: list[Part]) -> None:
    """List the columns that are left out. One that looks like a slip for a missing one is also a doubt."""
    readings = [reading for part in parts for reading in part.readings]
    found = {slot.name for reading in readings for slot in reading.columns.values()}
    missing = [name for reading in readings for name in reading.items if name not in found]
    for at in sheet.spare():
        report.unknown_columns.append(sheet.title(at))
        rival = sheet.rivals.get(at)
        if rival is not None and sheet.columns.read.get(rival, CODE.name) != CODE.name:  # Codes are asked.
            text = f"This is left out, and {quoted(sheet.title(rival))} is read. Check that this is right."
            report.doubts.append(Remark(None, sheet.title(at), text))
        elif near := sheet.nearest(at, missing):
            report.doubts.append(
                Remark(None, sheet.title(at), f"This is left out. If it is {near}, rename it.")
            )
