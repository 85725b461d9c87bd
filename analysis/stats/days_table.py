"""Read a table of days as people save it, and refuse what would make a wrong figure."""

import datetime as dt
import math
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import pandas as pd

from analysis.columns import Column
from analysis.columns.csv_out import FORMULA_STARTS, GUARD
from analysis.core._codes import is_shortened
from analysis.errors import InputError
from analysis.export.study_tables import PARTICIPANT_DAYS, PERSON
from analysis.files import parse_numbers, parse_times, tables
from analysis.files.tables import key, quoted
from analysis.reporting.wording import counted, listed
from analysis.stats import _spellings
from analysis.stats.activities import MEASURED, REPORTED

LONGEST_DAY_MIN = 25 * 60  # With the hour that the end of summer time adds.
ROUNDING_MIN = 1.5
MISSING_CODE = 999  # The usual one in SPSS and Stata files, and a possible number of minutes.
_DEIDENTIFIED = (
    *(Column(name, int, "days", "") for name in ("day", "start_day", "end_day")),
    *(Column(name, dt.time, "", "") for name in ("start_time", "end_time")),
)
_RANGES = {
    "min": (0, LONGEST_DAY_MIN),
    "0 to 1": (0, 1),
    "0 to 10": (0, 10),
    "days": (-100_000, 100_000),
    "years": (10, 110),
    "cm": (100, 250),
    "kg": (20, 400),
    "kg/m²": (8, 120),
    "EU": (20, 60),
}
_TRUTHS = {"0": 0, "no": 0, "false": 0, "1": 1, "yes": 1, "true": 1}
_SUMMARY_ROWS = {"total", "totals", "grandtotal", "sum", "mean", "average", "median", "stdev"}
_NAMES = ("site", "occupation", "group", "gender", "visit")
_MAX_VISITS = 100


def read(data: bytes) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the days, indexed by line, and notes on how they were read. Raises `InputError`."""
    table = tables.find(data, _is_header)
    if table is None:
        raise InputError(
            f"This is not a table of days. It needs a header with participant, {listed(MEASURED)}, "
            "as in the days.csv of `onfeet analyse` or of an export."
        )
    for name in ("participant", *MEASURED):
        table.column(name)
    columns = {
        table.column(each.name): each
        for each in (*PARTICIPANT_DAYS, *_DEIDENTIFIED)
        if key(each.name) in table.keys
    }
    if "date" in table.keys:  # Beside a date, a column named "day" is someone's own.
        columns = {at: each for at, each in columns.items() if each not in _DEIDENTIFIED}
    if "method" in table.keys and not _holds_our_method(table):
        del columns[table.column("method")]
    numbers = [at for at, each in columns.items() if each.kind in (int, float) and not each.choices]
    rows = table.read(numbers, [at for at in columns if at not in numbers])
    found = rows.numbers | rows.texts
    days = pd.DataFrame({each.name: pd.Series(found[at], rows.lines) for at, each in columns.items()})
    remarks = days.index[(days.notna() & (days != "")).sum(axis=1) == 1]
    days = days.drop(remarks)
    if days.empty:
        raise InputError("The table has a header but no days. Give one with a line for each day.")
    zoned = _doubts_of_zones(days)
    for column in (each for at, each in columns.items() if at not in numbers):
        days[column.name] = _texts(days[column.name], column)
    _check_names(days)
    days, _, joined = _spellings.joined(days)
    _check_visits(days)
    for at in numbers:
        _check_range(days, columns[at])
    _check_repeats(days)
    for names in (MEASURED, REPORTED):
        _check_total(days, names)
    _check_times(days)
    doubts = (*_doubts(days, table), *_doubts_of_minutes(days), *_doubts_of_people(days))
    notes = (*rows.notes, *joined, *zoned, *doubts)
    if len(remarks):
        lines = counted(len(remarks), "line")
        notes += (f"Left out, with just one filled cell: {lines}, from line {remarks[0]}.",)
    return days.drop(columns="weight_bearing_min", errors="ignore"), notes


def _is_header(names: list[str]) -> bool:
    return len({key(name) for name in names} & {key(name) for name in ("participant", *MEASURED)}) > 1


def _holds_our_method(table: tables.Table) -> bool:
    """Whether the column `method` is the version of OnFeet's, and not someone's own column of words."""
    if key("unsure_min") in table.keys:
        return True
    [cells] = table.read(texts=[table.column("method")]).texts.values()
    return not any(cell[:1].isalpha() for cell in set(cells) - set(parse_numbers.BLANKS))


def _refuse(wrong: pd.Series, problem: Callable[[Any], str]) -> None:
    """Raise `InputError` if any line is `wrong`. `problem` finishes the sentence about the first."""
    if wrong.any():
        line = wrong.idxmax()
        raise InputError(f"On line {line}, {problem(line)}")


def _usable(days: pd.DataFrame) -> pd.Series:
    """Mark the usable days. Only they have an upper limit, as a logger left on gives a day of any length."""
    return days.reindex(columns=["verdict"])["verdict"] != "unusable"


def _check_range(days: pd.DataFrame, column: Column) -> None:
    values = days[column.name]
    low, high = _RANGES.get(column.unit, (0, math.inf))
    allowed = f"from {low} to {high:,}" if high < math.inf else f"{low} or more"
    _refuse(
        (values < low) | ((values > high) & (_usable(days) | (column.unit != "min"))),
        lambda line: (
            f"{column.name} is {values[line]:g}, but must be {allowed}. Correct it, or empty the cell if it "
            "is unknown."
        ),
    )


def _texts(texts: pd.Series, column: Column) -> pd.Series:
    """Parse a column of text, dates or choices. An `InputError` names the first line that cannot be read."""
    orders = parse_times.date_orders(texts) if column.is_date else parse_times.ORDERS
    if column.is_date and parse_times.half_converted(texts):
        raise InputError(
            f"A spreadsheet seems to have swapped day and month in some of the column {column.name}. "
            "Write its dates with the year first, like 2026-03-31."
        )
    value = cache(lambda text: _value(text, column, orders))
    values = []
    for line, text in texts.items():
        try:
            values.append(value(text))
            if isinstance(values[-1], dt.date):
                parse_times.check_year(values[-1])
        except ValueError as problem:
            raise InputError(f"On line {line}, {quoted(text)} under {column.name} {problem}") from None
    return pd.Series(values, texts.index, object)


def _value(text: str, column: Column, orders: tuple[parse_times.Order, ...]) -> object:
    """Parse one cell. The message of a `ValueError` finishes a sentence about it."""
    text = " ".join(text.split())
    is_name = column.name in ("participant", "day_id", "site", "group")  # A site may well be called NA.
    if not text or (text in parse_numbers.BLANKS and not is_name):
        return None
    if column.kind is dt.date:
        return parse_times.date(text, orders)
    if column.kind is dt.time:
        return parse_times.time(text).isoformat()
    if column.kind is dt.datetime:
        try:
            return dt.datetime.fromisoformat(text) if ":" in text else parse_times.date_time(text, orders)
        except ValueError:
            return parse_times.date_time(text, orders)
    if column.kind is int:
        truth = _TRUTHS.get(parse_times.tidy(text).removesuffix(".0").removesuffix(",0"))
        if truth is None:
            raise ValueError("is neither 0 (no) nor 1 (yes). Correct it, or empty the cell.")
        return truth
    for code, label in column.choices.items():
        if key(text) in (key(code), key(label)):
            return code
    if column.name in ("verdict", "period"):
        raise ValueError(f"is not one of {listed(column.choices)}. Correct it.")
    guarded = text.startswith(GUARD) and text.removeprefix(GUARD).startswith((*FORMULA_STARTS, GUARD))
    return text.removeprefix(GUARD) if guarded else text


def _check_names(days: pd.DataFrame) -> None:
    who = days["participant"]
    _refuse(who.isna(), lambda _: "the participant is missing. Fill it in, or delete the line.")
    _refuse(
        who.map(key).isin(_SUMMARY_ROWS),
        lambda line: (
            f"{quoted(who[line])} looks like a summary of the other lines, not a participant. Delete the "
            "line."
        ),
    )
    _refuse(
        who.map(is_shortened),
        lambda line: (
            f"a spreadsheet has shortened the participant's code to {quoted(who[line])}. Format the column "
            "as text, and type it again."
        ),
    )
    for name in days.columns.intersection(list(_NAMES)):
        spellings: dict[str, str] = {}
        for line, text in days[name].dropna().drop_duplicates().items():
            if (first := spellings.setdefault(_spelling(name, text), text)) != text:
                raise InputError(
                    f"On line {line}, {name} is {quoted(text)}, but elsewhere {quoted(first)}. "
                    "Spell them the same, or more differently if they are not the same."
                )


def _spelling(column: str, text: str) -> str:
    """Drop what is likelier a slip than another name. One slip in a visit can make it the report's first."""
    if column == "visit":
        text = unicodedata.normalize("NFKC", text).replace(" ", "").rstrip(".,;")
    return text.casefold()


def _check_visits(days: pd.DataFrame) -> None:
    if "visit" in days and days["visit"].nunique() > _MAX_VISITS:
        raise InputError(
            f"The column visit names over {_MAX_VISITS} visits. Rename it if it is something else."
        )


def _check_repeats(days: pd.DataFrame) -> None:
    if "day_id" in days:
        ids = days["day_id"].dropna()
        _refuse(
            ids.duplicated(),
            lambda line: (
                f"day_id {quoted(ids[line])} is the same as on line {(ids == ids[line]).idxmax()}. "
                "Delete one of them, or give different days different ids."
            ),
        )
    for when in days.columns.intersection(["date", "day", "start"]):
        alike = ["participant", when] if when == "start" else days.columns
        _refuse(
            days.dropna(subset=[when]).duplicated(alike),
            lambda _: "an earlier line's day is repeated, so it would count twice. Delete one of them.",
        )


def _check_total(days: pd.DataFrame, names: list[str]) -> None:
    total_min = days.filter(names).sum(axis=1)
    _refuse(
        (total_min > LONGEST_DAY_MIN) & _usable(days),
        lambda line: (
            f"{listed(days.filter(names).columns)} add up to {total_min[line]:g}, which is over a day. Give "
            "minutes, for one day a line, and empty a cell that is unknown."
        ),
    )


def _check_times(days: pd.DataFrame) -> None:
    if "start" in days and "end" in days:
        for line, start, end in days[["start", "end"]].dropna().itertuples():
            if (start.tzinfo is None) != (end.tzinfo is None):
                raise InputError(
                    f"On line {line}, only one of start and end has an offset from UTC. Write both alike."
                )
            if end < start:
                raise InputError(f"On line {line}, end is before start. A night shift ends on the next date.")


def _doubts_of_zones(days: pd.DataFrame) -> list[str]:
    """Warn of dates that are time stamps with a zone, since the sites' own zones are not known here."""
    for line, text in days["date"].items() if "date" in days else ():
        if parse_times.has_zone(text) and not parse_times.is_midnight_in_a_zone(text):
            return [
                f"Dates such as {quoted(text)} on line {line} are taken as written, in their own time zone. "
                "If the site is in another, write its local dates."
            ]
    return []


def _doubts(days: pd.DataFrame, table: tables.Table) -> list[str]:
    """Return notes on what was read in one way, but may have been meant in another."""
    doubts = []
    blank = days["verdict"].isna().sum() if "verdict" in days else 0
    if blank:
        doubts.append(f"Taken as usable, because the verdict is empty: {counted(blank, 'day')}.")
    if repeats := days.dropna(subset=MEASURED).duplicated().sum():
        doubts.append(
            "Counted as further days, though they repeat an earlier line exactly: "
            f"{counted(repeats, 'line')}."
        )
    if "weight_bearing_min" in days:
        apart_min = (days["weight_bearing_min"] - days["stand_min"] - days["walk_min"]).abs()
        if stale := (apart_min > ROUNDING_MIN).sum():
            doubts.append(
                f"On {counted(stale, 'day')}, weight_bearing_min is not standing plus walking. Their sum "
                "was used."
            )
    ours = {key(each.name) for each in PARTICIPANT_DAYS}
    if missed := [name for name in table.names if key(name).startswith("report") and key(name) not in ours]:
        doubts.append(
            f"Not read: {listed(map(quoted, missed[:3]))}. A diary's columns are named like reported_sit_min."
        )
    return doubts


def _doubts_of_minutes(days: pd.DataFrame) -> Iterator[str]:
    coded = (days.filter([*MEASURED, *REPORTED]) == MISSING_CODE).any(axis=1)
    if coded.any():
        yield (
            f"{MISSING_CODE} was counted as minutes on {counted(coded.sum(), 'line')}, from line "
            f"{coded.idxmax()}. If it stands for a missing value, empty those cells."
        )
    for names in (MEASURED, REPORTED):
        times = days[_usable(days)].filter(names)
        if 0 < times.sum(axis=1).max() <= 24:
            yield (
                f"No usable day has over 24 in {listed(times.columns)} together. They were read as minutes. "
                "If they are hours, multiply them by 60."
            )


def _doubts_of_people(days: pd.DataFrame) -> Iterator[str]:
    for name in days.columns.intersection(["site", "gender", "dominant_foot"]):
        answers_each = days.groupby("participant")[name].nunique()
        mixed = answers_each[answers_each > 1]
        if len(mixed):
            yield (
                f"The {name} differs between the lines of {counted(len(mixed), 'participant')}, such as "
                f"{quoted(mixed.index[0])}. Each code was counted as one person. If people share a code, "
                "give each their own."
            )
    for column in (each for each in PERSON if each.kind is str and each.choices and each.name in days):
        answers = set(days[column.name].dropna())
        own = answers - set(column.choices)
        if own and (own != answers or len(own) > 2):
            yield (
                f"Under {column.name}, these were counted as different answers: "
                f"{listed(map(quoted, sorted(answers)[:8]))}. If some mean the same, spell them the same."
            )
