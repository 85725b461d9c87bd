"""The participant's page. There is no session: each request posts the secret that follows the link's #."""

import datetime as dt
import secrets
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from allauth.core import ratelimit
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, QueryDict
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.debug import sensitive_post_parameters

from analysis.forms.builtin import diary
from studies.access.models.keys import digest
from studies.cohort.models import today
from studies.questionnaires.models import Instrument, Link, Response, Version
from studies.questionnaires.services import due, links, responses
from studies.questionnaires.services.responses_on_days import SAME_SITTING
from studies.questionnaires.views.sheet import Sheet

HEADERS = {"Referrer-Policy": "no-referrer", "X-Robots-Tag": "noindex, nofollow"}
NOW = "now"  # In place of a date.
DEAD = "This link does not work, or no longer does. Please ask the study's staff for a new one."
BUSY = "There have been too many tries just now. Please wait ten minutes, and try again."
EXPIRED = "This link has expired. Please ask the study's staff for a new one."
LOCKED = "The study is not taking answers just now. Please try again later, or ask its staff."


@dataclass(frozen=True)
class Offer:
    """A form that the phone offers, for a date or, without one, for now."""

    instrument: Instrument
    date: dt.date | None
    version: Version

    @property
    def slot(self) -> str:
        """The name by which the page asks for this offer, and keeps its draft."""
        return f"{self.date or NOW}:{self.instrument.pk}"

    @property
    def is_of_shift(self) -> bool:
        return self.instrument.schedule == Instrument.Schedule.EACH_SHIFT

    @property
    def draft_ms(self) -> int:
        """How long the phone keeps a draft. One about the shift just worked must go before the next ends."""
        life = SAME_SITTING if self.is_of_shift and not self.date else due.RECALL
        return life // dt.timedelta(milliseconds=1)


@csrf_exempt  # No cookie is read, so another site can send nothing that it does not know the secret for.
@never_cache
@sensitive_post_parameters()
def phone(request: HttpRequest) -> HttpResponse:
    """Serve the page: a GET shows nobody's forms, and a POST with a link's secret shows its owner's."""
    if request.method != "POST":
        return _page()
    secret = request.POST.get("link", "").rpartition("#")[2].strip()
    link = links.find(secret)
    if not link:
        if ratelimit.consume(request, action="wrong_link"):
            return _page(status=410, notice=DEAD)
        return _page(status=429, notice=BUSY)
    if not links.within_rate_limit(link):
        return _page(status=429, notice=BUSY)
    who = salted_hmac("drafts", str(link.participant_id)).hexdigest()[:16]  # Drafts outlive a link.
    return _page(link=link, secret=secret, who=who, **_visit(link, request.POST))


def _page(status: int = 200, **context: Any) -> HttpResponse:
    return HttpResponse(
        render_to_string("questionnaires/phone.html", context), status=status, headers=HEADERS
    )


def _visit(link: Link, typed: QueryDict) -> dict[str, Any]:
    """Return the page's context: the list of forms, the chosen form, or thanks for one that was sent."""
    closed = _why_closed(link)
    slot, sending = typed.get("slot", ""), "send" in typed
    nonce = _nonce(slot, typed)
    already_sent = link.participant.responses.filter(nonce=nonce).first() if sending else None
    if already_sent:
        return _thanks(link, already_sent, slot, created=False)

    offer = _chosen(link, slot, typed.get("version", ""))
    if closed and not (offer and sending):  # What they have filled in and sent stays on their screen.
        return {"notice": closed, "offers": []}
    if not offer:
        return {"notice": "That form is no longer asked for." if slot else "", "offers": _offers(link)}

    sheet = Sheet(offer.version.form, "phone", typed, refusals=[closed] if closed else [])
    if sending and not closed:
        submit = partial(responses.submit, None, link.participant, offer.version)
        stored = sheet.send(partial(submit, source=Response.Source.PHONE, date=offer.date, nonce=nonce))
        if stored:
            response, created = stored
            return _thanks(link, response, slot, created)
    return {"offer": offer, "sheet": sheet, "nonce": typed.get("nonce") or secrets.token_hex(16)}


def _why_closed(link: Link) -> str:
    """Say why this link takes no answers just now, or return "" if it does."""
    if link.expires_at <= timezone.now():
        return EXPIRED
    return LOCKED if link.participant.site.study.locked else ""


def _nonce(slot: str, typed: QueryDict) -> str:
    """Return the mark by which a form that is sent twice is stored once.

    It begins with `NOW` for a form that is sent without a date, which is how `_offers` knows one.
    """
    prefix = NOW if slot.startswith(NOW) else ""
    return prefix + digest(f"{slot}:{typed.get('nonce')}")


def _thanks(link: Link, sent: Response, slot: str, created: bool) -> dict[str, Any]:
    """Return the context after a form was sent. What else is due for the same date is offered first."""
    offers = sorted(_offers(link), key=lambda each: each.date != sent.date)
    return {"sent": sent.version.form.title, "sent_slot": slot, "created": created, "offers": offers}


def _due(link: Link) -> list[Offer]:
    return [
        Offer(each.instrument, each.date, each.instrument.current(link.language))
        for each in due.for_participant(link.participant, link.language)
    ]


def _offers(link: Link) -> list[Offer]:
    """List what is due, without the forms for the shift just worked that were sent in this sitting.

    Once its diary has been sent, that shift's other forms are offered under the diary's date instead.
    """
    just_sent = link.participant.responses.filter(
        Q(nonce__startswith=NOW) | Q(date=today(link.site)),
        source=Response.Source.PHONE,
        withdrawn=False,
        created_at__gt=timezone.now() - SAME_SITTING,
    )
    keys = set(just_sent.values_list("version__instrument__key", flat=True))

    def is_reported(offer: Offer) -> bool:
        is_for_last_shift = offer.is_of_shift and not offer.date
        return is_for_last_shift and (offer.instrument.key in keys or diary.FORM.key in keys)

    return [each for each in _due(link) if not is_reported(each)]


def _chosen(link: Link, slot: str, version_number: str) -> Offer | None:
    """Find the offer in this slot if it is still due, in the version that the phone has already shown."""
    if not slot:
        return None
    for each in _due(link):
        offers = [each]
        if each.is_of_shift:  # A card may have come while they typed, and given the shift a date.
            offers.append(replace(each, date=None))
        for offer in offers:
            if offer.slot == slot:
                shown = {str(v.number): v for v in offer.instrument.versions.all() if not v.form.staff_only}
                return replace(offer, version=shown.get(version_number, offer.version))
    return None
