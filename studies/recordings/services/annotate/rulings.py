"""Keep each overruled verdict with its recordings: one row for each participant and site that has any."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from studies.access import audit
from studies.access.models import User
from studies.access.scoping import ScopedQuerySet
from studies.access.services import records
from studies.recordings.models import Overrule, Recording


def on(recordings: Collection[Recording]) -> ScopedQuerySet[Overrule]:
    """Find the verdicts on any of these recordings."""
    ids = Overrule.objects.filter(recordings__in=list(recordings)).values("pk")
    return Overrule.objects.filter(pk__in=ids).select_related("author")


def lift(user: User, ruling: Overrule, recordings: Collection[Recording]) -> None:
    """Take a verdict off these recordings. It stays on any that have since gone to another day."""
    if not ruling.recordings.exclude(pk__in=[each.pk for each in recordings]).exists():
        records.delete(user, ruling)
        return
    ruling.recordings.remove(*recordings)
    ruling.by_wall_time = False
    ruling.save()
    names = "; ".join(sorted({each.name for each in recordings}))
    audit.record(user, "change", ruling, {"files": [names, None]})


def follow(user: User | None, recordings: Collection[Recording]) -> None:
    """Give the verdicts on these recordings their present site, participant and time.

    A verdict whose recordings went to two people becomes two rows, which become one when they meet again.
    """
    for ruling in on(recordings):
        shares = defaultdict(list)
        for each in ruling.recordings.order_by("pk"):
            shares[each.site_id, each.participant_id].append(each)
        kept = shares.pop((ruling.site_id, ruling.participant_id), None) or shares.popitem()[1]
        for share in shares.values():
            _put_on(user, _copy(ruling), share)
        _put_on(user, ruling, kept)


def middle(recordings: Collection[Recording]) -> dict[str, Any]:
    """The `date` and `time` in the midst of these recordings, as far as they are known."""
    worn = [(each.start, each.start + each.duration) for each in recordings if each.start]
    if not worn:
        dates = [each.date for each in recordings if each.date]
        return {"date": min(dates), "time": None} if dates else {}
    first, last = min(start for start, _ in worn), max(end for _, end in worn)
    moment = first + dt.timedelta(seconds=(last - first).total_seconds() // 2)
    return {"date": moment.date(), "time": moment.time()}


def _copy(ruling: Overrule) -> Overrule:
    same = ("site", "participant", "date", "time", "author", "verdict", "reason", "judged")
    copy = Overrule.objects.create(**{name: getattr(ruling, name) for name in same})
    copy.created_at = ruling.created_at
    return copy


def _put_on(user: User | None, ruling: Overrule, share: list[Recording]) -> None:
    """Make these recordings, which have one site and participant, the verdict's own."""
    before, whose = audit.values(ruling), {"site": share[0].site, "participant": share[0].participant}
    twins = Overrule.objects.filter(**whose, author=ruling.author_id, created_at=ruling.created_at)
    twin = next((each for each in twins.exclude(pk=ruling.pk) if each.judged == ruling.judged), None)
    if twin:
        ruling.delete()
        ruling, share = twin, [*share, *twin.recordings.all()]
    for name, value in (whose | middle(share)).items():
        setattr(ruling, name, value)
    ruling.by_wall_time = False
    ruling.save()
    ruling.recordings.set(share)
    if before["site"] != ruling.site_id:  # Whose it was there is not this site's to know.
        audit.record(user, "create", ruling, audit.difference({}, audit.values(ruling)))
    elif before["participant"] != ruling.participant_id:
        audit.record(user, "change", ruling, audit.difference(before, audit.values(ruling)))
