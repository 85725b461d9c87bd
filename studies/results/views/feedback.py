"""Participants' feedback, a sheet each in their own language, for one person or for many at once."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string

from analysis.reporting.palette import ACTIVITY_COLOURS
from studies.access.admin_site import StaffRequest, chosen_study, page, show_refusal_in
from studies.access.batches import Selection
from studies.access.forms import DateInput
from studies.access.models import Site, Study, User
from studies.cohort.models import Participant, Visit
from studies.cohort.services._languages import speaking
from studies.results.services import _feedback
from studies.results.services.progress import Status, sites_with_visible_participants


class FeedbackForm(forms.Form):
    site = forms.ModelChoiceField(Site.objects.none(), required=False, empty_label="All")
    visit = forms.ModelChoiceField(Visit.objects.none(), empty_label=None)
    since = forms.DateField(label="Only people with a workday since", required=False, widget=DateInput)

    def __init__(self, data: QueryDict | None, user: User, study: Study | None) -> None:
        super().__init__(data, label_suffix="")
        fields: dict[str, Any] = self.fields
        fields["site"].queryset = sites_with_visible_participants(user).filter(study=study)
        fields["visit"].queryset = Visit.objects.restrict(user).filter(study=study, days_wanted__gt=0)
        if not fields["visit"].queryset.exists():
            del fields["visit"]

    def people(self, everyone: QuerySet[Participant], user: User) -> QuerySet[Participant]:
        """Narrow `everyone` to those who were asked for."""
        if site := self.cleaned_data["site"]:
            everyone = everyone.filter(site=site)
        if since := self.cleaned_data["since"]:
            days = _feedback.usable_workdays(user, self.cleaned_data.get("visit"))
            everyone = everyone.filter(pk__in=days.filter(date__gte=since).values("participant"))
        return everyone


class _VisitForm(forms.Form):
    def __init__(self, data: QueryDict | None, visits: QuerySet[Visit]) -> None:
        super().__init__(data, label_suffix="")
        self.fields["visit"] = forms.ModelChoiceField(visits, empty_label=None)


def of_many(request: StaffRequest) -> HttpResponse:
    """Show the sheets of those who were chosen in the list, or else ask for a site and a visit."""
    user, selection = request.user, Selection(request, Participant, _feedback.MOST_PEOPLE)
    if selection.is_given:
        return of_chosen(request, selection)
    study, studies = chosen_study(request)
    form = FeedbackForm(request.GET if "site" in request.GET else None, user, study)
    found = None
    if form.is_valid():
        everyone = Participant.objects.restrict(user).filter(study=study, erasure_requested=False)
        people = form.people(everyone.exclude(status=Status.WITHDRAWN), user).order_by("site__name", "code")
        try:
            found = _feedback.take(user, people, form.cleaned_data.get("visit"))
        except ValidationError as refusal:
            show_refusal_in(form, refusal)
    return _sheets(request, "Feedback for participants", found, form=form, study=study, studies=studies)


def of_chosen(request: StaffRequest, selection: Selection[Participant]) -> HttpResponse:
    user = request.user
    try:
        chosen = selection.rows()
    except ValidationError as refusal:
        return selection.refuse(refusal)
    visits = Visit.objects.restrict(user).filter(
        study__in={each.study_id for each in chosen}, days_wanted__gt=0
    )
    form = _VisitForm(request.GET if "visit" in request.GET else None, visits) if visits else None
    found, skipped = None, {}
    if form is None or form.is_valid():
        gone = [each for each in chosen if each.status == Status.WITHDRAWN or each.erasure_requested]
        people = Participant.objects.restrict(user).filter(
            pk__in=[each.pk for each in chosen if each not in gone]
        )
        visit = form.cleaned_data["visit"] if form else None
        found = _feedback.take(user, people.order_by("site__name", "code"), visit)
        served = {*gone, *(each.participant for each in found)}
        skipped = {
            "They withdrew, or asked for their data to be erased.": gone,
            f"They have no usable workday{f' at {visit}' if visit else ''}.": [
                each for each in chosen if each not in served
            ],
        }
    kept = [(name, value) for name in ("row", "all", "list") for value in request.GET.getlist(name)]
    context = {"form": form, "kept": kept, "skipped": skipped.items(), "back": selection.list_url}
    return _sheets(request, "Feedback for participants", found, **context)


def of_one(request: StaffRequest, pk: int) -> HttpResponse:
    people = Participant.objects.restrict(request.user).filter(pk=pk)
    person = get_object_or_404(people)
    visits = {
        str(each.pk): each for each in Visit.objects.restrict(request.user).filter(study=person.study_id)
    }
    asked = request.GET.get("visit", "")
    if asked and asked not in visits:
        raise Http404
    found = _feedback.take(request.user, people, visits.get(asked))
    return _sheets(request, f"Feedback for {person}", found, person=person)


def _sheets(
    request: StaffRequest, title: str, found: list[_feedback.Feedback] | None, **context: Any
) -> HttpResponse:
    sheets = []
    for each in found or []:
        with speaking(each.participant.language):
            shown = {"feedback": each, "colours": ACTIVITY_COLOURS}
            sheets.append(render_to_string("results/feedback_sheet.html", shown))
    stale = [each.participant for each in found or [] if each.is_out_of_date]
    context |= {"was_asked": found is not None, "most": _feedback.MOST_PEOPLE}
    response = page(request, "results/feedback.html", title, sheets=sheets, stale=stale, **context)
    if sheets:
        response["Content-Disposition"] = 'inline; filename="feedback.html"'
    return response
