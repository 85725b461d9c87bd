"""The page that marks a participant's visits as missed, and undoes that."""

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect

from studies.access.admin_site import StaffRequest, showing_refusal
from studies.access.services import records
from studies.cohort.forms import fields
from studies.cohort.models import MissedReason, MissedVisit, Participant, Visit
from studies.cohort.services._missed_visits import mark_missed
from studies.cohort.views import step
from studies.results.services._standing import standings
from studies.results.services._visit_progress import VisitProgress
from studies.results.views._sections import _day


class MissedVisitForm(fields.StepForm):
    date = None  # type: ignore[assignment]
    visits = forms.TypedMultipleChoiceField(
        label="Which visits?",
        coerce=int,
        widget=forms.CheckboxSelectMultiple,
        error_messages={"invalid_choice": "One of those visits has been settled meanwhile. Choose again."},
    )
    reason_code = forms.ChoiceField(label="Why?", choices=MissedReason, widget=forms.RadioSelect)
    reason = fields.reason("Anything to add?")

    def __init__(self, data: QueryDict | None, offered: list[VisitProgress], ticked: list[str]) -> None:
        super().__init__(data)
        self.initial["visits"] = ticked
        self.fields["reason"].required = False
        self.fields["visits"].choices = [  # type: ignore[attr-defined]
            (each.visit.pk, f"{each.visit}, until {_day(each.window.closes)} ({each.status.label.lower()})")
            for each in offered
        ]


def mark(request: StaffRequest, pk: int) -> HttpResponse:
    person = step.find(request, Participant, pk)
    back = f"{step.page_of(person)}#visits"
    if "undo" in request.POST:
        _undo(request, person)
        return redirect(back)
    [standing] = standings(Participant.objects.filter(pk=pk), request.user, every_visit=True)
    # One that was just marked is taken again, so that a form which is sent twice does no harm.
    offered = [each for each in standing.visits if each.can_be_missed or (request.POST and each.missed)]

    def check() -> None:
        if not offered:
            raise ValidationError(f"{person} has no visit that could be marked as missed.")

    @transaction.atomic
    def act(visits: list[int], reason_code: str, reason: str) -> HttpResponse:
        chosen = Visit.objects.filter(pk__in=visits)
        for visit in chosen:
            mark_missed(request.user, person, visit, reason_code, reason)
        return step.done(request, f"Marked as missed: {', '.join(map(str, chosen))}.", back)

    return step.show(
        request,
        f"Missed visits of {person}",
        MissedVisitForm(step.posted(request), offered, request.GET.getlist("visit")),
        act,
        back=back,
        check=check,
        template="results/missed_visits.html",
        lede="Their remaining days and forms stop being due. What has come, or comes later, still counts.",
        button="Mark as missed",
    )


def _undo(request: StaffRequest, person: Participant) -> None:
    for missed in MissedVisit.objects.restrict(request.user).filter(participant=person):
        if str(missed.pk) == request.POST["undo"]:
            with showing_refusal(request):
                records.delete(request.user, missed)
                messages.success(request, f"{missed.visit} is no longer marked as missed.")
