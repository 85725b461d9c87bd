"""The admin's list of responses, and the page that shows one."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html, format_html_join

from analysis.forms.answers import value_in_words
from analysis.forms.form import Item
from studies.access.admin_base import ReadOnlyAdmin
from studies.access.admin_filters import Filter, FromFilter, SiteFilter, UntilFilter, choice_filter
from studies.access.admin_site import StaffRequest, page
from studies.access.services import edit_conflicts
from studies.cohort.models import Participant, Visit
from studies.questionnaires.models import Response, Version
from studies.questionnaires.services import _alerts, _response_visits
from studies.questionnaires.views import scores
from studies.questionnaires.views.responses import history_of


class FormFilter(Filter):
    title = parameter_name = "form"
    lookup = "version__instrument__key"

    def make_field(self, request: StaffRequest) -> forms.Field:
        titles = Version.objects.restrict(request.user).values_list("instrument__key", "definition__title")
        return forms.ChoiceField(choices=[("", "All"), *sorted(dict(titles.order_by("-number")).items())])


class _VisitFilter(Filter):
    title = parameter_name = "visit"

    def make_field(self, request: StaffRequest) -> forms.Field:
        visits = list(Visit.objects.restrict(request.user).values_list("pk", "name"))
        self.has_visits = bool(visits)
        return forms.ChoiceField(choices=[("", "All"), *visits, ("none", "No visit")])

    def narrow(self, rows: QuerySet[Response], value: str) -> QuerySet[Response]:
        return rows.filter(visit=None if value == "none" else int(value))

    @property
    def control(self) -> str:
        return super().control if self.has_visits else ""


class VoidedFilter(Filter):
    title = parameter_name = "voided"

    def make_field(self, request: StaffRequest) -> forms.Field:
        return forms.ChoiceField(choices=[("", "All"), ("no", "Not voided"), ("yes", "Voided")])

    def narrow(self, rows: QuerySet[Response], value: str) -> QuerySet[Response]:
        return rows.filter(withdrawn=value == "yes")


def _answer(response: Response, item: Item) -> str:
    return value_in_words(item, response.values[item.name]) if item.name in response.values else ""


@admin.register(Response)
class ResponseAdmin(ReadOnlyAdmin):
    lede = "Every filled-in questionnaire, from a phone, from paper or from a table."
    empty = "Open a participant to give them a link for their phone, or to type in a paper form."
    list_display = ["title", "participant", "date", "visit", "main_scores", "source", "site"]
    list_filter = [
        FormFilter,
        _VisitFilter,
        choice_filter("source", Response.Source.choices),
        FromFilter,
        UntilFilter,
        VoidedFilter,
        SiteFilter,
    ]
    list_select_related = ["version__instrument", "participant", "site", "visit"]
    search_fields = ["participant__code"]
    search_help_text = "Code"

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        has_visits = Visit.objects.restrict(request.user).exists()
        return [name for name in self.list_display if has_visits or name != "visit"]

    @admin.display(description="Form")
    def title(self, response: Response) -> str:
        return response.version.english_title

    @admin.display(description="Scores")
    def main_scores(self, response: Response) -> str:
        if response.withdrawn:
            return format_html('<span class="badge error">{}</span>', "Voided")
        return format_html_join(" · ", "{} {}", scores.main_in_words(response))

    def open(self, request: StaffRequest, row: Response) -> HttpResponse:
        shown, english = row.version.form.questions, row.version.english_form.questions
        participants = Participant.objects.restrict(request.user)
        correctable = Response.objects.restrict(request.user, "change").filter(withdrawn=False)
        alerts = list(row.alerts.select_related("rule"))
        return page(
            request,
            "questionnaires/response.html",
            row.version.english_title,
            response=row,
            answers=[
                (item, _answer(row, item), shown[name], _answer(row, shown[name]))
                for name, item in english.items()
            ],
            visit_remark=_response_visits.remark(row),
            alerts=[(each, _alerts.in_words(each)) for each in alerts],
            has_open_alert=not all(each.dealt_with for each in alerts),
            as_shown=edit_conflicts.etag(row),
            scores=scores.titled(row),
            events=history_of(request, row),
            opens_participant=participants.filter(pk=row.participant_id).exists(),
            may_correct=correctable.filter(pk=row.pk).exists(),
        )
