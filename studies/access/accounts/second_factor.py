"""Has django-allauth store second factors encrypted, and says what to do when one cannot be read."""

from typing import Any

from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.base import forms as base
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes import forms as codes
from allauth.mfa.totp import forms as totp
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from studies.access.models import User
from studies.access.services import encryption

SET_UP_AGAIN = (
    "Your second factor cannot be read, because it is damaged or the server's encryption key was replaced. "
    "Ask a lead to remove it, with “Help them log in” under Colleagues, and then set it up again. Whoever "
    "runs OnFeet can also do that, with “onfeet reset USERNAME --second-factor”."
)


class SecondFactors(DefaultMFAAdapter):
    def encrypt(self, text: str) -> str:
        return encryption.encrypt(text)

    def decrypt(self, encrypted_text: str) -> str:
        return encryption.decrypt(encrypted_text)


class ExplainUnreadable(MiddlewareMixin):
    """Answer with the cause and the way out when a second factor cannot be read. Nobody is let past it."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, encryption.Unreadable):
            return None
        why = str(error) if isinstance(error, encryption.KeyLost) else SET_UP_AGAIN
        return render(request, "accounts/unreadable.html", {"why": why}, status=503)


class _StopsIfUnreadable:
    """Stops a form before it counts a try, shows a QR code, or deletes the old recovery codes."""

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        encryption.check_key()
        for data in Authenticator.objects.filter(user=user).values_list("data", flat=True):
            for name in data.keys() & {"secret", "seed"}:
                encryption.decrypt(data[name])
        super().__init__(*args, user=user, **kwargs)  # type: ignore[call-arg]


class CodeForm(_StopsIfUnreadable, base.AuthenticateForm):
    pass


class ConfirmForm(_StopsIfUnreadable, base.ReauthenticateForm):
    pass


class SetUpForm(_StopsIfUnreadable, totp.ActivateTOTPForm):
    pass


class NewCodesForm(_StopsIfUnreadable, codes.GenerateRecoveryCodesForm):
    pass


def recovery_codes_left(user: User) -> int | None:
    """How many recovery codes are unused. None if they cannot be read."""
    try:
        held = Authenticator.objects.filter(user=user, type=Authenticator.Type.RECOVERY_CODES)
        return sum(len(each.wrap().get_unused_codes()) for each in held)
    except encryption.Unreadable:
        return None
