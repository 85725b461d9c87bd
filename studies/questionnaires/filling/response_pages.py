"""The list of responses, one response, and putting it right."""

import hashlib
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.views.decorators.http import require_POST

from analysis.forms.answers import UNIT, shown
from analysis.forms.form import Form
from studies.access import history, services
from studies.access.admin_base import ReadOnlyAdmin
from studies.access.admin_filters import Filter, FromFilter, SiteFilter, UntilFilter, choice_filter
from studies.access.admin_site import StaffRequest, page, showing_refusal
from studies.cohort.admin.step import done, find, posted
from studies.cohort.models import Participant
from studies.questionnaires.filling import inputs, scores
from studies.questionnaires.filling.entry import DateForm
from studies.questionnaires.filling.sheet import Sheet
from studies.questionnaires.models import Response, Version
from studies.questionnaires.services import responses

OVERTAKEN = (
    "Someone changed this response while you had it open: see its history below. The form now has what you "
    "typed, and their changes to the rest. Check it, and save again."
)


class FormFilter(Filter):
    title = parameter_name = "form"
    lookup = "version__instrument__key"

    def make_field(self, request: Any) -> forms.Field:
        titles = Version.objects.restrict(request.user).values_list("instrument__key", "definition__title")
        return forms.ChoiceField(choices=[("", "All"), *sorted(dict(titles.order_by("-number")).items())])


class VoidedFilter(Filter):
    title = parameter_name = "voided"

    def make_field(self, request: Any) -> forms.Field:
        return forms.ChoiceField(choices=[("", "All"), ("no", "Not voided"), ("yes", "Voided")])

    def narrow(self, rows: Any, value: Any) -> Any:
        return rows.filter(withdrawn=value == "yes")


@admin.register(Response)
class ResponseAdmin(ReadOnlyAdmin):
    lede = "Every filled-in questionnaire, from a phone, from paper or from a table."
    empty = "Open a participant to give them a link for their phone, or to type in a paper form."
    list_display = ["title", "participant", "date", "main_scores", "source", "site"]
    list_filter = [
        FormFilter,
        choice_filter("source", Response.Source.choices),
        FromFilter,
        UntilFilter,
        VoidedFilter,
        SiteFilter,
    ]
    list_select_related = ["version", "participant", "site"]
    search_fields = ["participant__code"]
    search_help_text = "Code"

    @admin.display(description="Form")
    def title(self, response: Response) -> str:
        return str(response.version.definition["title"])

    @admin.display(description="Scores")
    def main_scores(self, response: Response) -> str:
        if response.withdrawn:
            return format_html('<span class="badge error">{}</span>', "Voided")
        return format_html_join(" · ", "{} {}", scores.main(response))

    def open(self, request: Any, row: Response) -> HttpResponse:
        questions = row.version.form.questions.items()
        return page(
            request,
            "questionnaires/response.html",
            row.version.form.title,
            response=row,
            answers=[
                (item, shown(item, row.values[name]) if name in row.values else "")
                for name, item in questions
            ],
            scores=scores.every(row),
            events=_events(request, row),
            opens_participant=Participant.objects.restrict(request.user)
            .filter(pk=row.participant_id)
            .exists(),
            may_correct=Response.objects.restrict(request.user, "change")
            .filter(pk=row.pk, withdrawn=False)
            .exists(),
        )


class CorrectionForm(DateForm):
    reason = forms.CharField(label="Why is it being corrected?", max_length=1000)


@transaction.atomic
def correct_response(request: StaffRequest, pk: int) -> HttpResponse:
    response = find(request, Response, pk)
    if request.method == "POST":  # Locked in the service's order, until the correction is saved.
        services.latest(response.participant)
        services.latest(response)
    form = response.version.form
    stored = inputs.typed_from(form, response.values)
    stored["date"] = response.date.isoformat()
    sheet = Sheet(form, "staff", request.POST.copy() if request.method == "POST" else stored)
    now = _marks(form, stored)
    overtaken = request.method == "POST" and request.POST.get("as_shown", "").split() != list(now.values())
    if overtaken:
        _take_theirs(sheet, stored, request.POST.get("as_shown", "").split())
    heading = CorrectionForm(
        posted(request) and sheet.typed, initial={"date": response.date}, label_suffix=""
    )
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
        as_shown=" ".join(now.values()),
        events=_events(request, response),
        back=_page_of(response),
    )


@require_POST
def void_response(request: StaffRequest, pk: int) -> HttpResponse:
    response = find(request, Response, pk)
    with showing_refusal(request):
        responses.void(request.user, response, request.POST.get("reason", ""))
    return redirect(_page_of(response))


def _marks(form: Form, typed: QueryDict) -> dict[str, str]:
    """A hash of the date and of each answer, by its input's name."""
    given = inputs.answers_in(form, typed)
    said = {"date": typed.get("date")} | {
        inputs.name_of(item): (str(given[name]).split(), given.get(name + UNIT))
        for name, item in form.questions.items()
    }
    return {name: hashlib.sha256(repr(answer).encode()).hexdigest()[:16] for name, answer in said.items()}


def _take_theirs(sheet: Sheet, stored: QueryDict, as_shown: list[str]) -> None:
    """Answer by answer, so that one person's hours never meet the other's minutes."""
    for (name, mine), then in zip(_marks(sheet.form, sheet.typed).items(), as_shown, strict=False):
        for part in inputs.PARTS if mine == then else ():
            sheet.typed.setlist(name + part, stored.getlist(name + part) or [""])
    sheet.refusals = [OVERTAKEN]


def _events(request: StaffRequest, response: Response) -> Any:
    return history.of(request.user, response).select_related("user", "site")


def _page_of(response: Response) -> str:
    return reverse("admin:questionnaires_response_change", args=[response.pk])
