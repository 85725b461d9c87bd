"""The pages on which staff correct or void a response."""

import hashlib
from functools import partial

from django import forms
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from analysis.forms.answers import UNIT_SUFFIX
from analysis.forms.form import Form
from studies.access.admin_site import StaffRequest, page, showing_refusal
from studies.access.models import AuditEvent
from studies.access.services import history, records
from studies.cohort.views.step import done, find
from studies.questionnaires.models import Response
from studies.questionnaires.services import responses
from studies.questionnaires.views import inputs
from studies.questionnaires.views.entry import DateForm
from studies.questionnaires.views.sheet import Sheet

OVERTAKEN = (
    "Someone changed this response while you had it open: see its history below. The form now has what you "
    "typed, and their changes to the rest. Check it, and save again."
)


class CorrectionForm(DateForm):
    reason = forms.CharField(label="Why is it being corrected?", max_length=1000)


@transaction.atomic
def correct_response(request: StaffRequest, pk: int) -> HttpResponse:
    """Show a response's answers to be changed, and store the correction.

    If someone else has changed it since the page was shown, the two sets of changes are merged and shown
    again.
    """
    response = find(request, Response, pk)
    is_posted = request.method == "POST"
    if is_posted:  # Locked in the service's order, until the correction is saved.
        records.lock_and_reload(response.participant)
        records.lock_and_reload(response)
    form = response.version.form
    stored = inputs.typed_from(form, response.values)
    stored["date"] = response.date.isoformat()
    stored["visit"] = str(response.visit_id or "none") if response.visit_chosen else ""
    sheet = Sheet(form, "staff", request.POST.copy() if is_posted else stored)
    as_stored = list(_answer_hashes(form, stored).values())
    as_shown = request.POST.get("as_shown", "").split()
    overtaken = is_posted and as_shown != as_stored
    if overtaken:
        _merge_stored_answers(sheet, stored, as_shown)
    initial = {"date": response.date, "visit": stored["visit"]}
    heading = CorrectionForm(sheet.typed if is_posted else None, initial=initial, label_suffix="")
    heading.ask_visit(response.site.study_id)
    if heading.is_valid() and not overtaken:
        saved = sheet.send(partial(responses.correct, request.user, response, **heading.cleaned_data))
        if saved:
            return done(request, "Saved. The history keeps any old answers.", _page_of(response))
    return page(
        request,
        "questionnaires/correct.html",
        f"Correct {response}",
        sheet=sheet,
        heading=heading,
        version=response.version,
        as_shown=" ".join(as_stored),
        events=history_of(request, response),
        back=_page_of(response),
    )


@require_POST
def void_response(request: StaffRequest, pk: int) -> HttpResponse:
    response = find(request, Response, pk)
    with showing_refusal(request):
        responses.void(request.user, response, request.POST.get("reason", ""))
    return redirect(_page_of(response))


def _answer_hashes(form: Form, typed: QueryDict) -> dict[str, str]:
    """Hash the date, the visit and each answer, by its input's name."""
    given = inputs.answers_in(form, typed)
    said = {"date": typed.get("date"), "visit": typed.get("visit", "")} | {
        inputs.name_of(item): (str(given[name]).split(), given.get(name + UNIT_SUFFIX))
        for name, item in form.questions.items()
    }
    return {name: hashlib.sha256(repr(answer).encode()).hexdigest()[:16] for name, answer in said.items()}


def _merge_stored_answers(sheet: Sheet, stored: QueryDict, as_shown: list[str]) -> None:
    """Put the stored answer in place of each that this user left as it was shown.

    It goes by whole answers, so that one person's hours never meet the other's minutes.
    """
    for (name, mine), then in zip(_answer_hashes(sheet.form, sheet.typed).items(), as_shown, strict=False):
        if mine != then:
            continue
        for part in inputs.PARTS:
            sheet.typed.setlist(name + part, stored.getlist(name + part) or [""])
    sheet.refusals = [OVERTAKEN]


def history_of(request: StaffRequest, response: Response) -> QuerySet[AuditEvent]:
    return history.events_of(request.user, response).select_related("user", "site")


def _page_of(response: Response) -> str:
    return reverse("admin:questionnaires_response_change", args=[response.pk])
