"""Adding participants and correcting their codes. All else about them is a step, in `path`."""

import datetime as dt
import re

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from studies.access import services
from studies.access.models import Site, User
from studies.cohort.models import Participant, code_key, today
from studies.cohort.models.participants import CODE_TAKEN

Status = Participant.Status


@transaction.atomic
def save(user: User, participant: Participant) -> Participant:
    """Takes its code, and a `consent_date` for someone who was screened and consented outside OnFeet."""
    stored = Participant.objects.filter(pk=participant.pk).first()
    if participant.consent_date != (stored and stored.consent_date):
        _take_consent_date(participant, participant.consent_date)
    try:
        return services.save(user, participant)
    except IntegrityError:  # Someone took the code between the check and the write.
        raise ValidationError({"code": CODE_TAKEN}) from None


def next_code(site: Site) -> str:
    """The first free code after the site's newest, written alike: N010 after N009."""
    newest = site.participants.filter(code__regex=r"[0-9]$").order_by("pk").last()
    last = newest.code if newest else f"{site.name[0].upper()}000"
    prefix, digits, _ = re.split(r"([0-9]+)$", last)
    taken, number = set(site.study.participants.values_list("key", flat=True)), int(digits) + 1
    while code_key(code := f"{prefix}{number:0{len(digits)}}") in taken:
        number += 1
    return code


def _take_consent_date(participant: Participant, date: dt.date | None) -> None:
    has_records = participant.pk and (participant.screenings.exists() or participant.consents.exists())
    if has_records or participant.status not in (Status.ADDED, Status.CONSENTED):
        raise ValidationError({"consent_date": "This now follows from their steps. Undo the wrong step."})
    if date and date > today(participant.site):
        raise ValidationError({"consent_date": "That is in the future."})
    participant.status = Status.CONSENTED if date else Status.ADDED
