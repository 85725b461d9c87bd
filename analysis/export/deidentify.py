"""Tables with new codes, no dates and no free text. Text is dropped unless its column says otherwise."""

import base64
import datetime as dt
import hmac
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from analysis.columns import Column, Row
from analysis.export.package import Table
from analysis.forms.table import plain_name

RARE_BELOW = 5  # People.
POOLED = "Rarer occupations"
_POOLED_ANSWERS = "Rarer answers"


@lru_cache(maxsize=1024)  # A day's bouts come together.
def new_code(secret: str, column: str, value: str) -> str:
    """Derive the code that stands for `value`, which is the same in every export with this secret.

    It has 60 bits, so a million codes clash in one study of two million. A first letter keeps it text.
    """
    digest = hmac.digest(secret.encode(), f"{column} {value}".encode(), "sha256")
    return column[0].upper() + base64.b32encode(digest).decode()[:12]


def common_occupations(occupations: Iterable[str | None]) -> set[str]:
    """Return the occupations, or other answers, that `RARE_BELOW` or more have, given each person's."""
    return {name for name, people in Counter(occupations).items() if name and people >= RARE_BELOW}


def is_kept(column: Column) -> bool:
    """Whether a de-identified table keeps this column in some form."""
    return column.privacy != "drop" and bool(column.privacy or column.choices or column.kind is not str)


@dataclass(frozen=True)
class _Pool:
    """Replaces a column's rare values with one name."""

    common: set[str]
    name: str

    def column(self, column: Column) -> Column:
        """Give the column only its common choices, as text: a study's own form may use numbers."""
        if not column.choices:
            return replace(column, kind=str)
        listed = {str(code): name for code, name in column.choices.items() if str(code) in self.common}
        return replace(column, kind=str, choices=listed | {self.name: self.name})

    def value(self, value: object) -> str | None:
        if value is None:
            return None
        return str(value) if str(value) in self.common else self.name


@dataclass(frozen=True)
class Deidentifier:
    secret: str
    people: Mapping[str, tuple[str, dt.date | None]]  # By real code: the new one, and their day zero.
    occupations: set[str]  # The names and codes of those that are not rare.
    # Further columns whose rare values are pooled, each with the values that are not rare.
    common: Mapping[Column, set[str]] = field(default_factory=dict)

    def table(self, table: Table) -> Table:
        """De-identify a table, which must have a `participant`. Dates become days from day zero."""
        kept = [each for each in table.columns if is_kept(each)]
        names = {each.name for each in kept}
        columns: list[Column] = []
        dated: list[tuple[str, str, str]] = []
        pools: dict[str, _Pool] = {}
        for column in kept:
            if column.is_date:
                stem = column.name.removesuffix("date").rstrip("_")
                day, time = (plain_name(f"{stem}_{part}".lstrip("_"), names) for part in ("day", "time"))
                names |= {day, time}
                dated.append((column.name, day, time))
                columns += _relative(column, day, time)
            elif pool := self._pool(column):
                pools[column.name] = pool
                columns.append(pool.column(column))
            else:
                columns.append(column)
        return replace(table, columns=tuple(columns), rows=self._rows(table.rows, kept, dated, pools))

    def _pool(self, column: Column) -> _Pool | None:
        if column.name == "occupation":
            return _Pool(self.occupations, POOLED)
        return _Pool(self.common[column], _POOLED_ANSWERS) if column in self.common else None

    def _rows(
        self,
        rows: Iterable[Row],
        kept: list[Column],
        dated: list[tuple[str, str, str]],
        pools: dict[str, _Pool],
    ) -> Iterator[Row]:
        names = [each.name for each in kept if not each.is_date]
        ids = [each.name for each in kept if each.privacy == "recode" and each.name != "participant"]
        for row in rows:
            new = {name: row[name] for name in names}
            new["participant"], zero = self.people[row["participant"]]
            for name in ids:
                if row[name]:
                    new[name] = new_code(self.secret, name, row[name])
            for name, day, time in dated:
                when = row[name]
                new[day] = when.toordinal() - zero.toordinal() if when and zero else None
                new[time] = f"{when:%H:%M:%S}" if isinstance(when, dt.datetime) else None
            for name, pool in pools.items():
                new[name] = pool.value(new[name])
            yield new


def _relative(column: Column, day: str, time: str) -> Iterator[Column]:
    yield Column(day, int, "days", f"`{column.name}`, in days from the participant's day zero.")
    if column.kind is dt.datetime:
        yield Column(time, str, "hh:mm:ss", f"The local time of `{column.name}`.")
