"""Read a table with a row for each stretch: its start, its end or duration, and its activity."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from analysis import limits
from analysis.core._codes import cell_key, code_key
from analysis.core.activity import WORN, Activity
from analysis.core.labels import Stretch
from analysis.errors import InputError
from analysis.files import parse_numbers, parse_times
from analysis.files.tables import Table, key, quoted
from analysis.labelling import times, wall_clock
from analysis.labelling.asking import Asking, Unanswered
from analysis.labelling.times import Cell
from analysis.readers.tabular import WORDS

TIMES = {
    "start": re.compile(r"(?:time)?(?:start|begin|from|onset)(?:date)?(?:time)?(.*)"),
    "end": re.compile(r"(?:time)?(?:end|stop|finish|until|to)(?:date)?(?:time)?(.*)"),
    "duration": re.compile(r"(?:duration|length)(.*)"),
}
OTHERS = {
    "activity": re.compile(r"activity(state|code|type)?|label|posture|behaviou?r|annotation"),
    "participant": re.compile(r"(participant|subject|person)(id|code)?"),
    "date": re.compile(r"date"),
}
CODES = {str(each.value): each for each in (Activity.UNKNOWN, *WORN)}
MEANINGS = {each.label: each.label.capitalize() for each in WORN} | {
    "off": "Shoes off",
    "unknown": "Leave these rows out",
}
NO_PREDICTIONS = (
    "Those are predictions, which cannot be labels. "
    "Import what someone observed, or another instrument measured."
)
ROUNDING_S = 0.11  # A start and a duration that are each given to a tenth can overlap the next row so much.


class Target(NamedTuple):
    """The session that a table is read for."""

    participant: str
    start: dt.datetime | None  # In the site's zone.
    duration_s: float
    date: dt.date | None = None


@dataclass(frozen=True)
class Row(Stretch):
    """A stretch, with the line of the table that gave it."""

    line: int


@dataclass
class Intervals:
    """The stretches that a table gives, with the lines that were left out."""

    rows: list[Row] = field(default_factory=list)  # Earliest first, on the session's clock.
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))  # Lines, by reason.
    notes: list[str] = field(default_factory=list)  # How it was read.


def is_header(names: list[str]) -> bool:
    """Whether these cells name at least two of start, end, duration and activity."""
    roles = {_role(name) for name in names}
    return len(roles & {*TIMES, "activity"}) > 1


def read(table: Table, target: Target, asking: Asking, offset_s: float = 0) -> Intervals:
    """Read a table's stretches onto the session's clock, adding `offset_s` to every time.

    Raise `Unanswered` while `asking` holds an open question, and `InputError` for what cannot be read.
    """
    if "dayid" in table.keys:
        raise InputError(f"This table has a day_id column, like OnFeet's own bouts.csv. {NO_PREDICTIONS}")
    found = Intervals()
    rows = _read_cells(table, found)
    rows = _rows_about(rows, "participant", target.participant, asking, found)
    meanings = _meanings([row["activity"] for row in rows], asking)
    for row in rows:
        if not meanings[row["activity"].text]:
            word = row["activity"].text
            reason = f"The activity {quoted(word)} is not labelled" if word else "No activity is given"
            found.left_out[reason].append(row["activity"].line)
    rows = [row for row in rows if meanings[row["activity"].text]]
    if asking.unanswered:
        raise Unanswered
    if not rows:
        raise InputError("No row of the table has an activity. Write sit, stand, walk or off on each.")

    marks = parse_numbers.decimal_marks(row[role].text for row in rows for role in TIMES if role in row)
    reader = times.Reader(asking, marks or ({"."} if table.delimiter != ";" else set()))
    for row, start_s, end_s in _spans(rows, target, reader, offset_s, found):
        line = row["start"].line
        if end_s < start_s:
            raise InputError(
                f"Line {line} ends before it starts. Correct it; times of day need 24 hours, or AM and PM."
            )
        if end_s == start_s:
            found.left_out["It lasts no time"].append(line)
        else:
            activity = meanings[row["activity"].text]
            found.rows.append(Row(round(start_s + offset_s, 3), round(end_s + offset_s, 3), activity, line))
    found.rows = _without_overlaps(found.rows, found)
    return found


def _read_cells(table: Table, found: Intervals) -> list[dict[str, Cell]]:
    """Return each row's cells by their role, and add the notes on how the file was read to `found`."""
    columns = _columns(table)
    if table.cell_count > 5 * limits.MAX_LABEL_ROWS * len(table.names):  # Generous, for empty rows.
        raise _too_long()
    read = table.read(texts=list(columns.values()))
    if len(read.lines) > limits.MAX_LABEL_ROWS:
        raise _too_long()
    found.notes += read.notes
    return [
        {role: Cell(line, table.names[at], read.texts[at][row]) for role, at in columns.items()}
        for row, line in enumerate(read.lines.tolist())
    ]


def _too_long() -> InputError:
    return InputError(f"The table has more than {limits.MAX_LABEL_ROWS:,} rows. Keep only this session's.")


def _role(name: str) -> str | None:
    """Say what a column of this name holds, as a key of `TIMES` or `OTHERS`."""
    for role, pattern in TIMES.items():
        found = pattern.fullmatch(key(name))
        if found and times.ways_allowed_by(found[1]):
            return role
    return next((role for role, pattern in OTHERS.items() if pattern.fullmatch(key(name))), None)


def _columns(table: Table) -> dict[str, int]:
    """Return the position of each role's column. Refuse a role that is missing or given twice."""
    header = f"The header on line {len(table.title) + 1}"
    columns: dict[str, int] = {}
    for at, name in enumerate(table.names):
        role = _role(name)
        if role is None:
            continue
        if role in columns:
            both = f"{quoted(table.names[columns[role]])} and {quoted(name)}"
            raise InputError(f"{header} gives the {role} twice, as {both}. Delete or rename one.")
        columns[role] = at
    if "end" in columns:
        columns.pop("duration", None)
    for needed in (["start"], ["end", "duration"], ["activity"]):
        if not columns.keys() & needed:
            raise InputError(f"{header} has no column named {' or '.join(needed)}. Add it or rename one.")
    return columns


def _rows_about(
    rows: list[dict[str, Cell]], role: str, expected: str, asking: Asking, found: Intervals
) -> list[dict[str, Cell]]:
    """Keep the rows of one participant, or of one date, where the table has such a column."""
    named = {parse_times.tidy(row[role].text): row[role].text for row in rows if role in row}
    if not any(named):
        return rows
    if "" in named:
        raise next(row[role] for row in rows if not row[role].text).refusal("is empty. Fill it in.")
    chosen = {parse_times.tidy(expected)} & named.keys()
    if role == "participant":
        chosen = _spellings_of(expected, named)
    if not chosen:
        if len(named) > limits.MAX_LABEL_WORDS:
            raise InputError(f"No row has the {role} {expected}. Keep only this session's rows.")
        chosen = {asking.need(role, f"This session's {role} is {expected}. Which rows are about it?", named)}
    if others := [row[role].line for row in rows if parse_times.tidy(row[role].text) not in chosen]:
        found.left_out[f"It is about another {role}"] = others
    return [row for row in rows if parse_times.tidy(row[role].text) in chosen]


def _spellings_of(code: str, named: dict[str, str]) -> set[str]:
    """Find a code among a table's. 144.0 is 144 only if no row has that, since it could be someone else."""
    exact = {name for name, cell in named.items() if code_key(cell) == code_key(code)}
    return exact or {name for name, cell in named.items() if cell_key(cell) == code_key(code)}


def _meanings(column: Sequence[Cell], asking: Asking) -> dict[str, Activity]:
    """Map each cell's text to its activity, asking about unknown words. `UNKNOWN` leaves a row out."""
    words = {cell.text: re.sub(r"^(\d)[.,]0+$", r"\1", parse_times.tidy(cell.text)) for cell in column}
    known = {word: WORDS[key(word)] for word in words.values() if key(word) in WORDS and "?" not in word}
    known[""] = Activity.UNKNOWN
    if CODES.keys() & words.values():
        text = "Do the codes mean 1 sitting, 2 standing, 3 walking and 0 no label, as in the lab's tables?"
        options = {"lab": "Yes", "own": "No: ask me about each"}
        if key(column[0].column) == "activitystate" or asking.need("codes", text, options) == "lab":
            known |= CODES
    strange = [word for word in dict.fromkeys(words.values()) if word not in known]
    if len(strange) > limits.MAX_LABEL_WORDS:
        raise InputError(
            f"The table has more than {limits.MAX_LABEL_WORDS} activities that OnFeet does not know, "
            f"such as {quoted(strange[0])}. Write sit, stand, walk or off."
        )
    for word in strange:
        answer = asking.ask(f"word {word}", f"What is {quoted(word)}?", MEANINGS)
        known[word] = WORDS.get(answer, Activity.UNKNOWN)
    return {text: known[word] for text, word in words.items()}


def _spans(
    rows: list[dict[str, Cell]], target: Target, reader: times.Reader, offset_s: float, found: Intervals
) -> list[tuple[dict[str, Cell], float, float]]:
    """Return each row with its start and end in seconds, before the offset."""

    def parse(name: str, roles: Sequence[str], allowed: Sequence[str]) -> list[Any]:
        column = [row[role] for row in rows for role in roles]
        if blank := next((cell for cell in column if not cell.text), None):
            raise InputError(
                f"Line {blank.line} has no {quoted(blank.column)}. Fill it in or delete the line."
            )
        for role in roles:
            hinted = times.ways_allowed_by(TIMES[role].sub(r"\1", key(rows[0][role].column), count=1))
            allowed = [way for way in allowed if way in hinted]
        if not allowed:
            raise InputError(
                f"The name of the {roles[-1]} column gives a unit that does not fit. Correct it."
            )
        values, way = reader.read(name, column, allowed)
        names = " and ".join(quoted(rows[0][role].column) for role in roles)
        found.notes.append(f"{names}: {times.WAYS[way].lower()}.")
        return values

    edges = [role for role in ("start", "end") if role in rows[0]]
    values = parse("times", edges, [*times.WAYS])
    kept = rows
    if not isinstance(values[0], float):
        if not target.start:
            raise InputError(
                "This session has no time of day, so clock times cannot be placed. "
                "Give its recording a start time, or write times from its start."
            )
        if isinstance(values[0], dt.time):
            values = _dated(
                rows, values, len(edges), target.start, target.duration_s, offset_s, reader.asking
            )
        column = [row[role] for row in rows for role in edges]
        values = wall_clock.seconds_from_start(values, column, target.start, reader.asking)
        found.notes.append(
            f"The session is taken to start at {target.start:%H:%M:%S}. A card gives its start only to the "
            "minute, by the logger's own clock: check an edge in the editor, and correct it with the offset."
        )
    elif _names_another_date(rows, target.date):
        kept = _rows_about(rows, "date", str(target.date or "not known"), reader.asking, found)
    starts_s, ends_s = values[:: len(edges)], values[1::2]
    if "duration" in rows[0]:
        lengths_s = parse("durations", ["duration"], times.LENGTHS)
        ends_s = [start_s + length_s for start_s, length_s in zip(starts_s, lengths_s, strict=True)]
    lines = {row["start"].line for row in kept}
    return [span for span in zip(rows, starts_s, ends_s, strict=True) if span[0]["start"].line in lines]


def _names_another_date(rows: list[dict[str, Cell]], date: dt.date | None) -> bool:
    """Whether the date column holds several dates, or one that cannot be read as `date`."""
    dates = {row["date"].text for row in rows if "date" in row} - {""}
    if len(dates) != 1:
        return len(dates) > 1
    return date not in parse_times.date_readings(dates.pop()).values()


def _dated(
    rows: list[dict[str, Cell]],
    values: list[dt.time],
    times_per_row: int,
    start: dt.datetime,
    duration_s: float,
    offset_s: float,
    asking: Asking,
) -> list[dt.datetime]:
    """Join times of day to the dates of their rows, or else to the session's."""
    if any(row["date"].text for row in rows if "date" in row):
        column = [row["date"] for row in rows]
        dates: list[Any] = times.Reader(asking, set(), start.tzinfo).read("dates", column, times.DATES)[0]
        begins = list(map(dt.datetime.combine, dates, values[::times_per_row]))
    else:
        first = start - dt.timedelta(seconds=offset_s)
        begins = [wall_clock.nearest_to_session(time, first, duration_s) for time in values[::times_per_row]]
    if times_per_row == 1:
        return begins
    pairs = zip(begins, values[1::2], strict=True)
    return [when for begin, end in pairs for when in (begin, wall_clock.end_after(begin, end))]


def _without_overlaps(rows: list[Row], found: Intervals) -> list[Row]:
    """Sort the rows and trim their overlaps. Rows that contradict each other are refused."""
    apart: list[Row] = []
    for row in sorted(rows, key=lambda row: row.start_s):
        if not apart or row.start_s >= apart[-1].end_s:
            apart.append(row)
            continue
        last = apart[-1]
        if row.activity != last.activity and last.end_s - row.start_s > ROUNDING_S:
            raise InputError(
                f"Lines {last.line} and {row.line} overlap, one as {last.activity.label} and the other as "
                f"{row.activity.label}. Correct their times."
            )
        if row.end_s > last.end_s:
            apart.append(replace(row, start_s=last.end_s))
        else:
            found.left_out["Another row covers it"].append(row.line)
    return apart
