"""The tag that shows a participant's address and e-mails on their page."""

from typing import Any

from django import template

from studies.access.models import Site
from studies.access.services import encryption
from studies.cohort.models import Participant
from studies.questionnaires.models import Instrument
from studies.reminders.models import TAKING_PART, Contact, MailSettings, Message, Problem
from studies.reminders.services import _addresses, _smtp

register = template.Library()

_SHOWN = 6  # The history has them all.


@register.inclusion_tag("reminders/of_participant.html", takes_context=True)
def emails_of(context: template.Context, person: Participant, may_edit: bool) -> dict[str, Any]:
    user = context["request"].user
    contact = Contact.objects.restrict(user).filter(participant=person).first()
    latest = list(Message.objects.restrict(user).filter(participant=person)[: _SHOWN + 1])
    forms = Instrument.objects.filter(study=person.study_id).in_bulk() if latest else {}
    address, problem = "", contact.problem if contact else ""
    if contact and Site.objects.restrict(user.despite_lock, "change").contains(person.site):
        try:
            address = _addresses.read(user, contact)
        except encryption.Unreadable as error:
            problem = Problem.KEY_LOST if isinstance(error, encryption.KeyLost) else Problem.UNREADABLE
    return {
        "person": person,
        "may_edit": may_edit,
        "contact": contact,
        "address": address,
        "problem": problem and Problem(problem).label,
        "missing": _smtp.missing_setting(),
        "is_off": contact and not MailSettings.of(person.study).enabled,
        "takes_part": person.status in TAKING_PART,
        "sent": [
            (each, [forms[pk] for pk in each.instrument_ids if pk in forms]) for each in latest[:_SHOWN]
        ],
        "has_more": len(latest) > _SHOWN,
    }
