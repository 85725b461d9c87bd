"""The page on which a participant stops their e-mails. Its secret opens nothing else."""

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from studies.cohort.services._languages import SHIPPED, speaking
from studies.reminders.services import _addresses

_HEADERS = {"Referrer-Policy": "no-referrer", "X-Robots-Tag": "noindex, nofollow"}


@csrf_exempt  # A mail program's own button posts here, with no cookie (RFC 8058).
@never_cache
def stop_emails(request: HttpRequest, secret: str) -> HttpResponse:
    """Ask on a GET, which a mail scanner may make, and stop the e-mails on a POST."""
    contact = _addresses.find_by_stop_secret(secret)
    if contact is None:
        page = render_to_string("reminders/stop.html", {"languages": SHIPPED})
        return HttpResponse(page, status=404, headers=_HEADERS)
    is_asking = request.method == "POST"
    if is_asking:
        _addresses.stop(None, contact)
    with speaking(contact.participant.language):
        page = render_to_string("reminders/stop.html", {"stopped": is_asking or contact.stopped_at})
    return HttpResponse(page, headers=_HEADERS)
