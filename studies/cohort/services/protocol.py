"""Saves a study's protocol together with its groups and targets."""

import datetime as dt

from django.db import transaction

from studies.access.models import Site, User
from studies.access.services import records
from studies.cohort.models import Group, Protocol, Target


@transaction.atomic
def save(
    user: User,
    protocol: Protocol,
    *,
    targets: dict[Site, int | None] | None = None,
    groups: list[Group] | None = None,
    target_dates: dict[Site, dict[str, dt.date | None]] | None = None,
) -> Protocol:
    """Save a protocol, with any targets and groups that are given.

    A target of None and a group without a name are removed. What is left out stays as it is.
    `target_dates` gives the `from_date` and `by_date` of sites that are in `targets`.
    """
    records.require(user, "manage", protocol.study)
    records.save(user, protocol)
    for site, participants in (targets or {}).items():
        target = Target.objects.filter(site=site).first() or Target(site=site)
        if participants:
            target.participants = participants
            for name, date in (target_dates or {}).get(site, {}).items():
                setattr(target, name, date)
            records.save(user, target)
        elif target.pk:
            records.delete(user, target)
    for group in groups or []:
        if group.name:
            records.save(user, group)
        else:
            group.refresh_from_db()
            records.delete(user, group)
    return protocol
