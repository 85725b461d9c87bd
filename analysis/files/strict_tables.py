"""Read the short tables that a person types, in which every column must be a known one."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from analysis import limits
from analysis.errors import InputError
from analysis.files import tables
from analysis.files.tables import Table, key, quoted

FOR_PEOPLE = ("note", "notes", "comment", "comments", "remark", "remarks")  # Allowed, and not read.


def read_small_file(path: Path) -> bytes:
    """Read a file, but no more of it than shows that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(limits.MAX_SMALL_TABLE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{error.strerror}. Give the path of a CSV or XLSX file.") from None


def find(data: bytes, is_header: Callable[[list[str]], bool], missing: str) -> Table:
    """Find the table in a small file. `missing` is the message for a file that has no such header."""
    if len(data) > limits.MAX_SMALL_TABLE_BYTES:
        raise InputError(f"The file is over {limits.size_text(limits.MAX_SMALL_TABLE_BYTES)}. {missing}")
    table = tables.find(data, is_header, limits.MAX_OTHER_UNPACKED_BYTES)
    if table is None:
        raise InputError(missing)
    if table.cell_count > limits.MAX_OTHER_CELLS:
        raise InputError("The table is far too large. Delete its unused rows and columns.")
    return table


def refuse_unknown(table: Table, known: Callable[[str], object], listed: str) -> None:
    """Raise for a column whose key is not `known`, since a misspelt one would be lost in silence."""
    for name in table.names:
        if name and not known(key(name)) and key(name) not in FOR_PEOPLE:
            raise InputError(
                f"The column {quoted(name)} is not one that OnFeet knows. It reads {listed}. "
                "Rename it, or call it notes."
            )


def cells(
    table: Table, numbers: Sequence[int], texts: Sequence[int]
) -> list[tuple[int, dict[int, float], dict[int, str]]]:
    """Return each row's line, and those of its numbers and texts that are not blank, by position."""
    rows = table.read(numbers, texts)
    if len(rows.lines) > limits.MAX_SMALL_TABLE_ROWS:
        raise InputError(f"The table has over {limits.MAX_SMALL_TABLE_ROWS:,} rows, which is the limit.")
    return [
        (
            line,
            {at: float(values[n]) for at, values in rows.numbers.items() if not math.isnan(values[n])},
            {at: values[n] for at, values in rows.texts.items() if values[n]},
        )
        for n, line in enumerate(rows.lines.tolist())
    ]
