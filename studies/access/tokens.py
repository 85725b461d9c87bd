"""API tokens: shown once, stored hashed."""

import hashlib
import secrets

from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed

from studies.access.models import ApiToken, User


def issue(user: User) -> str:
    key = secrets.token_hex(32)
    ApiToken.objects.create(user=user, sha256=_sha256(key))
    return key


def _sha256(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[User, ApiToken]:
        token = (
            ApiToken.objects.select_related("user").filter(sha256=_sha256(key), user__is_active=True).first()
        )
        if token is None:
            raise AuthenticationFailed("That token is not known. Make one with `onfeet token USERNAME`.")
        return token.user, token
