"""A signed note of the offer that a phone was shown, which comes back with its answers.

It lets someone finish what they began, even if the visit's window closes or the devices go back meanwhile.
"""

import datetime as dt
import secrets
from dataclasses import dataclass, field, replace

from django.core import signing
from django.utils import timezone

from studies.cohort.models import Participant, Visit
from studies.questionnaires.models import Version
from studies.questionnaires.services._offers import Offer

LIFE = dt.timedelta(days=7)  # Also that of a draft on the phone.


@dataclass(frozen=True)
class Ticket:
    """One filling-in of one offer."""

    offer: Offer
    nonce: str = field(default_factory=lambda: secrets.token_hex(16))  # Sent twice, it is stored once.
    begun_at: dt.datetime = field(default_factory=lambda: timezone.now())

    def in_language_of(self, current: Version) -> "Ticket":
        """Keep the wording that was shown, unless they have since changed their language."""
        if current.language == self.offer.version.language:
            return self
        return replace(self, offer=replace(self.offer, version=current))


def write(participant: Participant, ticket: Ticket) -> str:
    offer = ticket.offer
    times = [each and each.isoformat() for each in (offer.date, offer.during, ticket.begun_at)]
    visit_id = offer.visit.pk if offer.visit else None
    return _signer(participant).sign_object([offer.version.pk, visit_id, offer.nth, ticket.nonce, *times])


def read(participant: Participant, text: str) -> Ticket | None:
    """Return the ticket, unless it is someone else's, altered or too old."""
    try:
        version_id, visit_id, nth, nonce, date, during, begun_at = _signer(participant).unsign_object(text)
    except signing.BadSignature:
        return None
    version = Version.objects.filter(pk=version_id, instrument__study=participant.study_id).first()
    begun_at = dt.datetime.fromisoformat(begun_at)
    if not version or begun_at + LIFE < timezone.now():
        return None
    offer = Offer(
        version,
        Visit.objects.filter(pk=visit_id).first() if visit_id else None,
        dt.date.fromisoformat(date) if date else None,
        nth,
        dt.time.fromisoformat(during) if during else None,
    )
    return Ticket(offer, nonce, begun_at)


def _signer(participant: Participant) -> signing.Signer:
    return signing.Signer(salt=f"phone-ticket-{participant.pk}")
