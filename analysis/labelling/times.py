"""Read a column of times in every way that fits all its cells. If the ways differ, the user chooses."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

from analysis.errors import InputError
from analysis.files import parse_numbers, parse_times
from analysis.files.tables import quoted
from analysis.labelling.asking import Asking

Time = float | dt.time | dt.date  # Seconds that have passed, or the clock on the wall.
_Clock = TypeVar("_Clock", dt.time, dt.datetime)

UNITS = {"s": ("s|secs?|seconds?", 1), "min": ("mins?|minutes?", 60), "ms": ("ms|msec|milliseconds?", 0.001)}
WAYS = {
    "s": "Seconds",
    "min": "Minutes",
    "ms": "Milliseconds",
    "days": "Parts of 24 hours, as a spreadsheet stores a length of time",
    "h:mm": "A stopwatch's or video's time, hours first",
    "m:ss": "A stopwatch's or video's time, minutes first",
    "clock": "Times of day",
    "dmy": "Dates and times",
    "mdy": "Dates and times, month first",
    "ymd": "Dates and times, year first",
}
# The ways of reading a date that has no time. Programs give these keys as answers, so they never change.
DATES: dict[str, parse_times.Order] = {"Day first": "dmy", "Month first": "mdy", "Year first": "ymd"}
_TITLES = WAYS | {"Day first": "Day first", "Month first": "Month first", "Year first": "Year first"}
LENGTHS = ("s", "min", "ms", "days", "h:mm", "m:ss")
# What the end of a column's name may say, and the ways that it leaves.
HINTS = {
    **{f"(in)?({spelling})": (unit,) for unit, (spelling, _) in UNITS.items()},
    "mm?ss": ("m:ss",),
    "hh?mm(ss)?": ("h:mm", "clock"),
    "elapsed|video": LENGTHS,
    "clock|ofday": ("clock", *parse_times.ORDERS),
}
FRACTION = re.compile(r"(?<=\d:\d\d:\d\d)[.,](\d+)")


class Cell(NamedTuple):
    """A cell's text, with its line and its column's name for messages."""

    line: int
    column: str
    text: str

    def refusal(self, problem: object) -> InputError:
        return InputError(f"On line {self.line}, {quoted(self.text)} under {quoted(self.column)} {problem}")


@dataclass(frozen=True)
class Reader:
    asking: Asking
    marks: set[str]  # The table's decimal marks.
    zone: dt.tzinfo | None = None  # In which to date a time stamp that states another.

    def read(self, name: str, column: Sequence[Cell], ways: Iterable[str]) -> tuple[list[Time], str]:
        """Return the cells' values, and which of `ways` gave them. `name` is that of any question asked."""
        texts = [parse_times.tidy(cell.text) for cell in column]
        parsers = self._parsers(texts)
        tried = {way: _until_refused(parsers[way], texts) for way in ways}
        fits: dict[str, list[Time]] = {}
        for way, (values, problem) in tried.items():
            if not problem and values not in fits.values():
                fits[way] = values
        if not fits:
            values, problem = max(tried.values(), key=lambda each: len(each[0]))
            raise column[len(values)].refusal(problem)
        way = next(iter(fits))
        if len(fits) > 1:
            # The example is the cell, among the first, on which the ways differ most.
            telling = max(range(len(texts[:20])), key=lambda at: len({each[at] for each in fits.values()}))
            shown = quoted(column[telling].text)
            options = {
                way: f"{_TITLES[way]}: {shown} is {time_in_words(each[telling])}"
                for way, each in fits.items()
            }
            way = self.asking.need(name, f"What is under {quoted(column[0].column)}?", options)
        return fits[way], way

    def _parsers(self, texts: list[str]) -> dict[str, Callable[[str], Time]]:
        # A spreadsheet turns a typed 1:30 into 01:30:00, whatever was meant.
        padded = all(re.fullmatch(r"\d+:\d\d:00", text) for text in texts)
        # Many programs write a plain date as midnight in UTC.
        zone = None if all(map(parse_times.is_midnight_in_a_zone, texts)) else self.zone
        return {
            **{unit: partial(self._amount, *UNITS[unit]) for unit in UNITS},
            "days": self._days,
            "h:mm": partial(_elapsed, 60),
            "m:ss": lambda text: _elapsed(1, text[:-3] if padded else text),
            "clock": _time_of_day,
            **{order: partial(_moment, order) for order in parse_times.ORDERS},
            **{way: partial(parse_times.date, orders=[order], zone=zone) for way, order in DATES.items()},
        }

    def _amount(self, spelling: str, unit_s: float, text: str) -> float:
        bare = re.sub(rf"(?<=\d) ?({spelling})$", "", text)
        if not re.fullmatch(r"[-+−]?[\d.,'’ ]+(e[-+]?\d+)?", bare):
            raise ValueError("is not a time like the others. Write all alike, such as 75.5 or 0:01:15.5.")
        value = parse_numbers.number(bare, self.marks)
        if not math.fabs(value) < 1e12:
            raise ValueError("is too large to be a time. Correct it.")
        return round(value * unit_s, 3)

    def _days(self, text: str) -> float:
        if not re.fullmatch(r"0|0?[.,]\d+(e-\d+)?|\d[.,]\d+e-\d+", text):
            raise ValueError("is not a part of a day. Write it like 0:01:15.")
        return self._amount("", 86_400, text)


def ways_allowed_by(ending: str) -> Sequence[str]:
    """Return the ways of reading that the end of a column's name allows: none, if it is not about time."""
    if not ending:
        return [*WAYS]
    return next((ways for hint, ways in HINTS.items() if re.fullmatch(hint, ending)), ())


def time_in_words(time: Time) -> str:
    """Put a time into words, so that the user can tell one reading of a cell from another."""
    if isinstance(time, dt.datetime):
        return f"{time.day} {time:%B %Y, %H:%M:%S}"
    if isinstance(time, dt.date):
        return f"{time.day} {time:%B %Y}"
    if isinstance(time, dt.time):
        return f"{time:%H:%M:%S} on the clock"
    minutes, seconds = divmod(abs(time), 60)
    parts = zip((*divmod(minutes, 60), round(seconds, 3)), ("h", "min", "s"), strict=True)
    length = " ".join(f"{amount:g} {unit}" for amount, unit in parts if amount) or "0 s"
    return f"−{length}" if time < 0 else length


def _until_refused(parse: Callable[[str], Time], texts: list[str]) -> tuple[list[Time], str]:
    """Parse the cells until one fails. Return the values so far, and the problem, or "" if none did."""
    values: list[Time] = []
    for text in texts:
        try:
            value = parse(text)
            if isinstance(value, dt.date):
                parse_times.check_year(value)
        except ValueError as problem:
            return values, str(problem)
        values.append(value)
    return values, ""


def _elapsed(last_of_two_s: int, text: str) -> float:
    """Parse a stopwatch's time to seconds. With only two parts, the last counts `last_of_two_s` each."""
    if found := re.fullmatch(r"(\d{1,3}):([0-5]?\d):([0-5]\d(?:[.,]\d+)?)", text):
        return round(int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3].replace(",", ".")), 3)
    found = re.fullmatch(r"(\d{1,4}):([0-5]\d([.,]\d+)?)", text)
    if not found or (found[3] and last_of_two_s != 1):
        raise ValueError("is not a time like the others. Write it like 0:01:15.")
    return round((int(found[1]) * 60 + float(found[2].replace(",", "."))) * last_of_two_s, 3)


def _time_of_day(text: str) -> dt.time:
    return _with_fraction(parse_times.time, text)


def _moment(order: parse_times.Order, text: str) -> dt.datetime:
    if re.fullmatch(r"\d{4}-\d\d-\d\d[t ]\d\d:.*(z|[-+]\d\d:?\d\d)", text):
        with suppress(ValueError):
            return dt.datetime.fromisoformat(text.upper())
    return _with_fraction(partial(parse_times.date_time, orders=[order]), text)


def _with_fraction(parse: Callable[[str], _Clock], text: str) -> _Clock:
    """Parse a time that may have a fraction of a second, which `parse` does not take."""
    found = FRACTION.search(text)
    microsecond = int(found[1][:6].ljust(6, "0")) if found else 0
    return parse(FRACTION.sub("", text)).replace(microsecond=microsecond)
