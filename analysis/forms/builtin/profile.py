"""Who the participant is and what their work is like, after Macdonald 2019. Any answer may be left blank."""

from typing import Any

from analysis.columns import Column
from analysis.core._translatable import Translatable
from analysis.forms.form import YES_NO, YES_NO_CODES, Findings, Form, Item, Values, choices_from_labels

REGIONS = ("toes", "ball", "arch", "outer edge", "heel", "top", "ankle")
_IN_PAIN = ["=", "pain_12_months", "1"]
_USUAL = {"usual_sit": "Sitting", "usual_stand": "Standing", "usual_walk": "Walking"}

FORM = Form(
    key="profile",
    title="About you",
    intro="You may leave any question blank.",
    items=(
        Item("age", "integer", "Age in years", section="You", low=10, high=110, usual_low=16, usual_high=75),
        Item(
            "weight",
            "measure",
            "Weight",
            units={"kg": 1, "lb": 0.45359237},
            low=20,
            high=400,
            usual_low=40,
            usual_high=150,
        ),
        Item(
            "height",
            "measure",
            "Height",
            units={"cm": 1, "in": 2.54, "m": 100},
            low=90,
            high=250,
            usual_low=140,
            usual_high=205,
        ),
        Item(
            "gender",
            "radio",
            "Gender",
            choices=choices_from_labels("Woman", "Man", "Another gender"),
            other_codes={"female": "woman", "f": "woman", "male": "man"},
        ),
        Item(
            "dominant_foot",
            "radio",
            "Which foot would you kick a ball with?",
            choices=choices_from_labels("Left", "Right", "Either"),
            other_codes={"l": "left", "r": "right"},
        ),
        Item("shoe_size", "number", "Shoe size", low=1, high=55),
        Item(
            "shoe_scale",
            "radio",
            "Shoe size scale",
            choices={"us_women": "US women's", "us_men": "US men's", "uk": "UK", "eu": "EU"},
        ),
        Item(
            "pain_12_months",
            "radio",
            "In the last 12 months, has foot or ankle pain made you change what you do?",
            section="Your feet",
            choices=YES_NO,
            other_codes=YES_NO_CODES,
        ),
        Item(
            "pain_where",
            "checkbox",
            "Where was the pain?",
            choices=choices_from_labels(
                *(f"{foot} {region}" for foot in ("Left", "Right") for region in REGIONS)
            ),
            picture="feet",
            shown_if=_IN_PAIN,
        ),
        Item(
            "pain_triggers",
            "checkbox",
            "What brings it on?",
            choices=choices_from_labels(
                *(
                    f"{doing} {length} 30 min"
                    for doing in ("Walking", "Standing")
                    for length in ("under", "over")
                ),
                *(f"{feel} {what}" for what in ("surfaces", "soles") for feel in ("Hard", "Soft")),
                *("First steps after rest", "Jumping", "Running", "Always there", "Other"),
            ),
            shown_if=_IN_PAIN,
        ),
        Item("injuries", "paragraph", "Have you injured a foot or an ankle in the past? Say how."),
        Item(
            "occupation",
            "dropdown",
            "Occupation",
            section="Your work",
            choices=choices_from_labels(
                "Health care", "Retail", "Food service", "Manufacturing", "Teaching", "Office", "Other"
            ),
            own_choices=True,
        ),
        Item(
            "floor",
            "dropdown",
            "What floor do you mostly work on?",
            choices=choices_from_labels(
                "Wood", "Concrete", "Laminate", "Tile", "Brick", "Carpet", "Sand", "Grass", "Other"
            ),
        ),
        *(
            Item(name, "duration", f"{label} in a usual workday", high=24 * 60, usual_high=14 * 60)
            for name, label in _USUAL.items()
        ),
        Item(
            "posture_changes",
            "radio",
            "How often do you change between sitting, standing and walking?",
            choices=choices_from_labels(
                "Every few minutes", "A few times an hour", "About once an hour", "Less often"
            ),
        ),
    ),
)

SCORES = (Column("bmi", float, "kg/m²", "Body mass index, from the weight and the height."),)


def review(values: Values, findings: Findings) -> None:
    """Check the BMI, the shoe size against its scale, and that a workday's postures fit in a day."""
    bmi = score(values)["bmi"]
    if bmi and not 15 <= bmi <= 50:
        findings.doubts["weight"] = Translatable(
            "This weight and height make a BMI of %(bmi)s. Check both, and their units.", bmi=bmi
        )
    if "shoe_size" in values:
        if "shoe_scale" not in values:
            findings.errors["shoe_scale"] = Translatable("Say which scale the shoe size is on.")
        elif (values["shoe_size"] > 25) != (values["shoe_scale"] == "eu"):
            findings.errors["shoe_size"] = Translatable("There is no such size on that scale. Check both.")
    if sum(values.get(name, 0) for name in _USUAL) > 24 * 60:
        findings.errors[""] = Translatable(
            "Sitting, standing and walking add up to more than a day. Give one workday's."
        )


def shoe_size_eu(values: Values) -> float | None:
    """Convert the shoe size to the EU scale, or return None if there is none.

    It goes by the last's length: a UK size is 25 + size thirds of an inch, and an EU size is 2/3 cm.
    """
    if "shoe_size" not in values or values["shoe_scale"] == "eu":
        return values.get("shoe_size")
    above_uk = {"uk": 0, "us_men": 1, "us_women": 2}[values["shoe_scale"]]
    return round((values["shoe_size"] - above_uk + 25) * 1.27, 1)


def score(values: Values) -> dict[str, Any]:
    known = "weight" in values and "height" in values
    return {"bmi": round(values["weight"] / (values["height"] / 100) ** 2, 1) if known else None}
