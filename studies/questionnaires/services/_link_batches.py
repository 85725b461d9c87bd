"""Links to hand out, made for any number of people at once, and the table of them for a mail merge."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import F, Max, QuerySet
from django.utils import timezone

from analysis.columns import Column, csv_out
from studies.access.accounts.links import url
from studies.access.models import Study, User
from studies.access.models.keys import digest
from studies.access.services import downloads
from studies.cohort.models import Participant
from studies.cohort.services import _languages
from studies.questionnaires.models import Link
from studies.questionnaires.services import links

MOST_AT_ONCE = 1000
_DAYS_WITHOUT_VISITS = 30
_SPARE_DAYS = 90  # A link can be made some weeks before enrolment, and a form be answered late.
_COLUMNS = [Column(name, str, "", "") for name in ("participant", "site", "language", "link", "works_until")]


class Issued(NamedTuple):
    link: Link
    secret: str

    @property
    def url(self) -> str:
        return url(self.secret, "phone")

    @property
    def last_day(self) -> dt.date:
        """The last date at their site on which it works all day."""
        return timezone.localdate(self.link.expires_at, self.link.site.zone) - dt.timedelta(days=1)


class LeftOut(NamedTuple):
    participant: Participant
    reason: str


class Batch(NamedTuple):
    issued: list[Issued]
    left_out: list[LeftOut]


def usual_days(study: Study) -> int:
    """How long a link should work: until well after the study's last visit has closed."""
    last_day = study.visits.aggregate(last=Max(F("day") + F("late_days")))["last"]
    return _DAYS_WITHOUT_VISITS if last_day is None else min(last_day + _SPARE_DAYS, links.MAX_DAYS)


def handed_out(people: Iterable[Participant]) -> dict[int, Link]:
    """The link that each was handed, even if it has expired, by participant id."""
    theirs = Link.objects.filter(participant__in=people, revoked=False, by_email=False)
    return {link.participant_id: link for link in theirs}


def obstacle(participant: Participant) -> str:
    """Say why they cannot have a link, or return "" if they can."""
    try:
        links.require_possible(participant)
    except ValidationError as error:
        return error.messages[0]
    return ""


@transaction.atomic
def issue(
    user: User,
    people: QuerySet[Participant],
    *,
    days: int | None = None,
    replace: bool = False,
    newest_seen: int | None = None,
) -> Batch:
    """Make a link for each who can have one. One that still works stays, unless told to `replace` it.

    `newest_seen` is the id of the newest link that a page showed. No newer one is replaced, so sending that
    page again cannot end the links that it has just made.
    """
    if people.count() > MOST_AT_ONCE:
        raise ValidationError(f"Make at most {MOST_AT_ONCE:,} links at once. Take one site at a time.")
    locked = people.select_for_update(of=["self"], no_key=True).select_related("site").order_by("pk")
    in_order = sorted(locked, key=lambda each: (each.site.name, each.code))
    if people.exclude(pk__in=Participant.objects.restrict(user, "change").values("pk")).exists():
        raise PermissionDenied("Your role in this study does not allow that.")
    current, batch = handed_out(people), Batch([], [])
    by_study = defaultdict(list)
    for person in in_order:
        if reason := obstacle(person) or _why_it_stays(current.get(person.pk), person, replace, newest_seen):
            batch.left_out.append(LeftOut(person, reason))
        else:
            by_study[person.study_id].append(person)
    for study in Study.objects.filter(pk__in=by_study):
        made = links.issue_to_each(user, by_study[study.pk], days or usual_days(study))
        batch.issued.extend(map(Issued._make, made))
    return batch


def mail_merge_table(user: User, secrets: list[str]) -> Iterator[str]:
    """Give the lines of a CSV file of the links with these secrets, and record the download."""
    by_hash = {digest(secret): secret for secret in secrets[:MOST_AT_ONCE]}
    mine = Link.objects.restrict(user, "change").filter(revoked=False, participant__withdrawal_date=None)
    found = mine.filter(sha256__in=by_hash).select_related("participant__site").order_by("pk")
    issued = [Issued(link, by_hash[link.sha256]) for link in found]
    if not issued:
        raise ValidationError("None of those links works any longer. Make new ones.")
    held = [downloads.Held(each.link.site.pk, each.link.participant_id) for each in issued]
    downloads.record_table(user, "phone links", held)
    rows = (
        {
            "participant": each.link.participant.code,
            "site": each.link.site.name,
            "language": _languages.name_of(each.link.participant.language),
            "link": each.url,
            "works_until": each.last_day,
        }
        for each in issued
    )
    return csv_out.lines(_COLUMNS, rows)


def _why_it_stays(link: Link | None, person: Participant, replace: bool, newest_seen: int | None) -> str:
    if link is None or link.expires_at <= timezone.now():
        return ""
    if newest_seen is not None and link.pk > newest_seen:
        return f"{person} was given a link after this page was opened. It still works."
    if replace:
        return ""
    return f"{person} has a link that works. To end it and make another, choose to replace it."
