"""Gait's measures in groups, for a page that explains each where it stands."""

from collections.abc import Iterable
from typing import NamedTuple

from analysis.columns import Column
from analysis.columns.gait import DECLARED, GAIT_HOURS, MEASURES, OVERALL, STRIDES, STRIKES
from analysis.core.sole import REGIONS
from analysis.gait import wording
from analysis.gait.summary import Summary
from analysis.reporting.display import format_cell

BY_NAME = {each.name: each for each in (*OVERALL, *DECLARED, *MEASURES)}
SPREAD = "SD is the standard deviation: how much one foot's strides differ from each other."
ASYMMETRY = "Left less right is the difference between the feet, as a percentage of their mean. 0 is even."

_OF_A_LOAD = ("peak", "peak_s", "mean", "integral")
WALKING = {
    "Pace": ("speed_m_s", "length_m", "calibrated_speed_m_s"),
    "Rhythm": ("cadence_per_min", "stride_s", "step_s"),
    "Phases": ("stance_s", "swing_s", "stance_share", "double_support_s"),
    "Variability": ("stride_cv", "stride_regularity", "step_regularity"),
    "Symmetry": ("symmetry",),
    "Movement of the foot": ("lift_m", "pitch_max_deg", "pitch_min_deg"),
}
LOADING = {
    "Whole foot": (*(f"load_{each}" for each in _OF_A_LOAD), "between_peaks_s"),
    "Landing": tuple(f"{each}_strike_share" for each in STRIKES),
    "Push-off": ("toe_off_impulse", "intensity"),
    "Path of the load": ("medial_share", "cop_start", "cop_end", "cop_across"),
    "Carrying and weight limits": ("equipoise_load", "carried_kg", "over_limit_share"),
}
BY_REGION = {region.capitalize(): tuple(f"{region}_{each}" for each in _OF_A_LOAD) for region in REGIONS}
# Whose difference between the feet is also shown under "Symmetry", and what more on the left means.
_COMPARED = {
    "stance_s": "stays on the ground longer",
    "swing_s": "stays in the air longer",
    "load_peak": "bears more",
}


class Line(NamedTuple):
    title: str
    meaning: str
    mean: str
    unit: str
    sd: str = ""
    asymmetry: str = ""


class Group(NamedTuple):
    title: str
    lines: list[Line]
    why_empty: list[str]


def grouped(summary: Summary, groups: dict[str, tuple[str, ...]]) -> list[Group]:
    """Lay out these groups, with those of which nothing could be measured last."""
    found = []
    for title, names in groups.items():
        lines = [_line(summary, name) for name in names if summary.row[name] is not None]
        if "symmetry" in names:
            lines += _between_feet(summary)
        reasons = () if lines else dict.fromkeys(summary.why[name] for name in names if name in summary.why)
        found.append(Group(title, lines, list(reasons)))
    return sorted(found, key=lambda group: not group.lines)


def headline(summary: Summary) -> list[tuple[str, str, str, str]]:
    """Add what each of the first few figures means to its name, value and note."""
    names = [name for name in wording.HEADLINE if summary.row[name] is not None]
    figures = zip(names, wording.headline(summary), strict=True)
    return [(*figure, BY_NAME[name].column.plain_meaning) for name, figure in figures]


def meanings(columns: Iterable[Column]) -> list[tuple[str, str]]:
    """Pair the headings of a table of hours or of steps with what their columns mean."""
    known = {each.name: each.plain_meaning for each in (*GAIT_HOURS, *STRIDES)}
    known |= {name: each.column.plain_meaning for name, each in BY_NAME.items()}
    return [(each.meaning, known[each.name]) for each in columns if known.get(each.name)]


def _line(summary: Summary, name: str) -> Line:
    row, measure = summary.row, BY_NAME[name]
    sd, share = row.get(f"{name}_sd"), row.get(f"{name}_asym")
    return Line(
        wording.title_of(measure),
        measure.column.plain_meaning,
        format_cell(row[name], measure.column, 3),
        wording.unit_of(measure.unit, row),
        "" if sd is None else format_cell(sd, measure.column, 3),
        "" if share is None else f"{_percent(share)}%",
    )


def _between_feet(summary: Summary) -> list[Line]:
    return [
        Line(
            f"{BY_NAME[name].title}, left less right", f"Above 0, the left foot {does}.", _percent(share), "%"
        )
        for name, does in _COMPARED.items()
        if (share := summary.row[f"{name}_asym"]) is not None
    ]


def _percent(share: float) -> str:
    return format_cell(100 * share, Column("asymmetry", float, "%", ""))
