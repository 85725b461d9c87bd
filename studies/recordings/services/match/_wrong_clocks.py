"""Pair feet that step together although their cards' names are hours or days apart.

A logger with a flat coin cell names its first file like any other, so only the other foot shows that the name
is wrong. `onfeet analyse` gives such a day no date. Here it takes one name's, and the inbox asks.
"""

import datetime as dt
from collections import Counter
from itertools import combinations

from django.db import transaction

from analysis.signals.pairing import entries_without_partner, start_from_partner
from studies.access import audit
from studies.access.models import Site, User
from studies.access.services.records import lock_row
from studies.jobs.services.queue import JobFailed
from studies.recordings.models import Recording, clash_texts
from studies.recordings.services.match import inbox, matching
from studies.recordings.services.storage.analysis_inputs import MARKS, entry

# Two feet that step together, and how much later the second began.
_Link = tuple[Recording, Recording, dt.timedelta]


def pair_by_steps(user: User | None, site: Site) -> None:
    """Compare each newly matched card that has no other foot beside it with the wearer's other such cards."""
    named = site.recordings.filter(stamp_day__isnull=False, time__isnull=False, set_aside=False)
    for wearer in set(named.filter(steps_compared=False).values_list("participant", flat=True)) - {None}:
        theirs = list(named.filter(participant=wearer).select_related("raw_file").prefetch_related(*MARKS))
        links, unread = _links(theirs)  # Slow, so in no transaction.
        with transaction.atomic():
            lock_row(site)
            now = {each.pk: audit.values(each) for each in named.filter(participant=wearer)}
            if now == {each.pk: audit.values(each) for each in theirs}:  # Else another try is queued.
                _move_beside_partners(user, links)
                named.filter(pk__in=now.keys() - unread).update(steps_compared=True)


def _links(cards: list[Recording]) -> tuple[list[_Link], set[int]]:
    """Return the links, and the ids of the cards that a damaged file kept from being compared."""
    by_key = {str(each.pk): each for each in cards}
    links, unread = [], set()
    for first, second in combinations(entries_without_partner([entry(each) for each in cards]), 2):
        a, b = by_key[first.key], by_key[second.key]
        if first.start and a.foot != b.foot and not (a.steps_compared and b.steps_compared):
            try:
                if start := start_from_partner(second, [first]):
                    links.append((a, b, start - first.start))
            except JobFailed:  # A damaged file is reported with its own day.
                unread |= {each.pk for each in (a, b) if not each.steps_compared}
    return links, unread


def _move_beside_partners(user: User | None, links: list[_Link]) -> None:
    """Give the less trusted foot of each link the start that the other implies."""
    partners = Counter(each for a, b, _ in links for each in (a, b))

    def trust(card: Recording) -> tuple[bool, bool, int, int]:
        is_corrected = card.time != card.file_time or "name" in card.accepted_clashes
        fits_its_name = card.date is not None and card.date.day == card.stamp_day
        # A flat clock cannot give two names, so a foot that restarted under a new one has the good clock.
        return is_corrected, fits_its_name, -partners[card], -card.pk

    moves: dict[Recording, tuple[Recording, dt.timedelta]] = {}
    for a, b, later in links:
        moved, kept, by = (b, a, later) if trust(a) > trust(b) else (a, b, -later)
        moves.setdefault(moved, (kept, by))
    for moved, (kept, by) in moves.items():
        assert moved.start and kept.start
        if kept in moves:
            continue
        start = kept.start + by
        doubt = clash_texts.clocks_disagree(file=kept.name, start=moved.start.isoformat())
        moved.refresh_from_db()
        new = {"date": start.date(), "time": start.time(), "doubt": doubt, "accepted_clashes": []}
        matching.update_match(user, moved, new, by_person=False)
        inbox.review(moved)
