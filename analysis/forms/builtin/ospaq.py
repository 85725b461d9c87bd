"""Occupational Sitting and Physical Activity Questionnaire (Chau and others, 2012), in our words.

A blank share is 0 when the others total 100. Without hours, days and shares there are no minutes.
"""

from typing import Any

from analysis.columns import Column
from analysis.core._translatable import Numeral, Translatable
from analysis.forms.form import Findings, Form, Item, Values

DAYS = 7  # The form asks about this many days, up to the date of the answer.
HOURS = "work_hours"  # A number, which may also be written as a length of time: 37:30.
SHARES = {"sit": "Sitting, with driving", "stand": "Standing", "walk": "Walking", "heavy": "Heavy labour"}

FORM = Form(
    key="ospaq",
    title="Sitting and activity at work (OSPAQ)",
    intro="Think of your work in the last seven days.",
    credit="After Chau and others, 2012. The wording is OnFeet's, not theirs.",
    items=(
        Item("work_hours", "number", "Hours worked in the last seven days", low=0, high=168, usual_high=84),
        Item("work_days", "integer", "Days at work in the last seven days", low=0, high=7),
        *(
            Item(
                f"{name}_percent",
                "number",
                f"{label} (%)",
                section="A typical workday. The four shares must add up to 100." if name == "sit" else "",
                low=0,
                high=100,
            )
            for name, label in SHARES.items()
        ),
    ),
)

SCORES = tuple(
    Column(f"ospaq_{name}_min", float, "min", f"{label}, in a workday.") for name, label in SHARES.items()
)


def review(values: Values, findings: Findings) -> None:
    """Check that the shares add up to 100, and that the hours fit the days at work."""
    hours, days = values.get("work_hours"), values.get("work_days")
    shares = [values[f"{name}_percent"] for name in SHARES if f"{name}_percent" in values]
    all_read = not any(f"{name}_percent" in findings.errors for name in SHARES)
    is_off = abs(sum(shares) - 100) > 0.11  # Thirds are written 33.3.
    if (hours or any(shares)) and shares and all_read and is_off:
        findings.errors[""] = Translatable(
            "The four shares add up to %(total)s%%. Make them add up to 100.",
            total=Numeral(f"{sum(shares):g}"),
        )
    if hours is None or days is None or (hours and not shares):
        findings.doubts[""] = Translatable(
            "Minutes can only be worked out from the hours, the days and the shares together."
        )
    elif hours > 24 * days or (days and not hours):
        findings.errors["work_hours"] = Translatable(
            "%(hours)s hours do not fit %(days)s days at work. Check both.",
            hours=Numeral(f"{hours:g}"),
            days=days,
        )
    elif days and not 2 <= hours / days <= 16:
        findings.doubts["work_hours"] = Translatable(
            "That is %(hours)s hours a day. Give the whole week's hours.",
            hours=Numeral(f"{hours / days:.1f}"),
        )


def score(values: Values) -> dict[str, Any]:
    """Work out each activity's minutes in a workday, as its share of the mean workday."""
    shares = {name: values.get(f"{name}_percent", 0) for name in SHARES}
    if not (values.get("work_hours") and values.get("work_days") and any(shares.values())):
        return {column.name: None for column in SCORES}
    day_min = 60 * values["work_hours"] / values["work_days"]
    return {f"ospaq_{name}_min": round(day_min * share / 100, 2) for name, share in shares.items()}
