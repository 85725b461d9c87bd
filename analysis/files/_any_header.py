"""Find a table by its layout alone, for when none of its headers is known."""

import re
from collections import Counter
from itertools import pairwise

from analysis.files import parse_times
from analysis.files.tables import DELIMITERS, HEADER_WITHIN_LINES, Table, _cells, _whole_lines, find_in


def find_by_layout(text: bytes) -> Table | None:
    """Return the table under the first row that is over half as full as the fullest.

    Return None if that row looks like data, since taking it for a header would lose it.
    """
    lines = _whole_lines(text, 0)[:HEADER_WITHIN_LINES]
    split = ([cells for line in lines if any(cells := _cells(line, mark))] for mark in DELIMITERS)
    rows = max(split, key=_regularity)
    fullest = max(map(_filled, rows), default=0)
    for row, below in pairwise(rows):
        if _filled(row) > fullest / 2:
            return None if any(map(_is_data, row, below)) else find_in(text, row.__eq__)
    return None


def shape(cell: str) -> str:
    """Reduce a cell to its runs of letters and digits: N014 and AB7 are both a9."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", cell))


def _regularity(rows: list[list[str]]) -> tuple[int, int]:
    """Return how many rows have the commonest number of cells above one, and that number."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_data(cell: str, below: str) -> bool:
    return bool(parse_times.date_readings(cell)) or ("9" in shape(cell) and shape(cell) == shape(below))
