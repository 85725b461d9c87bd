"""Word gait's results for the report and for a study's pages. This module imports nothing slow."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from analysis.columns import Column, Row
from analysis.columns.gait import DECLARED, GAIT_HOURS, LOAD, MEASURES, OVERALL, STRIDES, Measure
from analysis.gait.summary import MIN_HOUR_STRIDES, MIN_WALK_STRIDES, Summary, plain_rows
from analysis.reporting.parts import Table

if TYPE_CHECKING:
    import pandas as pd

LOAD_UNITS = {"N": "N", "standing": "standing loads"}
UNVALIDATED_INSOLE = "Unvalidated: gait from this kind of insole has been tried on simulated signals alone."
STEP_CAPTION = "The mean steady step. Bands are one SD either way; a dashed line is the right foot."
HOURS_CAPTION = "Steady walking in each clock hour. A hollow point is of one foot alone."
MAP_CAPTION = "Each sensor's mean peak, seen from above. The line is the centre of pressure, from its dot on."

CLEANED = {
    "spikes": "Spikes removed",
    "bridged_samples": "Lost samples filled in",
    "dropped_at_gaps": "Steps left out at longer gaps",
    "dropped_at_faults": "Steps left out at failed sensors",
    "missed_steps": "Steps that were not found, though the other foot walked on",
    "jump_landings": "Landings from jumps and hops, which are no steps",
}

SUMMARISED = (
    Column("title", str, "", "Measure"),
    Column("unit", str, "", "Unit"),
    *(Column(name, float, "", title) for name, title in (("mean", "Mean"), ("sd", "SD"))),
    Column("asymmetry", float, "%", "Left less right"),
)
_TITLES = {
    "recording": "Recording",
    "foot": "Foot",
    "steady_strides": "Steady strides",
    "strike": "Strike",
    "at_s": "Heel strike, from the start",
    "steady": "Steady",
    "load_unit": "Loads in",
    "feet": "Feet",
    "unvalidated": "Unvalidated",
    **{each.name: each.title for each in (*MEASURES, *OVERALL)},
}
_TITLES["strike"] += " (unvalidated)"
HEADLINE = ("cadence_per_min", "stride_s", "stance_share", "length_m", "load_peak")
HOUR_TABLE = (
    *("steady_strides", "cadence_per_min", "stride_s", "stance_share", "double_support_s", "length_m"),
    "load_peak",
)
STRIDE_TABLE = (
    *("foot", "at_s", "steady", "stride_s", "stance_s", "double_support_s", "length_m"),
    *("load_peak", "heel_peak", "forefoot_peak", "strike"),
)


def remarks(summary: Summary) -> list[str]:
    """Return sentences on the insole, the scale of its loads, and what was left out."""
    row = summary.row
    said = [f"Insole: {row['insole']}. Steps: {row['steps']:,}. Steady strides: {row['steady_strides']:,}."]
    if row["standing_from"]:
        load = "the load in standing" if row["standing_from"] == "standing" else "the mean load in walking"
        load += "" if row["feet"] == "both" else f", taken as twice that on the {row['feet']} foot"
        said.append(
            f"Loads are in newtons; {load} is {row['standing_load_n']:.0f} N."
            if row["load_unit"] == "N"
            else f"This insole's newtons are not known, so loads are relative: 1 is {load}. "
            "Uneven sensors look like uneven loading."
        )
    if row["load_unit"] == "N" and not summary.whole_load:
        said.append("Only the force on the sensors is counted, which may be a small part of the foot's.")
    said += [f"{what}: {row[name]:,}." for name, what in CLEANED.items() if row[name]]
    return [*said, *summary.notes]


def headline(summary: Summary) -> list[tuple[str, str, str]]:
    """Return the few figures that are looked for first, each as its name, its value and a note."""
    row = summary.row
    load = ("{:,.0f} N", "on one foot") if row["load_unit"] == "N" else ("{:.2f}", "times the standing load")
    written = (
        ("Cadence", "{:.0f}", "steps a minute"),
        ("Stride time", "{:.2f} s", "for two steps"),
        ("Stance", "{:.0%}", "of the stride"),
        ("Stride length", "{:.2f} m", f"at {row['speed_m_s'] or 0:.2f} m/s"),
        ("Peak load", *load),
    )
    return [
        (title, value.format(row[name]), note)
        for name, (title, value, note) in zip(HEADLINE, written, strict=True)
        if row[name] is not None
    ]


def by_hour(hours: list[Row]) -> Table | None:
    """Make a table from rows of `gait_hours`, each with its `hour` in words, or None if all are empty."""
    seen = [hour for hour in hours if hour["stride_s"]]
    if not seen:
        return None
    names = [name for name in HOUR_TABLE if any(hour[name] is not None for hour in seen)]
    if len({hour["load_unit"] for hour in seen}) > 1:
        names = [name for name in names if name != "load_peak"]
    if len({hour["feet"] for hour in seen}) > 1:
        names.insert(0, "feet")
    note = (
        f"Steady strides in walks of {MIN_WALK_STRIDES} or more, over the whole wear. "
        f"An hour with fewer than {MIN_HOUR_STRIDES} is empty."
    )
    columns = (Column("hour", str, "", "Hour"), *headed_columns(GAIT_HOURS, names, seen[0]))
    return Table("hours", "Gait by the hour", columns, hours, note, decimals=3)


def measure_rows(summary: Summary) -> list[Row]:
    """Return a row of `SUMMARISED` for each measure that the summary has."""
    row = summary.row
    return [
        {
            "title": title_of(each),
            "unit": unit_of(each.unit, row),
            "mean": row[each.name],
            "sd": row.get(f"{each.name}_sd"),
            "asymmetry": None if (share := row.get(f"{each.name}_asym")) is None else 100 * share,
        }
        for each in (*OVERALL, *DECLARED, *MEASURES)
        if row[each.name] is not None
    ]


def missing(summary: Summary) -> dict[str, list[str]]:
    """Group the titles of the empty measures by the reason why they are empty."""
    titles: dict[str, list[str]] = {}
    for each in (*MEASURES, *OVERALL, *DECLARED):
        if each.name in summary.why:
            titles.setdefault(summary.why[each.name], []).append(each.title)
    return {why: ["All measures"] if len(own) > len(MEASURES) else own for why, own in titles.items()}


def stride_table(name: str, strides: "pd.DataFrame", shown: slice, summary: Summary) -> Table:
    """Make a table of the `shown` steps, with the few columns that fit on a page."""
    columns = headed_columns(
        STRIDES, [each for each in STRIDE_TABLE if strides[each].notna().any()], summary.row
    )
    # As text, since a table rounds large numbers, and a step is found by its time.
    some = [row | {"at_s": f"{row['at_s']:.3f}"} for row in plain_rows(strides[shown], {}, columns)]
    return Table(
        name, "Steps" if len(some) == len(strides) else "Some of the steps", columns, some, decimals=3
    )


def title_of(measure: Measure) -> str:
    return f"{measure.title} (unvalidated)" if measure.unvalidated else measure.title


def unit_of(unit: str, row: Row) -> str:
    """Fill in the row's unit of load, newtons or standing loads, in a measure's unit."""
    return unit.replace(LOAD, LOAD_UNITS.get(row.get("load_unit") or "", ""))


def headed_columns(columns: Sequence[Column], names: Iterable[str], row: Row) -> tuple[Column, ...]:
    """Return the named columns with short headings, and with loads in the unit of `row`."""
    by_name = {column.name: column for column in columns}
    own = [by_name[name] for name in names]
    return tuple(
        Column(
            each.name,
            each.kind,
            "" if each.choices else unit_of(each.unit, row),
            _TITLES[each.name],
            each.choices,
        )
        for each in own
    )
