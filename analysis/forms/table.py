"""A form's answers as the columns of a table."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from analysis.columns import Column, Row
from analysis.columns.column import NO_YES
from analysis.forms.form import Form, Item, Values

Reader = Callable[[Any, dt.tzinfo], Any]  # From a stored answer to a cell.


def plain_name(text: str, taken: Iterable[str] = ()) -> str:
    """Turn text into a column name that every export format takes, and that is not one of `taken`."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    name = re.sub(r"[^a-z0-9_]", "_", letters) or "x"
    names = (name if n == 1 else f"{name}_{n}" for n in range(1, 10**6))
    return next(each for each in names if each not in taken)


def merged_questions(forms: list[Form]) -> dict[str, Item]:
    """Merge the questions of forms that differ only in wording.

    Each has the first form's words, and every choice that any of the forms had.
    """
    items = dict(forms[0].questions)
    for form in forms[1:]:
        for name, item in form.questions.items():
            more = {code: label for code, label in item.choices.items() if code not in items[name].choices}
            items[name] = replace(items[name], choices=items[name].choices | more)
    return items


class AnswerColumns:
    """A form's columns in an export: one for each question, and for each checkbox choice, as in REDCap."""

    def __init__(self, items: Iterable[Item], taken: Iterable[str]) -> None:
        self._readers: dict[str, tuple[str, Reader]] = {}
        self.columns: list[Column] = []
        used = set(taken)
        for item in items:
            for column, read in _columns(item):
                name = plain_name(column.name, used)
                used.add(name)
                self.columns.append(replace(column, name=name))
                self._readers[name] = item.name, read

    def row(self, values: Values, zone: dt.tzinfo) -> Row:
        """Return one response's cells. A date with a time is taken to be in `zone`."""
        return {
            name: read(values[item], zone) if item in values else None
            for name, (item, read) in self._readers.items()
        }


def _columns(item: Item) -> Iterator[tuple[Column, Reader]]:
    column = Column(item.name, str, "", item.label)
    match item.kind:
        case "checkbox":
            for code, label in item.choices.items():
                ticked = Column(f"{item.name}___{code}", int, "0 or 1", f"{item.label} ({label})", NO_YES)
                yield ticked, _ticked(code)
        case "radio" | "dropdown" if all(re.fullmatch(r"0|-?[1-9][0-9]{0,8}", c) for c in item.choices):
            numbered = {int(code): label for code, label in item.choices.items()}
            yield replace(column, kind=int, choices=numbered), lambda value, _: int(value)
        case "radio" | "dropdown":
            yield replace(column, choices=item.choices), _as_is
        case "integer" | "slider":
            yield replace(column, kind=int), _as_is
        case "number" | "measure":
            yield replace(column, kind=float, unit=next(iter(item.units), "")), _as_is
        case "duration":
            yield replace(column, kind=float, unit="min"), _as_is
        case "date":
            yield replace(column, kind=dt.date), lambda value, _: dt.date.fromisoformat(value)
        case "datetime":
            yield replace(column, kind=dt.datetime), _moment
        case "time":
            yield replace(column, unit="hh:mm", privacy="keep"), _as_is
        case _:
            yield column, _as_is


def _as_is(value: object, zone: dt.tzinfo) -> object:
    return value


def _moment(value: str, zone: dt.tzinfo) -> dt.datetime:
    return dt.datetime.fromisoformat(value).replace(tzinfo=zone)


def _ticked(code: str) -> Reader:
    return lambda codes, _: int(code in codes)
