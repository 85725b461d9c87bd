"""Join a header that takes two rows, such as "Time" over "Sit" and "Stand", or "Sit" over "(min)"."""

from dataclasses import replace
from itertools import zip_longest

from analysis.files.tables import Table, _cells, _whole_lines, key
from studies.imports.services._table._synonyms import is_familiar, is_unit
from studies.imports.services.headers import CODE_NAMES

_CODES = {*map(key, CODE_NAMES), "serial"}


def joined(table: Table, known: set[str]) -> Table:
    """Return the table with its first row as part of the header, or as it is if that row may be a record."""
    line = next(iter(_whole_lines(table.text, table.body_at)), b"")
    pairs = list(zip_longest(table.names, _cells(line, table.delimiter), fillvalue=""))
    lower = {at: below for at, (above, below) in enumerate(pairs) if below not in ("", above)}
    has_a_code = 0 in lower or any(key(pairs[at][0]) in _CODES for at in lower)
    headers = [cell for cell in lower.values() if key(cell) in known or is_familiar(cell) or is_unit(cell)]
    has_a_value = any(cell[0].isdigit() for cell in lower.values())
    if has_a_code or has_a_value or 2 * len(headers) <= len(lower):
        return table
    names, group = [], ""
    for at, (above, below) in enumerate(pairs):
        group = (above or group) if at in lower else ""  # A merged cell is written in its first column only.
        names.append(f"{group} {below}".strip() if at in lower else above)
    note = f"Rows {table.first_line - 1} and {table.first_line} are read together as the header."
    return replace(
        table,
        names=tuple(names),
        body_at=table.body_at + len(line),
        first_line=table.first_line + 1,
        notes=(*table.notes, note),
    )
