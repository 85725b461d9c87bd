"""Foot and Ankle Disability Index (Martin, Burdett and Irrgang, 1999).

No rule for missing items has been published, so this one is OnFeet's: the total and the activity subscale
allow two items to be blank or not applicable, and the pain subscale none.
"""

from typing import Any

from analysis.columns import Column
from analysis.core._translatable import Translatable
from analysis.forms.form import Findings, Form, Item, Values

MAX_MISSING = 2

# The codes are words, because numbers for pain run one way in the index and the other in Macdonald 2019.
DIFFICULTY = {
    "none": "No difficulty",
    "slight": "Slight difficulty",
    "moderate": "Moderate difficulty",
    "extreme": "Extreme difficulty",
    "unable": "Unable to do",
}
PAIN = {
    "none": "No pain",
    "mild": "Mild",
    "moderate": "Moderate",
    "severe": "Severe",
    "unbearable": "Unbearable",
}
POINTS = {code: 4 - rank for scale in (DIFFICULTY, PAIN) for rank, code in enumerate(scale)}
PAIN_CODINGS = {
    "4_is_no_pain": {str(POINTS[code]): code for code in PAIN},
    "1_is_no_pain": {str(5 - POINTS[code]): code for code in PAIN},
    "0_is_no_pain": {str(4 - POINTS[code]): code for code in PAIN},
}

_ACTIVITIES = (
    "Standing",
    "Walking on even ground",
    "Walking on even ground without shoes",
    "Walking up hills",
    "Walking down hills",
    "Going up stairs",
    "Going down stairs",
    "Walking on uneven ground",
    "Stepping up and down curbs",
    "Squatting",
    "Sleeping",
    "Coming up to your toes",
    "Walking initially",
    "Walking 5 minutes or less",
    "Walking about 10 minutes",
    "Walking 15 minutes or longer",
    "Home responsibilities",
    "Activities of daily living",
    "Personal care",
    "Light to moderate work (standing, walking)",
    "Heavy work (pushing, pulling, climbing, carrying)",
    "Recreational activities",
)
_PAINS = (
    "General level of pain",
    "Pain at rest",
    "Pain during normal activity",
    "Pain first thing in the morning",
)
ACTIVITY_ITEMS = [f"fadi_{n}" for n in range(1, 23)]
PAIN_ITEMS = [f"fadi_{n}" for n in range(23, 27)]

FORM = Form(
    key="fadi",
    title="Foot and Ankle Disability Index",
    intro="Think of the past week. If it was not your foot or ankle that limited you, choose Not applicable.",
    credit="After Martin, Burdett and Irrgang, 1999. The wording is OnFeet's, not theirs.",
    items=(
        *(
            Item(
                name,
                "radio",
                label,
                section="How difficult was each of these?" if name == ACTIVITY_ITEMS[0] else "",
                choices=DIFFICULTY | {"na": "Not applicable"},
                other_codes={str(POINTS[code]): code for code in DIFFICULTY},
            )
            for name, label in zip(ACTIVITY_ITEMS, _ACTIVITIES, strict=True)
        ),
        *(
            Item(
                name,
                "radio",
                label,
                section="Pain in your foot or ankle" if name == PAIN_ITEMS[0] else "",
                choices=PAIN,
            )
            for name, label in zip(PAIN_ITEMS, _PAINS, strict=True)
        ),
    ),
)

SCORES = (
    Column("fadi_answered", int, "0 to 26", "Items answered, not counting those that did not apply."),
    Column("fadi_points", int, "0 to 104", "The sum over the answered items. 104 is no disability."),
    Column("fadi_percent", float, "%", "Points as a share of the most that the answered items allow."),
    Column("fadi_activity_percent", float, "%", "The same for items 1 to 22."),
    Column("fadi_pain_percent", float, "%", "The same for items 23 to 26. 100 is no pain."),
    Column(
        "fadi_pain", int, "0 or 1", "1 when any pain item is worse than no pain; 0 when all four say no pain."
    ),
)


def review(values: Values, findings: Findings) -> None:
    """Question blanks that cost a score, and answers that look as if their numbers were reversed.

    Those are no pain at all, with a mean under 1.5 points an activity: nearer extreme difficulty than
    moderate.
    """
    if blank := [name.removeprefix("fadi_") for name in (*ACTIVITY_ITEMS, *PAIN_ITEMS) if name not in values]:
        scored = score(values)
        if scored["fadi_percent"] is None or scored["fadi_pain_percent"] is None:
            findings.doubts[""] = Translatable(
                "Not every score can be worked out, because these are blank: %(questions)s.",
                questions=", ".join(blank),
            )
    points = _points(values, ACTIVITY_ITEMS)
    if points and sum(points) < 1.5 * len(points) and score(values)["fadi_pain"] == 0:
        findings.doubts[ACTIVITY_ITEMS[0]] = Translatable(
            "This is extreme difficulty with nearly everything, but no pain. "
            "If the answers were numbers, check their direction: 4 is no difficulty."
        )


def score(values: Values) -> dict[str, Any]:
    activity, pain = _points(values, ACTIVITY_ITEMS), _points(values, PAIN_ITEMS)
    percent = _percent(activity + pain, 26 - MAX_MISSING)
    return {
        "fadi_answered": len(activity + pain),
        "fadi_points": None if percent is None else sum(activity + pain),
        "fadi_percent": percent,
        "fadi_activity_percent": _percent(activity, 22 - MAX_MISSING),
        "fadi_pain_percent": _percent(pain, 4),
        "fadi_pain": _has_pain(pain),
    }


def _points(values: Values, names: list[str]) -> list[int]:
    """Return the points of these items, leaving out those that are blank or did not apply."""
    return [POINTS[values[name]] for name in names if values.get(name) in POINTS]


def _has_pain(points: list[int]) -> int | None:
    """One item is enough to show pain (1), but it takes all four to show that there is none (0)."""
    if any(each < POINTS["none"] for each in points):
        return 1
    return 0 if len(points) == len(PAIN_ITEMS) else None


def _percent(points: list[int], needed: int) -> float | None:
    return round(100 * sum(points) / (4 * len(points)), 2) if len(points) >= needed else None
