"""Describe a measure at each visit, and its change within people since a first visit."""

import math
from collections.abc import Iterator

import pandas as pd
from scipy import stats

from analysis.columns import Row

FIGURES = (
    "mean",
    "sd",
    "mean_low",
    "mean_high",
    "pairs",
    "first_mean",
    "change",
    "change_low",
    "change_high",
)


def by_visit(values: pd.DataFrame, first: str, yes_no: bool = False) -> Iterator[Row]:
    """Yield a row for each visit that has a value. `values` has a column for each visit, in order.

    Each of its rows is a participant. A visit after `first` gets the mean change in those who have both.
    With `yes_no` the values are 0 or 1, and the figures are percentages.
    """
    values = values.dropna(axis=1, how="all")
    visits = list(values.columns)
    later = visits[visits.index(first) + 1 :] if first in visits else []
    for visit in visits:
        given = values[visit].dropna()
        row: Row = dict.fromkeys((*FIGURES, "compared_with")) | {"visit": visit, "participants": len(given)}
        if yes_no:
            row["mean"] = 100 * given.mean()
        else:
            row["mean"], row["mean_low"], row["mean_high"] = _mean_with_interval(given)
            row["sd"] = given.std()
        if visit in later:
            row |= _change(values[[first, visit]].dropna(), yes_no) | {"compared_with": first}
        yield row


def _change(both: pd.DataFrame, yes_no: bool) -> Row:
    if both.empty:
        return {"pairs": 0}
    before, after = both.iloc[:, 0], both.iloc[:, 1]
    change, low, high = (_change_in_percent if yes_no else _mean_with_interval)(after - before)
    first_mean = before.mean() * (100 if yes_no else 1)
    return {
        "pairs": len(both),
        "first_mean": first_mean,
        "change": change,
        "change_low": low,
        "change_high": high,
    }


def _mean_with_interval(values: pd.Series) -> tuple[float, float, float]:
    """Return the mean and its 95% t-interval, which is NaN for one value."""
    mean, margin = values.mean(), stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return mean, mean - margin, mean + margin


def _change_in_percent(differences: pd.Series) -> tuple[float, float, float]:
    """Return the change in a paired proportion, with the 95% interval of Agresti and Min (2005).

    It is Wald's with half a person added to each of the four cells, so it has a width if nobody changed.
    """
    people = len(differences) + 2
    up, down = (differences > 0).sum() + 0.5, (differences < 0).sum() + 0.5
    middle = (up - down) / people
    margin = stats.norm.ppf(0.975) * math.sqrt(up + down - (up - down) ** 2 / people) / people
    return 100 * differences.mean(), 100 * max(middle - margin, -1), 100 * min(middle + margin, 1)
