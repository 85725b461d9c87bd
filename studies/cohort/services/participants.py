"""Adds participants and corrects their codes. Every other change to them is a step, in `lifecycle`."""

import re
from itertools import count

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from studies.access.models import Site, User
from studies.access.services import records
from studies.cohort.models import Participant, code_key
from studies.cohort.models._hidden_marks import replace_hidden
from studies.cohort.models.participants import CODE_TAKEN
from studies.cohort.services import _languages, _periods, _rules

Status = Participant.Status


@transaction.atomic
def save(user: User, participant: Participant) -> Participant:
    """Add a participant, or change their code or their language, which may be given by its name.

    A `consent_date` may be given for someone who was screened and consented outside OnFeet.
    """
    stored = Participant.objects.filter(pk=participant.pk).first()
    if participant.consent_date != (stored.consent_date if stored else None):
        has_records = bool(stored and (stored.screenings.exists() or stored.consents.exists()))
        _rules.take_consent_date(participant, participant.consent_date, has_records=has_records)
    if participant.language != (stored.language if stored else ""):
        _take_language(participant)
    try:
        with _periods.questioning(user, participant):
            return records.save(user, participant)
    except IntegrityError:  # Someone took the code between the check and the write.
        raise ValidationError({"code": CODE_TAKEN}) from None


def next_codes(sites: list[Site]) -> dict[Site, str]:
    """For each site, the first free code after its newest, written alike: N010 after N009."""
    people = Participant.objects.filter(study__in={site.study_id for site in sites}, code__regex=r"[0-9]$")
    rows = list(people.order_by("pk").values("study", "site", "code", "key"))
    newest = {row["site"]: replace_hidden(row["code"]) for row in rows}
    taken, free = {(row["study"], row["key"]) for row in rows}, {}
    for site in sites:
        prefix, digits, _ = re.split(r"([0-9]+)$", newest.get(site.pk, f"{site.name[0].upper()}000"))
        codes = (f"{prefix}{number:0{len(digits)}}" for number in count(int(digits) + 1))
        free[site] = next(code for code in codes if (site.study_id, code_key(code)) not in taken)
    return free


def _take_language(participant: Participant) -> None:
    try:
        offered = _languages.choices(participant.site.study_id)
        participant.language = _languages.parse(participant.language, offered)
    except ValidationError as error:
        raise ValidationError({"language": error.messages}) from None
