"""Write CSV that a spreadsheet opens safely and a script reads plainly."""

import csv
import datetime as dt
from collections.abc import Iterable, Iterator, Sequence

from analysis.columns import Column, Row

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class _Echo:
    def write(self, line: str) -> str:
        return line


def lines(columns: Sequence[Column], rows: Iterable[Row]) -> Iterator[str]:
    """A missing value is empty. The byte-order mark is what makes Excel keep accents."""
    writer = csv.writer(_Echo())
    yield "\ufeff" + writer.writerow(column.name for column in columns)
    for row in rows:
        yield writer.writerow(_cell(row[column.name]) for column in columns)


def _cell(value: object) -> object:
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, str) and (
        value.startswith(FORMULA_STARTS) or value.lstrip().startswith(FORMULA_STARTS)
    ):
        return "'" + value
    return value
