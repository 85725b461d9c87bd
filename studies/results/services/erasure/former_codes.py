"""Strike a code that was corrected or deleted, since it may have been a name.

Only the code itself can go, only while nobody has it, and only from text that is younger than it. So typing a
word as a code, and striking it here, cannot take that word out of the history so far.
"""

from collections.abc import Mapping
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access import audit
from studies.access.models import AuditEvent, Study, User
from studies.access.receivers import STRUCK_MARK
from studies.access.services.records import lock_row, require
from studies.cohort.models import Participant, code_key
from studies.results.services.erasure import erasing
from studies.results.services.erasure.codes import codes_in_history
from studies.results.services.erasure.mentions import Mentions


class FormerCode(NamedTuple):
    code: str
    event: AuditEvent  # In which it was corrected, or its participant deleted.


def of_studies_led(user: User) -> list[FormerCode]:
    """List the codes that `user` may strike, the latest first."""
    studies = Study.objects.restrict(user, "manage")
    taken = set(Participant.objects.filter(study__in=studies).values_list("study", "key"))
    events = AuditEvent.objects.restrict(user).filter(study__in=studies, model="participant")
    found: dict[tuple[int, str], FormerCode] = {}
    for event in events.filter(changes__has_key="code").select_related("site", "study", "user"):
        if (code := _given_up_in(event)) and (event.study_id, code_key(code)) not in taken:
            found.setdefault((event.study_id, code_key(code)), FormerCode(code, event))
    return list(found.values())


def preview(user: User, event: AuditEvent) -> tuple[str, Mentions]:
    """Return the code that was corrected or deleted in this event, and where it is still written."""
    study, code = event.study, _given_up_in(event)
    require(user, "manage", study)
    if not code:
        raise ValidationError(
            "A code was not corrected or deleted in this event, or it has been struck already. "
            "Correct the code or delete the participant first, and choose that event."
        )
    if study.participants.filter(key=code_key(code)).exists():
        raise ValidationError("A participant still has this code. Correct it, or erase them, first.")
    had = [(pk, each) for pk, each in codes_in_history(study) if code_key(each) == code_key(code)]
    holders, codes = {pk for pk, _ in had}, {each for _, each in had}
    first = AuditEvent.objects.filter(study=study, model="participant", label__in=codes).last() or event
    return code, Mentions(study, codes, holders=holders, since=min(first.pk, event.pk))


@transaction.atomic
def strike(user: User, event: AuditEvent, answers: Mapping[str, bool]) -> None:
    """Strike the code that was given up in this event, for good. `answers` is as in `Mentions.strike`."""
    require(user, "manage", event.study)
    sites = list(event.study.sites.order_by("pk"))
    for site in sites:
        lock_row(site)
    event.refresh_from_db()
    _, mentions = preview(user, event)
    count = len(mentions.strike(answers))
    told = {"given_up_in_event": [None, event.pk], "events_changed": [None, count]}
    audit.record(user, "strike", event.study, told, site=event.site)
    erasing.review_inbox(user, event.study)
    erasing.finish_later(user, event.site or sites[0])


def _given_up_in(event: AuditEvent) -> str:
    code = event.changes.get("code", [""])[0] if event.model == "participant" else ""
    is_small_number = (code or "").isdigit() and len(code) < 5  # It names nobody, and is in many a label.
    return code if code and code != STRUCK_MARK and not is_small_number else ""
