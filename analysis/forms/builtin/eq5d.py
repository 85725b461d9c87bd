"""EQ-5D-5L (EuroQol), as codes only: a licensed study enters the wording. An index needs all five."""

from typing import Any

from analysis.columns import Column
from analysis.core._translatable import Translatable
from analysis.forms.form import Findings, Form, Item, Values

DIMENSIONS = ("mo", "sc", "ua", "pd", "ad")

# doi:10.1097/MLR.0000000000000447
CANADA_CONSTANT = 1.1351
CANADA_PER_LEVEL = (0.0389, 0.0458, 0.0195, 0.0444, 0.0376)
CANADA_AT_4_OR_5 = (0.0510, 0.0584, 0.1103, 0.1409, 0.1277)
CANADA_SEVERAL_SEVERE = 0.0085
# doi:10.1016/j.jval.2019.02.009
USA_BY_LEVEL = (
    (0, 0.096, 0.122, 0.237, 0.322),
    (0, 0.089, 0.107, 0.220, 0.261),
    (0, 0.068, 0.101, 0.255, 0.255),
    (0, 0.060, 0.098, 0.318, 0.414),
    (0, 0.057, 0.123, 0.299, 0.321),
)

FORM = Form(
    key="eq5d",
    title="EQ-5D-5L",
    intro="Enter the codes from your licensed copy of the form.",
    credit="EuroQol Research Foundation. Using it needs their permission.",
    staff_only=True,
    items=(
        *(
            Item(f"eq5d_{name}", "radio", name.upper(), choices={str(n): str(n) for n in range(1, 6)})
            for name in DIMENSIONS
        ),
        Item("eq5d_vas", "integer", "Scale (0 to 100)", low=0, high=100),
    ),
)

SCORES = (
    Column("eq5d_profile", str, "", "The five levels in the order MO, SC, UA, PD, AD.", privacy="keep"),
    Column("eq5d_index_canada", float, "", "The index by the Canadian value set."),
    Column("eq5d_index_usa", float, "", "The index by the US value set."),
)


def review(values: Values, findings: Findings) -> None:
    if blank := [name.upper() for name in DIMENSIONS if f"eq5d_{name}" not in values]:
        findings.doubts[""] = Translatable(
            "There will be no index, because these are blank: %(questions)s.", questions=", ".join(blank)
        )


def score(values: Values) -> dict[str, Any]:
    """Work out the profile, and the index by the Canadian and the US value set, whose sources are above."""
    if any(f"eq5d_{name}" not in values for name in DIMENSIONS):
        return {column.name: None for column in SCORES}
    levels = [int(values[f"eq5d_{name}"]) for name in DIMENSIONS]
    severe = [loss for level, loss in zip(levels, CANADA_AT_4_OR_5, strict=True) if level >= 4]
    canada = CANADA_CONSTANT - sum(level * loss for level, loss in zip(levels, CANADA_PER_LEVEL, strict=True))
    canada += CANADA_SEVERAL_SEVERE * max(len(severe) - 1, 0) ** 2 - sum(severe)
    usa = 1 - sum(losses[level - 1] for level, losses in zip(levels, USA_BY_LEVEL, strict=True))
    return {
        "eq5d_profile": "".join(map(str, levels)),
        "eq5d_index_canada": round(canada, 4),
        "eq5d_index_usa": round(usa, 3),
    }
