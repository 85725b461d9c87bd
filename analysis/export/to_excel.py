"""One Excel workbook."""

import datetime as dt
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache, partial
from math import isfinite
from typing import Any, BinaryIO
from xml.sax.saxutils import escape
from zipfile import ZipFile

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from analysis.columns import Row
from analysis.export import describe
from analysis.export.format_limits import (
    NO_DATE,
    WALL_CLOCK_NOTE,
    LongText,
    StoredTable,
    UniqueNames,
    parts,
    split_utc_offsets,
)
from analysis.export.package import Package, Table
from analysis.limits import MAX_COLUMNS

MAX_SHEET_ROWS = 1_048_575  # Under the header.
MAX_SHEET_NAME = 31
RESERVED = "readme|codebook|history"  # The last is Excel's own.
FIRST_YEAR = 1901  # Excel has no dates before 1900, and counts that year wrongly.
DAY_ZERO = dt.datetime(1899, 12, 30)
SHOWN_AS: dict[type, str] = {dt.date: "yyyy-mm-dd", dt.datetime: "yyyy-mm-dd hh:mm:ss"}
NOTES = (WALL_CLOCK_NOTE, "A table too long for a sheet goes on in numbered sheets with the same columns.")


class _Zip(ZipFile):
    def __del__(self) -> None:
        """The library leaves it open after a failure, and by now its file has been thrown away."""


# It has no setting for this. The usual level takes a fifth of an export's time.
xlsxwriter.workbook.ZipFile = partial(_Zip, compresslevel=1)


def write(package: Package, file: BinaryIO) -> None:
    with tempfile.TemporaryDirectory() as folder, _Book(file, folder) as book:
        readme, codebook = book.add_worksheet("README"), book.add_worksheet("codebook")
        long_text = LongText()
        stored = book.add_tables([split_utc_offsets(long_text.cut(table)) for table in package.tables])
        if next(iter(package.attachments), None):
            raise ValueError("A workbook cannot hold attachments.")
        entries = long_text.cut(describe.codebook(stored))
        book.fill(codebook, entries, entries.rows)
        stored += book.add_tables(long_text.table(beside=package.tables))
        readme.set_column(0, 0, 130, book.add_format({"text_wrap": True}))
        for at, line in enumerate(describe.readme(package.about, stored, NOTES)):
            readme.write_string(at, 0, line)


class _Sheet(Worksheet):
    """Writes a row's cells itself: the library is several times slower, and drops a number's 17th digit."""

    def append(self, line: int, values: Iterable[Any], styles: dict[type, int]) -> None:
        self._write_single_row(line)  # The header, if it is still waiting.
        self._check_dimensions(line, 0)
        number = str(line + 1)
        cells = [
            f'<c r="{letters}{number}"><v>{value}</v></c>'
            if type(value) is int or (type(value) is float and isfinite(value))
            else f'<c r="{letters}{number}"{_rest_of_cell(value, styles)}</c>'
            for letters, value in zip(_letters(), values, strict=False)
            if value is not None and value != "" and value == value
        ]
        self.fh.write(f'<row r="{number}">{"".join(cells)}</row>')


def _rest_of_cell(value: Any, styles: dict[type, int]) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, dt.date) and value.year >= FIRST_YEAR:
        if isinstance(value, dt.datetime):
            return f' s="{styles[dt.datetime]}"><v>{(value - DAY_ZERO) / dt.timedelta(days=1)}</v>'
        return f' s="{styles[dt.date]}"><v>{(value - DAY_ZERO.date()).days}</v>'
    if isinstance(value, dt.date) or not isfinite(value):
        return _text(str(value))
    return f"><v>{float(value)}</v>"


@lru_cache(maxsize=256)  # Most texts are the same on every row.
def _text(text: str) -> str:
    written = escape(Worksheet._escape_control_characters(text))
    return f' t="inlineStr"><is><t xml:space="preserve">{written}</t></is>'


@cache
def _letters() -> list[str]:
    return list(map(xl_col_to_name, range(MAX_COLUMNS)))


class _Book(xlsxwriter.Workbook):
    worksheet_class = _Sheet

    def __init__(self, file: BinaryIO, folder: str) -> None:
        super().__init__(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        self.set_properties({"created": NO_DATE})
        self.names = UniqueNames(MAX_SHEET_NAME, RESERVED)
        self.bold = self.add_format({"bold": True})
        self.styles = {
            kind: self.add_format({"num_format": each})._get_xf_index() for kind, each in SHOWN_AS.items()
        }

    def __exit__(self, kind: object, *_: object) -> None:
        """Write the workbook unless the block failed. Either way, give back the room that the sheets took."""
        try:
            if kind is None:
                self.close()
        except FileCreateError as error:
            raise error.args[0] from None  # The system's own error, which tells a full disk from a fault.
        finally:
            for sheet in self.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()

    def add_tables(self, tables: list[Table]) -> list[StoredTable]:
        first_sheets = self.names.take_all(table.name for table in tables)
        stored = [StoredTable(table) for table in tables]
        for each in stored:
            name = each.table.name
            for ending, rows in parts(each.table, MAX_SHEET_ROWS):
                each.places.append(self.names.take(name, ending) if ending else first_sheets[name])
                self.fill(self.add_worksheet(each.places[-1]), each.table, rows)
        return stored

    def fill(self, sheet: Any, table: Table, rows: Iterable[Row]) -> None:
        if len(table.columns) > MAX_COLUMNS:
            raise ValueError(f"{table.name} has more columns than a sheet.")
        sheet.freeze_panes(1, 0)
        for at, column in enumerate(table.columns):
            sheet.set_column(at, at, max(len(column.name) + 2, 20 if column.kind is dt.datetime else 12))
            sheet.write_string(0, at, column.name, self.bold)
        names = [column.name for column in table.columns]
        for line, row in enumerate(rows, 1):
            sheet.append(line, map(row.__getitem__, names), self.styles)
