"""Summarise a workday's gait by the clock hour, so that a change over the shift shows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.columns import Row
from analysis.columns.gait import GAIT_HOURS
from analysis.core.activity import Activity
from analysis.gait.summary import MIN_HOUR_STRIDES, MIN_WALK_STRIDES, summarise

NOT_WALKING = (Activity.SIT, Activity.STAND, Activity.OFF)
_OF_THE_DAY = ("day_id", "participant", "date", "out_of_date")
OWN = [column.name for column in GAIT_HOURS if column.name not in _OF_THE_DAY]


def by_hour(
    sessions: Sequence[tuple[int, pd.DataFrame]], activity: NDArray[np.uint8], hours: Sequence[Row]
) -> list[Row]:
    """Return a row of the `gait_hours` table, without its keys, for each of the day's `hours`.

    `sessions` pairs the second of the day at which each session starts with its strides. Only steady strides
    count, in walks of `MIN_WALK_STRIDES` or more, and not in seconds of sitting, standing or shoes off. An
    hour's measures are empty if it has under `MIN_HOUR_STRIDES` of them, or mixes units of load.
    """
    strides = pd.concat([own.assign(at_s=own.at_s + start_s) for start_s, own in sessions])
    strides = strides.sort_values("at_s", kind="stable")
    doing = activity[strides.at_s.to_numpy(float).astype(int).clip(0, len(activity) - 1)]
    strides = strides[
        (strides.steady == 1) & (strides.walk_strides >= MIN_WALK_STRIDES) & ~np.isin(doing, NOT_WALKING)
    ]
    rows = []
    for hour in hours:
        own = strides[strides.at_s.between(hour["start_s"], hour["end_s"], "left")]
        row = {name: hour[name] for name in ("start", "start_s", "end_s")} | {"steady_strides": len(own)}
        if len(own) >= MIN_HOUR_STRIDES and own.load_unit.nunique() <= 1:
            unit = next(iter(own.load_unit.dropna()), None)
            feet = "both" if own.foot.nunique() == 2 else own.foot.iloc[0]
            row |= summarise(own) | {
                "feet": feet,
                "load_unit": unit,
                "unvalidated": int(own.unvalidated.max()),
            }
        rows.append({name: row.get(name) for name in OWN})
    return rows
