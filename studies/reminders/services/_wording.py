"""An e-mail's words and headers.

Others may see a mailbox, so the subject is the same in every study, and no form or code is named.
"""

from email.utils import make_msgid
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage
from django.urls import reverse
from django.utils.translation import gettext, ngettext

from studies.access.accounts.links import url
from studies.cohort.models import Participant
from studies.cohort.services._languages import day_in_words, speaking
from studies.reminders.models import Message
from studies.reminders.services._planning import Plan


def compose(plan: Plan, participant: Participant, *, to: str, secret: str, stop_secret: str) -> EmailMessage:
    """Write a plain-text e-mail in the participant's language. Nothing that staff typed is in a header."""
    stop_url = settings.PUBLIC_URL + reverse("stop_emails", args=[stop_secret])
    with speaking(participant.language):
        subject, body = _subject(plan), _body(plan, participant, url(secret, "phone"), stop_url)
    headers = {
        "Message-ID": make_msgid(domain=urlsplit(settings.PUBLIC_URL).hostname),
        "Auto-Submitted": "auto-generated",  # So that no out-of-office reply comes back.
        "List-Unsubscribe": f"<{stop_url}>",
        "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
    }
    return EmailMessage(subject, body, to=[to], headers=headers)


def _subject(plan: Plan) -> str:
    count = len(plan.instrument_ids)
    if plan.kind == Message.Kind.INVITATION:
        return ngettext("A questionnaire is waiting for you", "Questionnaires are waiting for you", count)
    return ngettext(
        "Reminder: a questionnaire is waiting for you", "Reminder: questionnaires are waiting for you", count
    )


def _body(plan: Plan, participant: Participant, link: str, stop_url: str) -> str:
    names = {"study": participant.site.study.name, "site": participant.site.name}
    request = ngettext(
        "Thank you for taking part in “%(study)s”. Please open this link to answer your questionnaire:",
        "Thank you for taking part in “%(study)s”. Please open this link to answer your questionnaires:",
        len(plan.instrument_ids),
    )
    paragraphs = [gettext("Hello,"), request % names, link]
    if plan.deadline:
        paragraphs.append(gettext("Please answer by %(day)s.") % {"day": day_in_words(plan.deadline)})
    paragraphs += [
        gettext("The link is yours alone. Do not pass it on: whoever has it can answer for you."),
        gettext("If you have a question, ask the study's staff at %(site)s.") % names,
        gettext("To stop these e-mails and stay in the study, open this link:"),
        stop_url,
    ]
    return "\n\n".join(paragraphs) + "\n"
