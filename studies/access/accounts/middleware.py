"""The checks on every logged-in request, for a page or the API: idle time, and the second factor."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.sessions.backends.base import UpdateError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin
from django_htmx.http import HttpResponseClientRefresh

from studies.access.services.tokens import SET_UP_SECOND_FACTOR

NOTE_ACTIVITY_EVERY_S = 60  # Each note is a write to the database.
OPEN_WITHOUT_SECOND_FACTOR = {
    "account_logout",
    "account_reauthenticate",
    "link",
    "welcome",
    "mfa_activate_totp",
    "openid_connect_login",
    "openid_connect_callback",
}


def note_activity(request: HttpRequest) -> None:
    request.session["active_at"] = time.time()


def _try_to_note_activity(request: HttpRequest) -> None:
    """Note it if the database can be written, so that pages can still be read when the disk is full."""
    note_activity(request)
    with suppress(UpdateError):
        request.session.save()
    request.session.modified = False


def end_idle_logins(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[Any], HttpResponse]:
    """Log out whoever has been idle for `IDLE_MINUTES`.

    Each chunk of an upload counts as activity. A page that polls by itself does not.
    """

    def middleware(request: Any) -> HttpResponse:
        polling = request.htmx and request.method == "GET"
        if request.user.is_authenticated:
            idle_s = time.time() - request.session.get("active_at", 0)
            if idle_s > settings.IDLE_MINUTES * 60:
                auth.logout(request)
                messages.info(request, f"You were logged out after {settings.IDLE_MINUTES} idle minutes.")
            elif idle_s > NOTE_ACTIVITY_EVERY_S and not polling:
                _try_to_note_activity(request)
        if polling and not request.user.is_authenticated:
            return HttpResponseClientRefresh()  # Else the login page would be swapped into this one.
        return get_response(request)

    return middleware


class RequireSecondFactor(MiddlewareMixin):
    """Send anyone who lacks a second factor that a study requires to the page that sets one up."""

    def process_view(self, request: Any, *view: Any) -> HttpResponse | None:
        if not request.user.is_authenticated or not request.user.lacks_second_factor():
            return None
        request.needs_second_factor = True
        if request.resolver_match.view_name in OPEN_WITHOUT_SECOND_FACTOR:
            return None
        if request.path.startswith("/api/"):
            return JsonResponse({"detail": SET_UP_SECOND_FACTOR}, status=403)
        return redirect("mfa_activate_totp")
