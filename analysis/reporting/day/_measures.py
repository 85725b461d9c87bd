"""A day's measures, each with its name, its value in words and what its column says that it means."""

from typing import NamedTuple

from analysis.columns import BOUT_BANDS_MIN, DAYS, MIN_COUNTED_BOUT_S, Row
from analysis.core.activity import WORN
from analysis.core.text import spoken
from analysis.reporting.day.clock import duration

MISSING = "–"
_COLUMNS = {column.name: column for column in DAYS}


class Fact(NamedTuple):
    name: str
    text: str
    column: str

    @property
    def meaning(self) -> str:
        return meaning_of(self.column)


class BoutLine(NamedTuple):
    name: str
    cells: list[str]  # For sitting, standing and walking.
    meaning: str  # Empty for the time in bouts of one length, whose name says it.


def meaning_of(column: str) -> str:
    return _COLUMNS[column].plain_meaning


def movement(row: Row) -> list[Fact]:
    return [
        _counted(row, "Steps", "steps", "{:,}"),
        _counted(row, "Steps a minute while walking", "cadence_per_min", "{:.0f}"),
        _counted(row, "Rises from sitting", "rises", "{:,}"),
        _counted(row, "Changes of activity", "transitions", "{:,}"),
    ]


def load(row: Row) -> list[Fact]:
    left = row["load_left_share"]
    sides = MISSING if left is None else f"{left:.0%} and {1 - left:.0%}"
    return [
        _counted(row, "Foot load, in hours of standing", "load_h", "{:.2f} h"),
        Fact("Load on the left and the right foot", sides, "load_left_share"),
        _counted(row, "Load on the heels", "load_heel_share", "{:.0%}"),
    ]


def quality(row: Row) -> list[Fact]:
    """How much of the day could not be judged, or only with doubt. Method 1 gave no unsure time."""
    times = {
        "off_min": "Shoes off",
        "unknown_min": "Unknown",
        "unsure_min": "Unsure",
        "one_foot_min": "Seen by one foot only",
    }
    return [
        *(Fact(name, duration(row[each]), each) for each, name in times.items() if row.get(each) is not None),
        _counted(row, "Share of the wear period that counts", "coverage", "{:.1%}"),
    ]


def bouts(row: Row) -> list[BoutLine]:
    def line(name: str, column: str, cells: list[str]) -> BoutLine:
        return BoutLine(name, cells, meaning_of(f"sit_{column}").replace("sitting", "each activity"))

    def values(column: str) -> list[float | None]:
        return [row[f"{kind.label}_{column}"] for kind in WORN]

    counts = {
        f"Bouts of {MIN_COUNTED_BOUT_S} s or more": "bouts",
        "Short bouts": "bouts_short",
        "Long bouts": "bouts_long",
    }
    lengths = {"Median": "bout_median_s", "90th percentile": "bout_p90_s", "Longest": "bout_longest_s"}
    bands = {
        (
            f"In bouts of {low}–{high} min" if high <= 60 else f"In bouts over {low} min"
        ): f"in_bouts_{band}_min"
        for band, (low, high) in BOUT_BANDS_MIN.items()
    }
    return [
        *(line(name, each, [_number(n, "{:,}") for n in values(each)]) for name, each in counts.items()),
        *(line(name, each, [length(s) for s in values(each)]) for name, each in lengths.items()),
        *(BoutLine(name, [duration(m or 0) for m in values(each)], "") for name, each in bands.items()),
    ]


def length(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    return f"{seconds:.0f} s" if seconds < 180 else spoken(seconds)


def _counted(row: Row, name: str, column: str, pattern: str) -> Fact:
    return Fact(name, _number(row[column], pattern), column)


def _number(value: float | None, pattern: str) -> str:
    return MISSING if value is None else pattern.format(value)
