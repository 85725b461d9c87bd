"""Word a day's numbers, in the same way for the report and for the platform."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from analysis.columns import Row
from analysis.core.activity import WORN, Activity
from analysis.core.runs import Mask
from analysis.reporting.day import _measures
from analysis.reporting.day.charts import COLOURS, NAMES, describe, swatch
from analysis.reporting.day.clock import duration, label
from analysis.sensors.faults import Fault
from analysis.workday import summary

MOST_FAULTS = 6
MISSING = _measures.MISSING
VERDICTS = {"ok": "OK", "check": "Check", "unusable": "Unusable"}
ALIGNED_BY = {
    "file": "Both feet share one clock, so they needed no aligning.",
    "steps": "Aligned by their steps.",
    "movement": "Aligned by their movement alone, to about a second.",
    "clock": "Aligned by the loggers' clocks alone, to a minute or so.",
    "hand": "Aligned by hand.",
    "partly": "The feet step together for only part of the time.",
    "mismatch": "The feet could not be aligned: they do not step together.",
}


@dataclass(frozen=True)
class Total:
    """One of the large figures at the top of a day's page."""

    name: str
    time: str
    note: str
    swatch: Markup
    meaning: str = ""


def totals(row: Row) -> list[Total]:
    """Return the time sitting, standing, walking and on their feet, from a row of the `days` table."""

    def total(name: str, column: str, key: Markup) -> Total:
        share = row[f"{column}_share"]
        note = "" if share is None else f"{share:.0%} of wear"
        if column == Activity.WALK.label and row.get("run_min"):
            note += f". Includes {duration(row['run_min'])} of running"
        meaning = " ".join(_measures.meaning_of(f"{column}_{each}") for each in ("min", "share"))
        return Total(name, duration(row[f"{column}_min"]), note, key, meaning)

    each = [total(NAMES[kind], kind.label, swatch(COLOURS[kind])) for kind in WORN]
    return [*each, total("On their feet", "weight_bearing", Markup())]


def facts(row: Row) -> list[tuple[str, str]]:
    """Return a day's steps, loads, unsure time and coverage, each as a name and a value."""
    measured = (*_measures.movement(row), *_measures.load(row), *_measures.quality(row))
    return [(each.name, each.text) for each in measured]


def bouts(row: Row) -> list[tuple[str, list[str]]]:
    """Return the lines of the table of bouts, whose columns are sitting, standing and walking."""
    return [(each.name, each.cells) for each in _measures.bouts(row)]


def faults(found: list[Fault], start: datetime | None) -> list[str]:
    """Word the first `MOST_FAULTS` faults, since a wire that comes and goes can fail hundreds of times."""
    lines = [f"{describe(fault, start)}." for fault in found[:MOST_FAULTS]]
    if more := found[MOST_FAULTS:]:
        lines.append(f"And {len(more)} more, drawn above.")
    return lines or ["No sensor fault was found."]


def unsure_stretches(activity: NDArray[np.uint8], unsure: Mask | None, start: datetime | None) -> list[Row]:
    """List the unsure stretches in order of time, each with its `ends`, `length` and activity's `name`."""
    return [
        each
        | {
            "ends": [label(start, each[end], seconds=True) for end in ("start_s", "end_s")],
            "length": _measures.length(each["end_s"] - each["start_s"]),
            "name": NAMES[Activity[each["activity"].upper()]],
        }
        for each in summary.unsure_stretches(activity, unsure)
    ]


def longest_first(stretches: list[Row]) -> list[Row]:
    return sorted(stretches, key=lambda each: each["start_s"] - each["end_s"])


def alignment(session: Row) -> str:
    """Say how the feet were aligned, from a row of the `sessions` table."""
    if not session["aligned_by"]:
        return "One foot only, so there was nothing to align."
    sentences = [ALIGNED_BY[session["aligned_by"]]]
    if session["aligned_by"] != "file" and (offset_s := session["offset_s"]) is not None:
        order = "after" if offset_s >= 0 else "before"
        sentences.append(f"The right logger started {abs(offset_s):.2f} s {order} the left.")
        if drift_ppm := session["drift_ppm"]:
            sentences.append(f"Its clock ran {abs(drift_ppm):.1f} ppm {'fast' if drift_ppm > 0 else 'slow'}.")
        sentences.append(f"Confidence: {session['confidence']:.2f} out of 1.")
    return " ".join(sentences)
