"""Decide in which of autumn's two equal hours a recording began, where its file does not say."""

import datetime as dt
from dataclasses import replace
from itertools import permutations

from analysis.core._clock_change import comes_twice, instant
from analysis.signals.alignment import CLOCK_ERROR_S
from analysis.signals.entries import Entry
from analysis.signals.pairing import FALSE_START_S


def settle_hours(entries: list[Entry], zone: dt.tzinfo | None) -> list[Entry]:
    """Return one wearer's entries, with each start that is possible in only one of the two hours put there.

    Any other is left in the first hour, and is the only kind whose `hour_is_known` is still false.
    """
    possible = {each.key: _readings(each, zone) for each in entries}
    narrowed = any(len(starts) > 1 for starts in possible.values())
    while zone and narrowed:
        narrowed = False
        for one, other in permutations(entries, 2):
            if len(possible[one.key]) > 1:
                fitting = [a for a in possible[one.key] if any(_fit(a, b, zone) for b in possible[other.key])]
                if len(fitting) == 1:
                    possible[one.key], narrowed = fitting, True
    return [replace(first, hour_is_known=not others) for first, *others in possible.values()]


def _readings(entry: Entry, zone: dt.tzinfo | None) -> list[Entry]:
    if entry.hour_is_known or not (entry.start and zone and comes_twice(entry.start, zone)):
        return [entry]
    return [replace(entry, start=entry.start.replace(fold=fold)) for fold in (0, 1)]


def _fit(a: Entry, b: Entry, zone: dt.tzinfo) -> bool:
    """Whether both starts can be right: a pair's feet begin together, and one foot's runs do not overlap.

    Insoles of two kinds can be worn at once, so they say nothing of each other.
    """
    if not (a.start and b.start) or a.layout != b.layout:
        return True
    later_s = (instant(b.start, zone) - instant(a.start, zone)).total_seconds()
    if a.foot == b.foot:
        shared_s = min(a.duration_s, later_s + b.duration_s) - max(later_s, 0)
        return shared_s <= min(FALSE_START_S, a.duration_s / 2, b.duration_s / 2)
    # Two cards have a clock each. Other insoles give both feet one start, in one file or in two.
    allowed_s = CLOCK_ERROR_S if a.clock == b.clock else 0
    is_pair = abs((b.start - a.start).total_seconds()) <= allowed_s
    return not is_pair or abs(later_s) <= allowed_s
