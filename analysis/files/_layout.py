"""What a worksheet shows and its cells do not hold: which are merged, and which rows are hidden."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from openpyxl.utils import column_index_from_string

_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?row (?=[^<>]*\bhidden=["'](?:1|true))[^<>]*?\br=["'](\d{1,7})""")


class Layout:
    """Read from a worksheet's XML, because openpyxl's fast reader passes over it."""

    def __init__(self, xml: bytes) -> None:
        self._hidden = set(map(int, _HIDDEN.findall(xml)))
        self._merged: dict[int, dict[int, int]] = defaultdict(dict)  # Last rows, by first row and position.
        for letters, first, last in _MERGED.findall(xml):
            self._merged[int(first)][column_index_from_string(letters.decode()) - 1] = int(last)
        self.hidden_rows: list[int] = []  # Those that hold something.
        self.merged_rows: list[int] = []  # Those that were given a value from above.
        self.width = 0  # Up to the last column that holds something.

    def as_shown(self, rows: Iterable[list[object]]) -> Iterator[list[object]]:
        """Yield the rows, with a merged cell's value in each one that it spans. An empty row stays empty."""
        carried: dict[int, tuple[object, int]] = {}
        for line, row in enumerate(rows, start=1):
            while row and row[-1] is None:
                row.pop()
            if row:
                carried = {at: each for at, each in carried.items() if each[1] >= line}
                for at, (value, _) in carried.items():
                    row += [None] * (at + 1 - len(row))
                    row[at] = value
                self.merged_rows += [line] * bool(carried)
                self.hidden_rows += [line] * (line in self._hidden)
                self.width = max(self.width, len(row))
                for at, last in self._merged.get(line, {}).items():
                    if at < len(row) and row[at] is not None:
                        carried[at] = (row[at], last)
            yield row
