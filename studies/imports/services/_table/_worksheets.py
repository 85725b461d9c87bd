"""Find the table in each of a file's worksheets, and the one that is most likely meant."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from analysis import limits
from analysis.errors import InputError
from analysis.files import spreadsheets, tables
from analysis.files._any_header import find_by_layout
from analysis.files.parse_times import tidy
from analysis.files.tables import Table, key
from analysis.reporting.wording import counted
from studies.imports.services._table import _second_header
from studies.imports.services._table._synonyms import is_familiar
from studies.imports.services.headers import REDCAP_OWN

NO_HEADER = (
    "No row of this file names the columns that this import needs. "
    "Give it the template's first row, and save it as CSV or XLSX."
)
IsHeader = Callable[[list[str]], bool]


class Candidate(NamedTuple):
    """A worksheet that holds something. A text file is one, with no name."""

    name: str
    hidden: bool
    table: Table | None
    fit: int  # How surely its header is that of this import. It is 0 if nothing in it is known.

    @property
    def rank(self) -> tuple[bool, int, bool]:
        has_rows = bool(self.table and _holds_something(self.table.text, self.table.body_at))
        return has_rows, self.fit, not self.hidden


def check_size(data: bytes) -> None:
    """Refuse a larger file than one import takes."""
    if len(data) > limits.MAX_IMPORT_BYTES:
        raise InputError(
            f"The file is over {limits.size_text(limits.MAX_IMPORT_BYTES)}, the limit for an import. "
            "Delete unused sheets and columns, or split it."
        )


def candidates(data: bytes, known: set[str], *, guess: bool) -> list[Candidate]:
    """List the file's worksheets, the most likely first. `known` has the keys of the headers it may have."""
    check_size(data)
    tests = _header_tests(known, guess)
    sheets = spreadsheets.worksheets(
        data, limits.MAX_IMPORT_UNPACKED_BYTES, as_shown=True, max_cells=limits.MAX_IMPORT_CELLS
    )
    found = [_candidate(each, tests, known) for each in sheets if _holds_something(each.text)]
    return sorted(found, key=lambda each: each.rank, reverse=True)


def _candidate(sheet: spreadsheets.Worksheet, tests: list[IsHeader], known: set[str]) -> Candidate:
    table, fit = _find(sheet.text, tests)
    table = table and _second_header.joined(table, known)
    if table and (layout := sheet.layout):
        notes = list(table.notes)
        for lines, text in (
            (layout.merged_rows, "A merged cell's value is read in each row that it spans"),
            (layout.hidden_rows, "Rows that are hidden or filtered out are read like the others"),
        ):
            if lines := [line for line in lines if line >= table.first_line]:
                notes.append(f"{text}: {counted(len(lines), 'row')}, beginning with row {lines[0]}.")
        # In a workbook, a cell beyond the header is no sign of a misplaced comma.
        unnamed = ("",) * (layout.width - len(table.names))
        table = replace(table, names=table.names + unnamed, notes=tuple(notes))
    return Candidate(sheet.name, sheet.hidden, table, fit)


def _header_tests(known: set[str], guess: bool) -> list[IsHeader]:
    """Return the ways to tell a header, the surest first. One known name could also be in a title."""

    def two_known(cells: list[str]) -> bool:
        return len(known.intersection(map(key, cells))) > 1

    def two_familiar(cells: list[str]) -> bool:
        return len({cell for cell in cells if key(cell) in known or is_familiar(cell)}) > 1

    def one_known(cells: list[str]) -> bool:
        return any(key(cell) in known and not re.search("[,;\t]", cell) for cell in cells)

    def from_redcap(cells: list[str]) -> bool:
        return any(REDCAP_OWN.fullmatch(tidy(cell)) and not re.search("[,;\t]", cell) for cell in cells[1:])

    return [two_known, *([two_familiar] if guess else []), one_known, from_redcap, two_familiar]


def _find(text: bytes, tests: list[IsHeader]) -> tuple[Table | None, int]:
    for at, is_header in enumerate(tests):
        if table := tables.find_in(text, is_header):
            return table, len(tests) - at
    return find_by_layout(text), 0


def _holds_something(text: bytes, start: int = 0) -> bool:
    return bool(re.compile(rb'[^\s,;"]').search(text, start))
