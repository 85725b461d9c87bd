"""Keeps a reload of a page that shows a secret from making another."""

from django.contrib import messages
from django.core.cache import cache
from django.http import HttpRequest

from studies.access.models.keys import digest

_REMEMBERED_S = 7 * 24 * 3600


def is_reload(request: HttpRequest, what: str, fix: str) -> bool:
    """Whether this very form has been sent before, in which case the next page says so.

    Call it in the transaction that makes the secret. The cache is a table, so a refusal forgets the form.
    """
    # Each showing of a form masks the CSRF token anew, and a reload sends the same one again.
    if "csrfmiddlewaretoken" not in request.POST:
        return False
    sent = digest(repr([request.user.pk, request.path, sorted(request.POST.lists())]))
    if cache.add(f"sent:{sent}", True, _REMEMBERED_S):
        return False
    messages.warning(request, f"That {what} was made already, and is not shown again. If you lost it, {fix}.")
    return True
