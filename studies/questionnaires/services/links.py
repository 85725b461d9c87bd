"""A participant's personal links, of whose secrets only hashes are kept.

They have at most one that staff handed out, as on a QR card, and one for each e-mail that they were sent.
Making a link of one kind never ends one of the other.
"""

import datetime as dt
import secrets
from collections.abc import Sequence

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from studies.access import audit
from studies.access.models import User
from studies.access.models.keys import digest
from studies.access.scoping import ScopedQuerySet
from studies.access.services import records
from studies.cohort.models import Participant
from studies.questionnaires.models import Link

MAX_DAYS = 3660
WINDOW = dt.timedelta(minutes=10)
USES_PER_WINDOW = 100


def unrevoked(participant: Participant) -> QuerySet[Link]:
    """The link that staff handed out, even if it has expired."""
    return participant.links.filter(revoked=False, by_email=False)


def emailed(participant: Participant) -> QuerySet[Link]:
    """The links in their e-mails that still work."""
    return _emailed_to([participant])


def _emailed_to(people: list[Participant]) -> ScopedQuerySet[Link]:
    theirs = Link.objects.filter(participant__in=people)
    return theirs.filter(revoked=False, by_email=True, expires_at__gt=timezone.now())


def require_possible(participant: Participant) -> None:
    """Refuse unless the participant has consented and has not withdrawn."""
    if participant.withdrawal_date:
        raise ValidationError(f"{participant} has withdrawn, so no link of theirs works.")
    if not participant.consent_date:
        raise ValidationError(f"{participant} has not consented yet. Record their consent first.")


@transaction.atomic
def issue(user: User, participant: Participant, *, days: int, language: str = "") -> tuple[Link, str]:
    """Make a link to hand out, in place of the last. Return it with its secret, which is never kept.

    A `language` becomes the participant's own. Without one, theirs stays as it is.
    """
    records.require(user, "change", participant)
    records.lock_row(participant)
    require_possible(records.lock_and_reload(participant))
    if language and language != (participant.language or "en"):
        participant.language = "" if language == "en" else language
        records.save(user, participant)
    return issue_to_each(user, [participant], days)[0]


def issue_to_each(user: User, participants: Sequence[Participant], days: int) -> list[tuple[Link, str]]:
    """Do as `issue` does, in a few queries. The caller has checked and locked the participants."""
    if not 1 <= days <= MAX_DAYS:
        raise ValidationError({"days": f"A link lasts from 1 to {MAX_DAYS} days."})
    _revoke(user, Link.objects.filter(participant__in=participants, revoked=False, by_email=False))
    made = _make(participants, timezone.now() + dt.timedelta(days=days), by_email=False)
    audit.record_each(user, "create", [link for link, _ in made], {"days": [None, days]})
    return made


def issue_for_email(participant: Participant, expires_at: dt.datetime) -> tuple[Link, str]:
    """Make the link for one e-mail. The caller has locked the participant, and records the message."""
    return _make([participant], expires_at, by_email=True)[0]


@transaction.atomic
def revoke(user: User, participant: Participant) -> None:
    """End all of the participant's links, of both kinds. This is possible in a locked study too."""
    records.require(user, "change", participant)
    _revoke(user, unrevoked(participant) | emailed(participant))


@transaction.atomic
def revoke_one(user: User, link: Link) -> None:
    """End this link, and none of the participant's others."""
    records.require(user, "change", link)
    _revoke(user, Link.objects.filter(pk=link.pk, revoked=False))
    link.revoked = True


@transaction.atomic
def revoke_emailed(user: User, people: list[Participant]) -> None:
    """End the links in their e-mails, as when those may have gone to the wrong address."""
    _revoke(user, _emailed_to(people).restrict(user, "change"))


def _make(
    people: Sequence[Participant], expires_at: dt.datetime, *, by_email: bool
) -> list[tuple[Link, str]]:
    made = []
    for person in people:
        secret = secrets.token_hex(32)
        link = Link(participant=person, sha256=digest(secret), expires_at=expires_at, by_email=by_email)
        made.append((link, secret))
    Link.objects.bulk_create(link for link, _ in made)
    return made


def _revoke(user: User, links: QuerySet[Link]) -> None:
    ended = list(links.select_for_update(of=["self"]).select_related("participant__site"))
    Link.objects.filter(pk__in=[each.pk for each in ended]).update(revoked=True)
    audit.record_each(user, "revoke", ended)


def find(secret: str) -> Link | None:
    """Find the link with this secret, even if it has expired.

    One that was revoked, or whose owner withdrew, is treated like one that never existed.
    """
    links = Link.objects.filter(revoked=False, participant__withdrawal_date=None)
    return links.select_related("participant__site__study").filter(sha256=digest(secret)).first()


def within_rate_limit(link: Link) -> bool:
    """Count one use of a link, and return False if there have been too many.

    Each UPDATE is atomic, so processes share the count.
    """
    row, now = Link.objects.filter(pk=link.pk), timezone.now()
    row.exclude(window_start__gt=now - WINDOW).update(window_start=now, window_count=0)
    return bool(row.filter(window_count__lt=USES_PER_WINDOW).update(window_count=F("window_count") + 1))
