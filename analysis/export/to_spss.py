"""SPSS files."""

import datetime as dt
import errno
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyreadstat

from analysis.export import spss_stata
from analysis.export.describe import label
from analysis.export.format_limits import NO_DATE, LongText, StoredTable, clipped
from analysis.export.package import Package

MAX_FILE_LABEL_BYTES = 64
MAX_LABEL_BYTES = 255
MAX_VALUE_LABEL_BYTES = 120
RESERVED = "all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with"
EPOCH = pd.Timestamp("1582-10-14").as_unit("ms")  # SPSS counts seconds from it.
CREATED_AT_BYTE = 92
SHOWN_AS = {int: "F10.0", float: "F12.3", dt.date: "SDATE10", dt.datetime: "DATETIME20"}


def write(package: Package, file: BinaryIO) -> None:
    program = spss_stata.Program(".sav", 64, RESERVED, _save)
    spss_stata.write(program, package, LongText().fit(package.tables), file)


def _write_sav(frame: pd.DataFrame, path: Path, **options: Any) -> None:
    """Write the file. A write that fails raises an OSError, whose cause the library keeps to itself."""
    try:
        pyreadstat.write_sav(frame, path, **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        with path.open("ab") as file:
            file.write(bytes(2**20))  # If the disk is still full, this says so.
        if "Unable to write data" in str(error):
            raise OSError(errno.ENOSPC, "There was no room for the file") from error
        raise


def _save(frame: pd.DataFrame, stored: StoredTable, path: Path) -> None:
    columns = {stored.names[column.name]: column for column in stored.table.columns}
    labels = {stored.names[name]: each.labels for name, each in stored.numberings.items()}
    kinds = {name: int if name in labels else column.kind for name, column in columns.items()}
    for name, column in columns.items():
        if column.is_date:
            frame[name] = (frame[name] - EPOCH).dt.total_seconds()
    _write_sav(
        frame,
        path,
        file_label=clipped(stored.table.meaning, MAX_FILE_LABEL_BYTES),
        column_labels={name: clipped(label(column), MAX_LABEL_BYTES) for name, column in columns.items()},
        variable_value_labels={
            name: {number: clipped(text, MAX_VALUE_LABEL_BYTES) for number, text in each.items()}
            for name, each in labels.items()
        },
        variable_format={name: SHOWN_AS[kind] for name, kind in kinds.items() if kind is not str},
        variable_measure={
            name: "nominal" if name in labels or kinds[name] is str else "scale" for name in kinds
        },
        row_compress=True,
    )
    with path.open("r+b") as saved:  # The library has no way to leave out today's date.
        saved.seek(CREATED_AT_BYTE)
        saved.write(f"{NO_DATE:%d} Jan {NO_DATE:%y%H:%M:%S}".encode())
