"""An uploaded table: its rows, the columns that were used, and what had to be asked about it."""

import difflib
import hashlib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cache, lru_cache
from itertools import islice

from openpyxl.utils import get_column_letter

from analysis import limits
from analysis.errors import InputError
from analysis.files.parse_times import tidy
from analysis.files.spreadsheets import check_cells
from analysis.files.tables import Table, key, quoted
from analysis.forms.form import Form
from studies.imports.services._table import _worksheets
from studies.imports.services._table._columns import (
    CHOSEN,
    GUESSED,
    LEFT_OUT,
    NAMED,
    NONE,
    ColumnChoice,
    ColumnMap,
    Decided,
)
from studies.imports.services.headers import REDCAP_OWN, Columns, Headers

_key = lru_cache(maxsize=8192)(key)


@dataclass(frozen=True)
class Question:
    """Something that the file leaves open, and the user's answer once it is given."""

    name: str
    text: str
    options: dict[str, str]  # Labels by answer.
    answer: str = ""
    takes_a_date: bool = False  # Instead of an option.
    links: dict[str, str] = field(default_factory=dict)  # Pages that would add an option, by their labels.


class Sheet:
    """A table's cells as text, by line number. Columns are known by their position, `at`."""

    def __init__(
        self, data: bytes, forms: list[Form], answers: Mapping[str, str], *, guess: bool = False
    ) -> None:
        self.answers, self.guess = answers, guess
        self.sha256 = hashlib.sha256(data).hexdigest()
        self.forgets = answers.get("columns") == "forget"
        self.used: set[int] = set()
        self.questions: dict[str, Question] = {}
        self.rivals: dict[int, int] = {}  # Columns that could be what another is named as, and that other.
        self.left_out: dict[int, str] = {}  # Why, by line.
        self.notes: list[str] = []  # What the user should know of how the file was read.
        self.zone_of: Callable[[list[str]], tzinfo | None] = lambda row: None  # That of a row's site.
        self.site_names: list[str] = []  # All the study's, to tell when a cell could mean several.
        headers = [Headers(form) for form in forms]
        table = self._choose_table(data, {name for each in headers for name in each.loose})
        check_cells(table.cell_count, limits.MAX_IMPORT_CELLS)
        read = table.read(texts=range(len(table.names)))
        check_count(len(read.lines))
        self.names = table.names
        self.notes += read.notes
        plain = cache(_plain)
        rows = zip(*(map(plain, column) for column in read.texts.values()), strict=True)
        self.rows = {line: list(row) for line, row in zip(read.lines.tolist(), rows, strict=True) if any(row)}
        if not self.rows:
            raise InputError("The table has a header and no rows. Fill it in and save it again.")
        self._redcaps_own = {at for at, name in enumerate(self.names) if REDCAP_OWN.fullmatch(tidy(name))}
        self.is_from_redcap = bool(self._redcaps_own)
        self.columns = ColumnMap(self.names, forms, headers)
        self._cells: dict[int, list[str]] = {}

    def _choose_table(self, data: bytes, known: set[str]) -> Table:
        """Return the table of the worksheet that is meant, and say which others are not read."""
        found = _worksheets.candidates(data, known, guess=self.guess)
        usable = {each.name: each for each in found if each.table}
        if not usable:
            raise InputError(_worksheets.NO_HEADER)
        best, *others = usable.values()
        if others:
            is_open = others[0].rank == best.rank or (self.guess and best.hidden)
            options = {name: f"{name} (hidden)" if each.hidden else name for name, each in usable.items()}
            text = "Which worksheet should be imported?"
            if is_open or self.guess or "worksheet" in self.answers:
                best = usable[self.ask("worksheet", text, options, "" if is_open else best.name) or best.name]
        if unread := [each for each in found if each is not best]:
            names = ", ".join(quoted(each.name) + " (hidden)" * each.hidden for each in unread)
            self.notes.append(
                f"Only the {'hidden ' * best.hidden}worksheet {quoted(best.name)} is read, and not {names}. "
                "To import another, send the file again and choose that worksheet."
            )
        assert best.table
        if not best.fit:
            line = best.table.first_line - 1
            self.notes.append(f"No column has a known name, so row {line} is taken as the header.")
        return best.table

    def cells(self, at: int) -> list[str]:
        """Return a column's cells, without the empty ones."""
        if at not in self._cells:
            self._cells[at] = [cell for row in self.rows.values() if (cell := row[at])]
        return self._cells[at]

    def distinct(self, at: int) -> list[str]:
        """Return a column's different cells, in the order in which they first appear."""
        return list(dict.fromkeys(self.cells(at)))

    def first_rows(self, count: int) -> list[list[str]]:
        return list(islice(self.rows.values(), count))

    def leave_out(self, why: Mapping[int, str]) -> None:
        """Take these rows out of the sheet, each with a sentence for the report."""
        for line in why:
            del self.rows[line]
        self.left_out = dict(sorted({**self.left_out, **why}.items()))
        self._cells.clear()

    def match(self, form: Form) -> Columns:
        """Find the columns that answer a form's questions, by their headers or as was decided."""
        return self.columns.with_decided(form, Headers(form).match(self.columns.undecided_names()))

    def answer_name(self, at: int) -> str:
        return f"column.{get_column_letter(at + 1)}"

    def take_choices(self) -> None:
        """Apply what the user says that the columns are. It overrides all else."""
        positions = {self.answer_name(at): at for at in range(len(self.names))}
        for name, answer in self.answers.items():
            if not name.startswith("column.") or not answer:
                continue
            if name not in positions:
                raise InputError(
                    f"The table has no {quoted(name)}. Name a column by its letter, like column.A."
                )
            if not (option := self.columns.option_named(answer)):
                fix = f"Choose one of this import's columns, or {NONE}."
                raise InputError(f"{name} cannot be {quoted(answer)}. {fix}")
            self.columns.decided[positions[name]] = Decided(option, CHOSEN)

    @property
    def column_options(self) -> dict[str, dict[str, str]]:
        """What a column can be: labels by answer, under the title of each form."""
        return self.columns.grouped_options()

    def columns_as_read(self) -> list[ColumnChoice]:
        """Say how each column that holds something is read, apart from REDCap's bookkeeping."""
        found, columns = [], self.columns
        # Until the reading is complete, as when the file is refused, the headers speak for the rest.
        is_complete = columns.forms[0].items[0].name in columns.read.values() and all(
            question.answer for question in self.questions.values()
        )
        for at in filter(self.cells, range(len(self.names))):
            named = columns.read.get(at, "" if is_complete else next(iter(columns.named.get(at, [])), ""))
            answer, how = columns.decided.get(at, (named, NAMED if named else LEFT_OUT))
            if how == GUESSED and is_complete and not named:  # The user said that its form is not here.
                answer, how = "", LEFT_OUT
            if answer or not (at in self._redcaps_own or at in self.used):
                example = quoted(self.cells(at)[0])[1:-1]
                found.append(ColumnChoice(self.answer_name(at), self.title(at), example, answer, how))
        return found

    def title(self, at: int) -> str:
        return " ".join(self.names[at].split()) or f"column {get_column_letter(at + 1)}"

    def example(self, at: int, cell: str) -> str:
        """Say in a sentence where a cell is, to begin a question or an error about its column."""
        line = next(line for line, row in self.rows.items() if row[at] == cell)
        return f"Row {line} has {quoted(cell)} under {quoted(self.title(at))}."

    def ask(
        self,
        name: str,
        text: str,
        options: dict[str, str],
        default: str = "",
        links: dict[str, str] | None = None,
    ) -> str:
        """Put a question to the user, once for each name. Return its answer, or "" while there is none."""
        answer = self.answers.get(name) or default
        question = Question(name, text, options, answer if answer in options else "", links=links or {})
        return self.questions.setdefault(name, question).answer

    def ask_column(self, name: str, text: str, positions: list[int]) -> int | None:
        """Ask the user to choose one of these columns. They go by their letters, since names may repeat."""
        by_letter = {get_column_letter(at + 1): at for at in positions}
        options = {
            letter: f"{self.title(at)} (column {letter}), such as {quoted(self.cells(at)[0])}"
            for letter, at in by_letter.items()
        }
        return by_letter.get(self.ask(name, text, options))

    def accept_date(self, name: str) -> str:
        """Let one date answer a question that has been asked. Return that date, or "" if none is given."""
        date = self.answers.get(name, "")
        date = date if re.fullmatch(r"\d{4}-\d\d-\d\d", date) else ""
        asked = self.questions[name]
        self.questions[name] = replace(asked, takes_a_date=True, answer=asked.answer or date)
        return date

    def code_column(self, named: list[int]) -> int | None:
        """Find the column of participants' codes, asking unless just one is likely.

        The likely ones are those `named` as codes, their rivals, and the first of a REDCap export. With none,
        any unused column is offered. Until the user has answered, the first that is offered stands in.
        """
        likely = {*named, *(at for at, other in self.rivals.items() if other in named)}
        if self.is_from_redcap and 0 in self.spare() and likely.isdisjoint(self.columns.decided):
            likely.add(0)
        if len(likely) == 1:
            return likely.pop()
        offered = sorted(likely) or self.spare()
        if not offered:
            return None
        chosen = self.ask_column("code_column", "Which column holds the participants' codes?", offered)
        return offered[0] if chosen is None else chosen

    def column_of_names(self, form: Form) -> int | None:
        """Return the column of the codes or serials, which are the form's first item, if it is known yet."""
        named = [at for at, slot in self.match(form).items() if slot.name == form.items[0].name]
        answered = f"column.{self.answers.get('code_column')}"
        named = [at for at in range(len(self.names)) if self.answer_name(at) == answered] or named
        return next(filter(self.cells, named), 0 if self.is_from_redcap else None)

    def spare(self) -> list[int]:
        """List the columns that hold something, and are neither used nor REDCap's bookkeeping."""
        taken = self.used | self._redcaps_own | self.columns.decided.keys()
        return [at for at in range(len(self.names)) if at not in taken and self.cells(at)]

    def nearest(self, at: int, names: Iterable[str]) -> str:
        """Return the one of `names` that this column's header may be a slip for, or ""."""
        header, by_key = key(self.names[at]), {_key(name): name for name in names}
        close = difflib.get_close_matches(header, by_key, 1, 0.8) or [
            name for name in by_key if len(name) > 2 and header.startswith(name)
        ]
        return by_key[close[0]] if close else ""


def check_count(records: int) -> None:
    """Refuse more records than one import takes."""
    if records > limits.MAX_IMPORT_RECORDS:
        raise InputError(
            f"The file holds {records:,} rows or filled-in forms, and one import takes up to "
            f"{limits.MAX_IMPORT_RECORDS:,}. Split it."
        )


def _plain(cell: str) -> str:
    """Strip invisible marks, and those that make a spreadsheet keep a cell as text: '007 and ="007"."""
    text = cell.strip("\u200b\u200e\u200f\ufeff \xa0")
    return re.sub(r"""^(?:="(.*)"$|'(?=[-+=@\d]))""", r"\1", text)
