"""A response's scores, in words."""

from analysis.columns import Column
from analysis.core.text import spoken
from analysis.forms.builtin import INSTRUMENTS
from studies.questionnaires.models import Response

MAIN = {  # Those that a list has room for.
    "bmi": "BMI",
    "fadi_percent": "FADI",
    **dict.fromkeys(("reported_sit_min", "ospaq_sit_min"), "Sitting"),
    **dict.fromkeys(("reported_stand_min", "ospaq_stand_min"), "Standing"),
    **dict.fromkeys(("reported_walk_min", "ospaq_walk_min"), "Walking"),
    "worst_pain": "Worst pain",
    "eq5d_profile": "Profile",
    "fpi_left": "Left",
    "fpi_right": "Right",
}
_TITLES = MAIN | {
    "shift_min": "Length of the shift",
    "fadi_answered": "Questions answered",
    "fadi_points": "Points",
    "fadi_percent": "Total",
    "fadi_activity_percent": "Activity",
    "fadi_pain_percent": "Pain",
    "fadi_pain": "Any pain",
    "ospaq_heavy_min": "Heavy work",
    "eq5d_index_canada": "Index for Canada",
    "eq5d_index_usa": "Index for the USA",
    "fpi_left_posture": "Left foot's posture",
    "fpi_right_posture": "Right foot's posture",
}


def all_in_words(response: Response) -> list[tuple[Column, str]]:
    """List each of a response's scores with its text, which is empty where too much is missing."""
    built_in = INSTRUMENTS.get(response.version.definition["key"])
    if not built_in:
        return []
    return [(column, _text(column, response.scores.get(column.name))) for column in built_in.SCORES]


def titled(response: Response) -> list[tuple[str, str, str]]:
    """List each score for the response's own page, as its title, its text and what it means."""
    return [(_TITLES[column.name], text, column.plain_meaning) for column, text in all_in_words(response)]


def main_in_words(response: Response) -> list[tuple[str, str]]:
    """List the few scores that the list of responses shows, each as a short title and its text."""
    return [
        (MAIN[column.name], text) for column, text in all_in_words(response) if text and column.name in MAIN
    ]


def _text(column: Column, value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if column.unit == "min":
        return spoken(value * 60)
    return f"{value:g}%" if column.unit == "%" else f"{value:g}"
