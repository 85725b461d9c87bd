"""Find and read a table in a CSV file or a workbook, as people and spreadsheets save them.

>>> table = find(b"Ward 4\\n\\nCode;Weight (kg)\\nP1;71,5\\n", lambda cells: "code" in map(key, cells))
>>> rows = table.read(numbers=[table.column("weight_kg")], texts=[table.column("code")])
>>> rows.lines.tolist(), rows.numbers[1].tolist(), rows.texts[0].tolist()
([4], [71.5], ['P1'])
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from analysis import limits
from analysis.errors import InputError
from analysis.files import parse_numbers
from analysis.files.spreadsheets import check_cells, sheets

if TYPE_CHECKING:
    import pandas as pd

DELIMITERS = ",;\t"
HEADER_WITHIN_LINES = 100
SAMPLE_BYTES = 2**18
CHUNK_CELLS = 2_000_000
# A line, with any line breaks that are inside quoted cells.
ROW = re.compile(rb'(?:(?<![^,;\t\r\n])"(?:[^"]|"")*+"(?![^,;\t\r\n])|[^\r\n])*+(?:\r\n?|\n|\Z)')
_PLAIN_LETTERS = str.maketrans(dict(zip("øØłŁđĐıæÆœŒ", [*"oOlLdDi", "ae", "Ae", "oe", "Oe"], strict=True)))
TOO_MANY_CELLS = (
    "has more cells than the header. If decimal commas or two joined lines are the cause, correct them; "
    "otherwise give each column a name."
)


def key(name: str) -> str:
    """Strip a name of its case, spaces and punctuation, so that "Time (s)" and "time_s" are the same."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def unaccented(text: str) -> str:
    """Take the accents off a text's letters, so that Montréal is Montreal."""
    parts = unicodedata.normalize("NFKD", text).translate(_PLAIN_LETTERS)
    return "".join(part for part in parts if not unicodedata.combining(part))


def quoted(cell: str) -> str:
    """Quote a cell for a message, cut to 40 printable characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in cell.strip()[:41])
    return f"“{text[:40]}…”" if len(text) > 40 else f"“{text}”"


@dataclass(frozen=True)
class Rows:
    """The columns that were asked for, by position, without rows that are empty in all of them."""

    lines: NDArray[np.int64]  # From 1, as a spreadsheet shows them: a cell of several lines is in one.
    numbers: dict[int, NDArray[np.float64]]  # Finite, or NaN for a blank.
    texts: dict[int, NDArray[np.object_]]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """A table whose header has been found, and whose rows have not been parsed yet."""

    text: bytes
    delimiter: str
    title: tuple[str, ...]  # The lines above the header.
    names: tuple[str, ...]
    body_at: int  # The byte at which the rows begin.
    first_line: int
    notes: tuple[str, ...] = ()

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.names]

    @property
    def cell_count(self) -> int:
        """An upper bound on the number of cells, empty ones included."""
        return _line_count(self.text) * len(self.names)

    def column(self, name: str) -> int:
        """Return the position of the column with this name. Raises `InputError` unless there is just one."""
        count = self.keys.count(key(name))
        header = f"The header on line {len(self.title) + 1}"
        if count == 0:
            raise InputError(f"{header} has no column named {name}. Add it or rename one.")
        if count > 1:
            raise InputError(f"{header} has {count} columns named {name}. Keep one.")
        return self.keys.index(key(name))

    def without_header(self) -> Self:
        """Treat the line that was found as the first row, for a format that has no header."""
        start = len(b"".join(self.text[: self.body_at].splitlines(keepends=True)[:-1]))
        names = tuple(f"column {position + 1}" for position in range(len(self.names)))
        return replace(self, names=names, body_at=start, first_line=self.first_line - 1)

    def without_cut_line(self) -> Self:
        """Drop the last line, with a note, if a power cut or a broken copy left it unfinished."""
        tail = self.text[max(self.body_at, len(self.text) - SAMPLE_BYTES) :]
        lines = [line for line in tail.splitlines() if line]
        if len(lines) < 2 or tail.endswith((b"\n", b"\r")):
            return self
        before, last = (_cells(line, self.delimiter) for line in lines[-2:])
        if len(last) > len(before) or (len(last) == len(before) and not _is_cut(last[-1], before[-1])):
            return self
        note = "The last line was cut short and is left out."
        return replace(self, text=self.text[: -len(lines[-1])], notes=(*self.notes, note))

    def read(self, numbers: Sequence[int] = (), texts: Sequence[int] = ()) -> Rows:
        """Parse the columns at these positions. A cell that should be a number and is not raises."""
        sample = [_cells(line, self.delimiter) for line in _whole_lines(self.text, self.body_at)[:1000]]
        marks = parse_numbers.decimal_marks(row[at] for row in sample for at in numbers if at < len(row))
        width = max(map(len, [self.names, *sample])) + 1  # The spare column shows a row that is too long.
        lines, notes = [np.empty(0, np.int64)], list(self.notes)
        number_parts = {at: [np.empty(0)] for at in numbers}
        text_parts = {at: [np.empty(0, object)] for at in texts}
        for chunk in self._chunks(width, texts, marks):
            repeated = self._repeats_header(chunk, [*numbers, *texts])
            if repeated.any():
                notes.append(f"The header is repeated on line {chunk.index[repeated][0]}, and was skipped.")
                chunk = chunk[~repeated]
            values = {at: self._numbers(chunk[at], self.names[at], marks) for at in numbers}
            words = {at: _stripped(chunk[at]) for at in texts}
            filled = np.any(
                [*(~np.isnan(v) for v in values.values()), *(w != "" for w in words.values())], axis=0
            )
            lines.append(chunk.index.to_numpy()[filled])
            for at in numbers:
                number_parts[at].append(values[at][filled])
            for at in texts:
                text_parts[at].append(words[at][filled])
        return Rows(
            np.concatenate(lines),
            {at: np.concatenate(number_parts.pop(at)) for at in numbers},
            {at: np.concatenate(text_parts.pop(at)) for at in texts},
            tuple(notes[:3]),
        )

    def _chunks(self, width: int, texts: Sequence[int], marks: set[str]) -> Iterator["pd.DataFrame"]:
        """The rows, indexed by line. A column that the fast parser cannot read as numbers comes as text."""
        import pandas as pd

        if width > limits.MAX_COLUMNS + 1:
            raise InputError(
                f"The table has more than {limits.MAX_COLUMNS:,} columns. Delete the unused ones."
            )
        check_cells(_line_count(self.text) * (width - 1))
        if (damage := self.text.find(b"\0")) >= 0:
            line = _line_count(self.text[:damage]) + 1
            raise InputError(f"Line {line} holds bytes that are not text. Copy or export the file again.")
        if not marks and self.delimiter != ";":
            marks = {"."}
        blanks: dict[Any, Sequence[str]] = {
            at: [""] if at in texts else parse_numbers.BLANKS for at in range(width)
        }
        body = io.BytesIO(self.text)
        body.seek(self.body_at)
        try:
            for chunk in pd.read_csv(
                body,
                sep=self.delimiter,
                decimal=min(marks) if len(marks) == 1 else "\x01",  # With no sure mark, each cell is judged.
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(texts, object),
                na_values=blanks,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                chunksize=CHUNK_CELLS // width,
            ):
                chunk.index += self.first_line
                too_long = chunk.iloc[:, len(self.names) :].notna().any(axis=1)
                if too_long.any():
                    raise InputError(f"Line {too_long.idxmax()} {TOO_MANY_CELLS}")
                yield chunk
        except pd.errors.ParserError as error:
            raise InputError(self._explain(str(error))) from error

    def _explain(self, parser_message: str) -> str:
        if found := re.search(r"fields in line (\d+)", parser_message):
            return f"Line {int(found[1]) + self.first_line - 1} {TOO_MANY_CELLS}"
        if found := re.search(r"string starting at row (\d+)", parser_message):
            line = int(found[1]) + self.first_line
            return f"Line {line} opens a quotation mark that never closes. Remove it."
        return "The table is damaged. Open it in a spreadsheet program and save it again."

    def _repeats_header(self, chunk: "pd.DataFrame", columns: list[int]) -> NDArray[np.bool_]:
        if any(chunk[at].dtype.kind in "fiu" for at in columns):
            return np.zeros(len(chunk), bool)
        repeats = np.ones(len(chunk), bool)
        for at in columns:  # After the first, hardly a row is left to look at.
            keys = chunk[at][repeats].astype(str).map(key, na_action="ignore")
            repeats[repeats] = keys == self.keys[at]
        return repeats

    def _numbers(self, cells: "pd.Series", name: str, marks: set[str]) -> NDArray[np.float64]:
        def refuse(row: np.integer, problem: str) -> InputError:
            cell = quoted(str(cells.iloc[int(row)]))
            return InputError(f"On line {cells.index[int(row)]}, {cell} under {quoted(name)} {problem}")

        if cells.dtype.kind in "fiu":
            values = cells.to_numpy(np.float64)
        else:
            codes, uniques = cells.factorize()
            spellings = [str(cell) for cell in uniques]
            marks = marks | parse_numbers.decimal_marks(spellings)
            known = np.full(len(spellings) + 1, np.nan)  # A blank's code is -1.
            for code, spelling in enumerate(spellings):
                try:
                    known[code] = parse_numbers.number(spelling, marks)
                except ValueError as problem:
                    raise refuse(np.argmax(codes == code), str(problem)) from None
            values = known[codes]
        if (huge := np.abs(values) > parse_numbers.LARGEST).any():
            raise refuse(np.argmax(huge), "is too large to be a measurement. Correct it or empty the cell.")
        return values


def find(
    data: bytes, is_header: Callable[[list[str]], bool], max_unpacked_bytes: int | None = None
) -> Table | None:
    """Return the table under the first line whose cells pass `is_header`, or None if no line does.

    That line also shows the delimiter. In a workbook, only one sheet may hold such a table.
    """
    texts = sheets(data, max_unpacked_bytes)
    found = {name: table for name, text in texts.items() if (table := find_in(text, is_header))}
    if len(found) > 1:
        names = " and ".join(map(quoted, list(found)[:2]))
        raise InputError(f"The sheets {names} both hold such a table. Save each as a file of its own.")
    return next(iter(found.values()), None)


def find_in(text: bytes, is_header: Callable[[list[str]], bool]) -> Table | None:
    """Do as `find` does, in the text of one sheet."""
    text = text.rstrip(b"\0\x1a")  # What a power cut or an old program leaves at the end.
    lines = _whole_lines(text, 0)[:HEADER_WITHIN_LINES]
    stated = re.match(rb'"?sep=([!-~\t])', text, re.IGNORECASE)
    stated_delimiter = stated[1].decode().strip('"') if stated else ""
    for at, line in enumerate(lines):
        for delimiter in stated_delimiter + DELIMITERS:
            cells = _cells(line, delimiter)
            if is_header(cells):
                title = tuple(above.decode(errors="replace").strip() for above in lines[:at])
                return Table(text, delimiter, title, tuple(cells), sum(map(len, lines[: at + 1])), at + 2)
    return None


def _whole_lines(text: bytes, start: int) -> list[bytes]:
    sample = text[start : start + SAMPLE_BYTES]
    lines = [*filter(None, ROW.findall(sample))] if b'"' in sample else sample.splitlines(keepends=True)
    return lines[:-1] if start + SAMPLE_BYTES < len(text) else lines


def _line_count(text: bytes) -> int:
    return max(text.count(b"\n"), text.count(b"\r"))


def _cells(line: bytes, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line.decode(errors="replace")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def _is_cut(cell: str, above: str) -> bool:
    """Whether a line's last cell is plainly unfinished. A number that merely lost digits cannot be told."""
    if any(map(str.isdigit, above)):
        return not cell[-1:].isdigit()
    return cell != above and above.startswith(cell)


def _stripped(cells: "pd.Series") -> NDArray[np.object_]:
    codes, uniques = cells.factorize()
    return np.array([*(cell.strip() for cell in uniques), ""], object)[codes]
