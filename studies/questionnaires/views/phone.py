"""The participant's page. There is no session: each request posts the secret that follows the link's #."""

import datetime as dt
from contextlib import suppress
from functools import partial
from typing import Any

from allauth.core import ratelimit
from django.conf.locale import LANG_INFO
from django.http import HttpRequest, HttpResponse, QueryDict
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext, gettext_noop
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.debug import sensitive_post_parameters

from analysis.forms.answers import check
from studies.access.admin_site import REFUSALS
from studies.cohort.models import Participant, today
from studies.cohort.services import _languages
from studies.questionnaires.models import Link, Response
from studies.questionnaires.services import _from_phone, _offers, _translations, links
from studies.questionnaires.services._offers import Flow, Menu
from studies.questionnaires.views import _tickets, inputs
from studies.questionnaires.views._tickets import Ticket
from studies.questionnaires.views.sheet import Sheet

HEADERS = {"Referrer-Policy": "no-referrer", "X-Robots-Tag": "noindex, nofollow"}
DEAD = gettext_noop("This link does not work, or no longer does. Please ask the study's staff for a new one.")
BUSY = gettext_noop("There have been too many tries just now. Please wait ten minutes, and try again.")
EXPIRED = gettext_noop("This link has expired. Please ask the study's staff for a new one.")
LOCKED = gettext_noop("The study is not taking answers just now. Please try again later, or ask its staff.")
GONE = gettext_noop("That form is no longer asked for.")
MAX_DRAFTS = 30  # That one request may name.

Context = dict[str, Any]


@csrf_exempt  # No cookie proves anything here, so another site can send nothing without the secret.
@never_cache
@sensitive_post_parameters()
def phone(request: HttpRequest) -> HttpResponse:
    """Serve the page: a GET shows nobody's forms, and a POST with a link's secret shows its owner's."""
    typed, browser_language = request.POST, translation.get_language_from_request(request)
    if request.method != "POST":
        return _page(browser_language)
    secret = typed.get("link", "").rpartition("#")[2].strip()
    link = links.find(secret)
    if not link:
        if ratelimit.consume(request, action="wrong_link"):
            return _page(browser_language, status=410, notice=DEAD)
        return _page(browser_language, status=429, notice=BUSY)
    participant = link.participant
    if not links.within_rate_limit(link):
        return _page(participant.language, status=429, notice=BUSY)
    if "language" in typed and not _why_closed(link):
        with suppress(*REFUSALS):  # The page then stays in the language that they had.
            _from_phone.choose_language(participant, typed.get("language", ""))
    context = _respond(link, typed)
    return _page(
        participant.language,
        link=link,
        secret=secret,
        who=salted_hmac("drafts", str(participant.pk)).hexdigest()[:16],  # Drafts outlive a link.
        today=today(participant.site),
        yesterday=today(participant.site) - dt.timedelta(days=1),
        languages=[] if _why_closed(link) else _other_languages(participant),
        **context,
    )


def _page(language: str, status: int = 200, notice: str = "", **context: Any) -> HttpResponse:
    with _languages.speaking(language):
        context["notice"] = notice and gettext(notice)
        page = render_to_string("questionnaires/phone.html", context)
    return HttpResponse(page, status=status, headers=HEADERS)


def _respond(link: Link, typed: QueryDict) -> Context:
    """Return the page's context: the list of forms, the chosen form, or thanks for one that was sent."""
    participant, closed = link.participant, _why_closed(link)
    slot, ticket = typed.get("slot", ""), _tickets.read(participant, typed.get("ticket", ""))
    if ticket and (sent := participant.responses.filter(nonce=ticket.nonce).first()):
        return _thanks(link, typed, ticket.offer, sent) | {"was_changed": _differs(sent, typed)}

    current = ticket and _offers.forms_by_phone(participant).get(ticket.offer.version.instrument_id)
    if ticket and current and "send" in typed:
        sheet = Sheet(ticket.offer.version.form, "phone", typed)
        if not closed and (
            sent := sheet.send(partial(_from_phone.send, participant, ticket.offer, ticket.nonce))
        ):
            return _thanks(link, typed, ticket.offer, sent)
        if closed or sheet.refusals:  # What they have filled in stays on their screen.
            with _languages.speaking(participant.language):
                sheet.refusals = [gettext(closed or LOCKED)]
        return _form(participant, _offers.menu(participant), ticket, sheet)
    if closed:
        return {"notice": closed}

    menu = _offers.menu(participant)
    if ticket and current and ticket.offer.slot == slot:
        ticket = ticket.in_language_of(current)
    elif offer := menu.find(slot):  # They open it, or they move what they typed to another shift.
        ticket = Ticket(offer)
    else:
        return _list(participant, menu, typed) | {"notice": GONE if slot else ""}
    return _form(participant, menu, ticket, Sheet(ticket.offer.version.form, "phone", typed))


def _why_closed(link: Link) -> str:
    """Say why this link takes no answers just now, or return "" if it does."""
    if link.expires_at <= timezone.now():
        return EXPIRED
    return LOCKED if link.participant.site.study.locked else ""


def _form(participant: Participant, menu: Menu, ticket: Ticket, sheet: Sheet) -> Context:
    sheet.in_english = _translations.left_in_english(ticket.offer.version)
    return {
        "offer": ticket.offer,
        "ticket": _tickets.write(participant, ticket),
        "draft_ms": _tickets.LIFE // dt.timedelta(milliseconds=1),
        "sheet": sheet,
        "other_shifts": menu.other_shifts(ticket.offer),
        "following": menu.after(ticket.offer),
    }


def _list(participant: Participant, menu: Menu, typed: QueryDict) -> Context:
    """Return the menu, with any visit's form that was begun on this phone before its window closed."""
    for text in typed.getlist("begun")[:MAX_DRAFTS]:
        ticket = _tickets.read(participant, text)
        if ticket and ticket.offer.visit and not menu.find(ticket.offer.slot):
            offer = ticket.offer
            answered = participant.responses.filter(
                visit=offer.visit, version__instrument=offer.version.instrument_id, withdrawn=False
            )
            if not answered.exists():
                menu.asked.insert(0, Flow([offer], visit=offer.visit))
    return {"menu": menu}


def _thanks(link: Link, typed: QueryDict, offer: _offers.Offer, sent: Response) -> Context:
    """Return the context after a form was sent: the next form of its shift or visit, or else the list."""
    context = {"sent": sent, "sent_offer": offer}
    if _why_closed(link):
        return context
    menu = _offers.menu(link.participant)
    if left := menu.left_after(offer, sent):
        return context | {"next_offer": left[0]}
    return context | _list(link.participant, menu, typed)


def _differs(sent: Response, typed: QueryDict) -> bool:
    """Whether someone went back, changed an answer and sent the form again. Such a change is not stored."""
    form = sent.version.form
    return "send" in typed and check(form, inputs.answers_in(form, typed)).values != sent.values


def _other_languages(participant: Participant) -> list[tuple[str, str]]:
    """List the languages that they can change to, each by its own name."""
    return [
        (code, str(LANG_INFO.get(code, {}).get("name_local", name)))
        for code, name in _languages.choices(participant.study_id)
        if code != participant.language
    ]
