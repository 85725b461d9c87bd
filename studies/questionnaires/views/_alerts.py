"""The pages on which a lead chooses the answers that raise an alert, and on which staff deal with one."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect
from django.template.defaultfilters import pluralize, truncatechars
from django.urls import reverse
from django.views.decorators.http import require_POST

from analysis.forms.form import CHOICE_KINDS
from studies.access.admin_site import StaffRequest, showing_refusal
from studies.access.services import edit_conflicts, records
from studies.cohort.views import step
from studies.questionnaires.models import AlertRule, Instrument, Response
from studies.questionnaires.services import _alerts


class RuleForm(forms.Form):
    trigger = forms.ChoiceField(label="Raise an alert for this answer")
    at_least = forms.FloatField(
        label="At or above", required=False, help_text="Only for a question that takes a number."
    )

    def __init__(self, data: QueryDict | None, instrument: Instrument) -> None:
        super().__init__(data, label_suffix="")
        self.instrument = instrument
        groups: list[tuple[str, Any]] = [("", "Choose…")]
        for name, item in instrument.current().form.questions.items():
            label = truncatechars(item.label, 80)
            if _alerts.takes_a_number(item):
                unit = "minutes" if item.kind == "duration" else next(iter(item.units), "")
                groups.append((name, f"{label} (a number, in {unit})" if unit else f"{label} (a number)"))
            elif item.kind in CHOICE_KINDS:
                groups.append((label, [(f"{name}={code}", words) for code, words in item.choices.items()]))
        field = self.fields["trigger"]
        assert isinstance(field, forms.ChoiceField)
        field.choices = groups

    @property
    def answer(self) -> dict[str, Any]:
        item, _, choice = self.cleaned_data["trigger"].partition("=")
        at_least = self.cleaned_data["at_least"]
        return {"rule": AlertRule(instrument=self.instrument, item=item, choice=choice, at_least=at_least)}


def add_rule(request: StaffRequest, pk: int) -> HttpResponse:
    instrument = step.find(request, Instrument, pk, "design")
    back = _page_of(instrument)

    def act(rule: AlertRule) -> HttpResponse:
        met = _alerts.add_rule(request.user, rule)
        told = f" It raised an alert for {met} earlier response{pluralize(met)}." if met else ""
        return step.done(request, f"Saved.{told}", back)

    lede = (
        "A response with this answer gets a line on its site's Home until someone has dealt with it. "
        "That includes earlier responses. Nobody is sent a message."
    )
    form, title = RuleForm(step.posted(request), instrument), f"Add an alert to {instrument}"
    return step.show(request, title, form, act, back=back, template="instruments/step.html", lede=lede)


@require_POST
def remove_rule(request: StaffRequest, pk: int) -> HttpResponse:
    instrument = step.find(request, Instrument, pk, "design")
    rules = {str(each.pk): each for each in instrument.alert_rules.all()}
    if rule := rules.get(request.POST.get("rule", "")):
        with showing_refusal(request):
            _alerts.remove_rule(request.user, rule)
    return redirect(_page_of(instrument))


@require_POST
def deal_with(request: StaffRequest, pk: int) -> HttpResponse:
    response = step.find(request, Response, pk)
    with showing_refusal(request), transaction.atomic():
        records.lock_row(response.participant)
        if request.POST.get("as_shown") != edit_conflicts.etag(records.lock_and_reload(response)):
            raise ValidationError("This response changed while you had it open. Read it, and try again.")
        dealt_with = "undo" not in request.POST
        _alerts.set_dealt_with(request.user, response, dealt_with, request.POST.get("note", ""))
    return redirect("admin:questionnaires_response_change", response.pk)


def _page_of(instrument: Instrument) -> str:
    return f"{reverse('admin:instrument', args=[instrument.pk])}#alerts"
