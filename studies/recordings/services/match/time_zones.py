"""OnFeet's own loggers keep UTC, so their cards' wall-clock starts follow a correction of the site's zone."""

import datetime as dt
from zoneinfo import ZoneInfo

from analysis.core.recording import PDI
from studies.access.models import Site, User
from studies.recordings.models import Recording
from studies.recordings.services.annotate import corrections
from studies.recordings.services.match import candidates, inbox, matching


def follow_zone_change(user: User, site: Site, old: ZoneInfo) -> None:
    """Move the starts of the site's cards that keep UTC from the `old` zone to the site's present one."""

    def moved(start: dt.datetime | None) -> dt.datetime:
        assert start
        return start.replace(tzinfo=old).astimezone(site.zone).replace(tzinfo=None)

    cards = site.recordings.filter(own_clock=True, layout=PDI.name, file_date__isnull=False)
    groups = _as_their_files_say(list(cards))
    for group in groups:
        old_start = group[0].start
        for each in group:
            assert each.start and old_start
            beside_first = moved(group[0].file_start) + (each.start - old_start)
            start = moved(each.file_start) if each.start == each.file_start else beside_first
            matching.update_match(user, each, {"date": start.date(), "time": start.time()}, by_person=False)
        corrections.move_with_recordings(user, group)
    for card in cards.all():
        start = moved(card.file_start)
        card.file_date, card.file_time, card.file_fold = start.date(), start.time(), start.fold
        card.save(update_fields=["file_date", "file_time", "file_fold"])
    for card in cards.all():
        inbox.review(card)


def _as_their_files_say(cards: list[Recording]) -> list[list[Recording]]:
    """Group each card that nobody has redated with its other foot, whose coin cell may have been flat."""
    groups = []
    seen: set[Recording] = set()
    for card in cards:
        if card.start == card.file_start and card not in seen:
            worn_with = candidates.partners(card, card.date).keys() - seen
            groups.append([card, *(each for each in worn_with if each.start and not each.stamp)])
            seen.update(groups[-1])
    return groups
