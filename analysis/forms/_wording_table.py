"""A form's phrases as a table for a translator: writing it empty, and reading it once it is filled in."""

import io
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis import limits
from analysis.errors import InputError
from analysis.files import tables
from analysis.files.tables import key, quoted

KEY, ABOUT, ORIGINAL, NEW = "Key", "What it is", "Original", "New wording"
_LOST_LETTERS = re.compile(r"\?{2,}|[^\W\d]\?[^\W\d]|\ufffd")
_FORMULA_ERROR = re.compile(r"#[^\W\d][\w/¿¡]*[?!]|#¿\w+\?|#N/A")


class Row(NamedTuple):
    key: str
    about: str
    original: str
    new: str


@dataclass
class Filled:
    """What a table says."""

    language: str  # As its header names it, or "".
    words: dict[str, str] = field(default_factory=dict)  # By each phrase's key, without the empty ones.
    lines: dict[str, int] = field(default_factory=dict)  # Likewise.
    errors: list[tuple[int, str]] = field(default_factory=list)  # Each with its line.


def write(rows: Iterable[Row], language: str) -> bytes:
    """Write a workbook whose cells are all text, so that Excel makes no date or formula of what is typed."""
    import xlsxwriter

    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("Wording")
        text = book.add_format({"num_format": "@", "text_wrap": True, "valign": "top"})
        bold = book.add_format({"bold": True})
        for at, name in enumerate((KEY, ABOUT, ORIGINAL, f"{NEW}: {language}")):
            sheet.set_column(at, at, 28 if at < 2 else 60, text)
            sheet.write_string(0, at, name, bold)
        for line, row in enumerate(rows, 1):
            for at, cell in enumerate(row):
                sheet.write_string(line, at, cell, text)
        sheet.freeze_panes(1, 0)
    return file.getvalue()


def read(data: bytes, originals: Mapping[str, str]) -> Filled:
    """Read a table of the phrases in `originals`. Raise `InputError` if the file is not such a table."""
    if len(data) > limits.MAX_TRANSLATION_BYTES:
        most = limits.size_text(limits.MAX_TRANSLATION_BYTES)
        raise InputError(f"The file is over {most}. Keep only the table's own rows and columns.")
    table = tables.find(
        data, lambda cells: {key(KEY), key(ORIGINAL)} <= {*map(key, cells)}, limits.MAX_OTHER_UNPACKED_BYTES
    )
    if table is None:
        raise InputError(
            f"No header has the columns {KEY} and {ORIGINAL}. Download the table, fill in its last column, "
            "and save it as XLSX or CSV."
        )
    if table.cell_count > limits.MAX_OTHER_CELLS:
        raise InputError(
            f"The table has over {limits.MAX_OTHER_CELLS:,} cells. Keep only its own rows and columns."
        )
    new = [at for at, name in enumerate(table.keys) if name.startswith(key(NEW))]
    if len(new) != 1:
        raise InputError(f"The header needs one column whose name begins with {NEW}, and has {len(new)}.")
    columns = [table.column(KEY), table.column(ORIGINAL), new[0]]
    rows = table.read(texts=columns)
    filled = Filled(table.names[new[0]].partition(":")[2].strip())
    keys = {each.casefold(): each for each in originals}
    for line, name, original, text in zip(
        rows.lines.tolist(), *map(rows.texts.__getitem__, columns), strict=True
    ):
        name = name if name in originals else keys.get(name.casefold(), name)
        text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", text))
        if not text:
            continue
        if problem := _wrong_row(name, original, originals) or _wrong_text(name, text, original, filled):
            filled.errors.append((line, problem))
        else:
            filled.words[name], filled.lines[name] = text, line
    if not filled.words and not filled.errors:
        raise InputError(f"The column {NEW} is empty. Fill it in, and leave {ORIGINAL} as it is.")
    return filled


def _wrong_row(name: str, original: str, originals: Mapping[str, str]) -> str:
    if not name:
        return f"It has new words but no {KEY}. Move them to their phrase's row, or delete the row."
    if name not in originals:
        return f"This form has no phrase {quoted(name)}. Check that the table is for this form."
    # Only the letters count, since a spreadsheet may have rewritten a number or lost a sign.
    if any(map(str.isalpha, originals[name])) and key(original) != key(originals[name]):
        return (
            f"Its original is {quoted(original)}, but the form says {quoted(originals[name])}. "
            "Download the table again, and copy your words into it."
        )
    return ""


def _wrong_text(name: str, text: str, original: str, filled: Filled) -> str:
    if filled.words.get(name, text) != text:
        return f"Row {filled.lines[name]} has other words for the same phrase. Keep one."
    if _FORMULA_ERROR.fullmatch(text):
        return f"{quoted(text)} is a spreadsheet's error. Format the cell as text, and type the words again."
    if _LOST_LETTERS.search(text) and not _LOST_LETTERS.search(original):
        return f"{quoted(text)} has lost some letters. Save the table as XLSX, or as CSV UTF-8."
    return ""
