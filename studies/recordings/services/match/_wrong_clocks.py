"""Pair feet that step together although their cards' names are hours or days apart.

A logger with a flat coin cell names its first file like any other, so only the other foot shows that the name
is wrong. `onfeet analyse` gives such a day no date. Here it takes one name's, and the inbox asks.
"""

import datetime as dt
from collections import Counter
from functools import cache
from itertools import islice

from django.db import transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Abs

from analysis.signals.pairing import entries_without_partner, start_from_partner
from studies.access import audit
from studies.access.models import Site, User
from studies.access.services.records import lock_row
from studies.jobs.services.queue import JobFailed
from studies.recordings.models import Recording, clash_texts
from studies.recordings.services.annotate import rulings
from studies.recordings.services.match import candidates, inbox, matching
from studies.recordings.services.storage.analysis_inputs import MARKS, entry

MOST_COMPARED = 6  # With one new card, however many lone cards the wearer has. Each is read in full.

# Two feet that step together, and how much later the second began.
_Link = tuple[Recording, Recording, dt.timedelta]


def pair_by_steps(user: User | None, site: Site) -> None:
    """Compare each newly matched card that has no other foot beside it with the wearer's other such cards."""
    named = site.recordings.filter(stamp_day__isnull=False, time__isnull=False, set_aside=False)
    for wearer in set(named.filter(steps_compared=False).values_list("participant", flat=True)) - {None}:
        theirs = named.filter(participant=wearer)
        new = list(theirs.filter(steps_compared=False))
        links, unread = _links(_pairs_to_try(new, theirs))  # Slow, so in no transaction.
        seen = {each.pk: audit.values(each) for each in (*new, *(other for _, other, _ in links))}
        with transaction.atomic():
            lock_row(site)
            now = {each.pk: audit.values(each) for each in theirs.filter(pk__in=seen)}
            if now == seen:  # Else another try is queued.
                _move_beside_partners(user, links)
                theirs.filter(pk__in={each.pk for each in new} - unread).update(steps_compared=True)


def _pairs_to_try(new: list[Recording], theirs: QuerySet[Recording]) -> list[tuple[Recording, Recording]]:
    """List each new card that is lone with the lone cards of the other foot that are nearest in length."""
    is_lone = cache(_is_lone)
    pairs = []
    for card in filter(is_lone, new):
        unpaired = theirs.exclude(foot=card.foot).exclude(sessions__recordings__foot=card.foot)
        nearest = unpaired.order_by(Abs(F("duration_s") - card.duration_s), "-pk")
        others = islice(filter(is_lone, nearest), MOST_COMPARED)
        pairs += [(card, other) for other in others if (other, card) not in pairs]
    return pairs


def _is_lone(card: Recording) -> bool:
    """Whether, by the clocks, no card of the other foot is beside it."""
    near = candidates.wearers_others_near(card).filter(own_clock=True).prefetch_related(*MARKS)
    own = entry(card)
    return own in entries_without_partner([own, *map(entry, near)])


def _links(pairs: list[tuple[Recording, Recording]]) -> tuple[list[_Link], set[int]]:
    """Return the links, and the ids of the cards that a damaged file kept from being compared."""
    read_once = cache(entry)
    links, unread = [], set()
    for card, other in pairs:
        assert card.start
        try:
            if start := start_from_partner(read_once(other), [read_once(card)]):
                links.append((card, other, start - card.start))
        except JobFailed:  # A damaged file is reported with its own day.
            unread |= {card.pk, other.pk}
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
        rulings.follow(None, [moved])
        inbox.review(moved)
