"""Put the visits of a table in their order, when no export says what it is."""

import re

import pandas as pd

from analysis.reporting.wording import listed, natural_sort_key


def visit_order(days: pd.DataFrame, names: list[str]) -> tuple[list[str], str]:
    """Order the visits `names`, which come as in the table. Also return a caution if the order is a guess."""
    if len(names) < 2:
        return names, ""
    dated = days.reindex(columns=["participant", "visit", "day"]).dropna()
    if set(dated["visit"]) == set(names):
        return _by_dates(dated), ""
    if len({re.sub(r"[0-9]+", "0", name) for name in names}) == 1:  # Like V1, V2 and V10.
        return sorted(names, key=natural_sort_key), ""
    return names, (
        "Not every visit has a dated day, so the visits were taken in the order in which the table first "
        f"names them: {listed(names)}. If that is wrong, add the dates or sort the lines."
    )


def _by_dates(days: pd.DataFrame) -> list[str]:
    """One visit precedes another if it does for most of the people who had both.

    Plain dates would mislead, as late recruits have their first visit after others' last. They only settle
    the order of visits that nobody shares.
    """
    firsts = days.groupby(["participant", "visit"])["day"].min().unstack()
    waiting = list(firsts.median().sort_values(kind="stable").index)
    follows = pd.DataFrame(
        {
            name: firsts.lt(firsts[name], axis=0).sum() > firsts.gt(firsts[name], axis=0).sum()
            for name in waiting
        }
    )
    order = []
    while waiting:
        order.append(str(follows.loc[waiting, waiting].sum().idxmin()))
        waiting.remove(order[-1])
    return order
