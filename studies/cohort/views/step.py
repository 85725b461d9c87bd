"""What the page of every step does: find the row, show a form, call a service, and say what comes next."""

from collections.abc import Callable
from typing import Any, TypeVar

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from studies.access.admin_site import REFUSALS, StaffRequest, page, show_refusal_in
from studies.access.scoping import Action, Scoped
from studies.access.services import contradictions, records
from studies.cohort.models import Participant

S = TypeVar("S", bound=Scoped)


def find(request: StaffRequest, model: type[S], pk: int, action: Action = "change") -> S:
    """Get a row. It is a 404 if the user cannot see it, and a 403 if they may not take `action` on it."""
    visible: QuerySet[Any] = model.objects.restrict(request.user)
    row = get_object_or_404(visible, pk=pk)
    records.require(request.user, action, row)
    return row


def posted(request: StaffRequest) -> QueryDict | None:
    """The data to bind a form to: None unless this is a POST."""
    return request.POST if request.method == "POST" else None


def page_of(participant: Participant) -> str:
    return reverse("admin:participant", args=[participant.pk])


def done(request: StaffRequest, message: str, url: str) -> HttpResponse:
    """Redirect, with a message of success."""
    messages.success(request, message)
    return redirect(url)


def show(
    request: StaffRequest,
    title: str,
    form: Any,
    act: Callable[..., HttpResponse],
    *,
    back: str,
    check: Callable[[], None] = lambda: None,
    template: str = "cohort/step.html",
    **context: Any,
) -> HttpResponse:
    """Show a step's form, and call `act` with its `answer` once it is valid.

    `check` raises `ValidationError` if the step cannot be taken at all. The page then shows only why.
    """
    try:
        check()
    except ValidationError as refusal:
        why = " ".join(refusal.messages)
        return page(request, "cohort/step.html", title, back=back, refusal=why, aside=context.get("aside"))
    if form.is_valid():
        try:
            with contradictions.asking(request):
                return act(**form.answer)
        except contradictions.Unconfirmed:
            pass  # The page below asks.
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
    return page(request, template, title, form=form, back=back, **context)
