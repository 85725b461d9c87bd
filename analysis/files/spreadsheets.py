"""Turn a text file in any common encoding, or each sheet of a workbook, into UTF-8 text."""

import codecs
import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from analysis import limits
from analysis.errors import InputError, NotARecording
from analysis.files.parse_numbers import AMBIGUOUS
from analysis.limits import size_text

if TYPE_CHECKING:
    from analysis.files._layout import Layout


class Worksheet(NamedTuple):
    name: str
    text: bytes
    hidden: bool = False
    layout: "Layout | None" = None


def sheets(data: bytes, max_unpacked_bytes: int | None = None) -> dict[str, bytes]:
    """Return the text of each of the file's `worksheets`, by name."""
    return {each.name: each.text for each in worksheets(data, max_unpacked_bytes)}


def worksheets(
    data: bytes,
    max_unpacked_bytes: int | None = None,
    *,
    as_shown: bool = False,
    max_cells: int | None = None,
) -> list[Worksheet]:
    """List a workbook's sheets. A text file is one sheet named "", and other files have none.

    With `as_shown`, a workbook's sheets have their `layout`, and a merged cell's value is in all its rows.
    `max_cells` lowers the limit at which a workbook that is mostly gaps is refused before it is read.
    """
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, max_unpacked_bytes, as_shown, max_cells)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise NotARecording(
            "This is an old or password-protected Office file. If it is a table, save it as XLSX or CSV."
        )
    encoding = _wide_encoding(data[:64])
    if not encoding and _is_binary(data[:1024].rstrip(b"\0")):
        return []
    if len(data) > limits.MAX_TABLE_BYTES:
        raise InputError(
            f"The file is {size_text(len(data))}, and the limit for a table is "
            f"{size_text(limits.MAX_TABLE_BYTES)}. Split it into shorter ones."
        )
    if not encoding and data.isascii():
        return [Worksheet("", data)]
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    return [Worksheet("", text.lstrip("\ufeff").encode())]


def check_cells(cells: int, max_cells: int | None = None) -> None:
    most = max_cells or limits.MAX_TABLE_CELLS
    if cells > most:
        raise InputError(
            f"The table has more than {most:,} cells. Delete unused rows and columns, or split it."
        )


def _is_binary(head: bytes) -> bool:
    """Whether there are too many control characters for text. A stray one is only damage."""
    return sum(byte < 32 and byte not in b"\t\n\r" for byte in head) > 1 + len(head) // 50


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, letters, zeros in (
        ("utf-16-le", head[::2], head[1::2]),
        ("utf-16-be", head[1::2], head[::2]),
    ):
        if all(letters) and zeros and not any(zeros):
            return encoding
    return None


def _workbook(data: bytes, max_bytes: int | None, as_shown: bool, max_cells: int | None) -> list[Worksheet]:
    import openpyxl

    max_unpacked = max_bytes or limits.MAX_WORKBOOK_BYTES
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        names = {member.filename for member in members}
        if "xl/workbook.xml" not in names:
            raise NotARecording(
                "This document is not an XLSX workbook. If it is a table, save it as XLSX or CSV."
            )
        unpacked_bytes = sum(member.file_size for member in members)
        if unpacked_bytes > max_unpacked:
            raise InputError(f"The workbook unpacks to more than {size_text(max_unpacked)}. Save it as CSV.")
        _check_sizes(data)
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state them wrongly.
            max_text = max_bytes or limits.MAX_TABLE_BYTES
            return _as_csv(book.worksheets, unpacked_bytes, max_text, as_shown, max_cells)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise.
        raise InputError(
            "The workbook is damaged. Open it in a spreadsheet program and save it again."
        ) from error


def _check_sizes(data: bytes) -> None:
    """Raise if a part is larger than stated, since openpyxl trusts the stated sizes.

    Unpacked in pieces, such a part fails its checksum.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.infolist():
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        with archive.open(member) as part:
            while part.read(2**20):
                pass


def _as_csv(
    worksheets: list[Any], unpacked_bytes: int, max_bytes: int, as_shown: bool, max_cells: int | None
) -> list[Worksheet]:
    """Write each sheet as CSV.

    Text that outgrows its XML comes from gaps or repeats, which cost a file nothing and could fill the
    memory. When that happens, the whole workbook is measured before any more is written.
    """
    texts, size, measured = [], 0, False
    for sheet in worksheets:
        writer = csv.writer(text := io.StringIO())
        layout = _layout_of(sheet) if as_shown else None
        rows = (list(map(_written, row)) for row in sheet.rows)
        for row in layout.as_shown(rows) if layout else rows:
            size += writer.writerow(row)
            if size > unpacked_bytes and not measured:
                _measure(worksheets, max_bytes, max_cells)
                measured = True
            if layout:  # Merged cells add text that the measuring does not see.
                _check_text(size, max_bytes)
        texts.append(Worksheet(sheet.title, text.getvalue().encode(), sheet.sheet_state != "visible", layout))
    return texts


def _layout_of(sheet: Any) -> "Layout":
    from analysis.files._layout import Layout

    with sheet._get_source() as xml:
        return Layout(xml.read())


def _measure(worksheets: list[Any], max_bytes: int, max_cells: int | None) -> None:
    """Raise if the sheets hold too many cells or too much text. It is quick, and keeps none of them."""
    cells = work = size = 0
    for row in chain.from_iterable(sheet.values for sheet in worksheets):
        cells += len(row)
        work += max(len(row), 50)  # Even empty rows cannot go on for ever.
        check_cells(cells, max_cells)
        check_cells(work)
        if row:
            size += len(row) + sum(len(str(value)) for value in filter(None, row))
        _check_text(size, max_bytes)


def _check_text(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(f"The workbook holds more than {size_text(max_bytes)} of text. Split it.")


def _written(cell: Any) -> object:
    """Spell a workbook's cell so that its text has only one meaning."""
    value, sign = cell.value, ""
    if isinstance(value, dt.timedelta) and value >= dt.timedelta():
        minutes, seconds = divmod(value.seconds + value.days * 86_400, 60)
        fraction = f".{value.microseconds:06}" if value.microseconds else ""
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}{fraction}"
    if type(value) not in (int, float):
        return value
    if _is_percentage(cell.number_format):
        value, sign = f"{value * 100:.12g}", "%"
    # A cell that holds a number is not ambiguous, and a further 0 says so.
    return f"{value}{'0' if AMBIGUOUS.fullmatch(str(value)) else ''}{sign}"


@lru_cache
def _is_percentage(number_format: str) -> bool:
    """Whether a format multiplies by 100. A percent sign that is quoted or escaped does not."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)
