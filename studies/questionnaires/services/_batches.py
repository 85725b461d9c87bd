"""Ask for many people's rows in a few queries, each within SQLite's limits on parameters and conditions."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, islice
from typing import TypeVar

from django.db.models import Q

_AT_ONCE = 5000
_MOST_TERMS, _MOST_IDS = 100, 10_000
_T = TypeVar("_T")
Dates = Mapping[int, set[dt.date]]  # By participant id.


def in_batches(values: Iterable[_T]) -> Iterator[list[_T]]:
    rest = iter(values)
    while batch := list(islice(rest, _AT_ONCE)):
        yield batch


def around(dates: Dates, margin_days: int) -> Iterator[Q]:
    """Match the rows near each person's dates. It goes by weeks, so that people share their conditions."""
    people_in, dates_in = defaultdict(set), defaultdict(set)
    for person, theirs in dates.items():
        for date in theirs:
            people_in[date.toordinal() // 7].add(person)
            dates_in[date.toordinal() // 7].add(date)
    terms, margin = [], dt.timedelta(margin_days)
    # Weeks that follow each other, with the same people, are one range.
    runs = groupby(enumerate(sorted(people_in)), key=lambda each: (each[1] - each[0], people_in[each[1]]))
    for (_, people), weeks in runs:
        held = [date for _, week in weeks for date in dates_in[week]]
        span = min(held) - margin, max(held) + margin
        terms += [(Q(participant__in=ids, date__range=span), len(ids)) for ids in in_batches(people)]
    return _joined(terms)


def at_places(instances: Mapping[tuple[int, str], set[str]]) -> Iterator[Q]:
    """Match the responses with these instances, which are given by participant id and event."""
    people_with = defaultdict(list)
    for (person, event), theirs in instances.items():
        people_with[event, frozenset(theirs)].append(person)
    return _joined(
        (Q(participant__in=ids, event=event, instance__in=some), len(ids) + len(some))
        for (event, theirs), people in people_with.items()
        for ids in in_batches(people)
        for some in in_batches(theirs)
    )


def _joined(terms: Iterable[tuple[Q, int]]) -> Iterator[Q]:
    """Join conditions, each given with its number of parameters, into as few queries as can hold them."""
    held: list[Q] = []
    size = 0
    for term, parameters in terms:
        held.append(term)
        size += parameters
        if len(held) == _MOST_TERMS or size >= _MOST_IDS:
            yield Q(*held, _connector=Q.OR)
            held, size = [], 0
    if held:
        yield Q(*held, _connector=Q.OR)
