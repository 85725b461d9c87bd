"""Staff type in a paper form, or print a blank one."""

from functools import partial

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.views.decorators.http import require_safe

from studies.access.admin_site import StaffRequest, page
from studies.access.forms import DateInput
from studies.cohort.models import Participant, Visit
from studies.cohort.views.step import done, find, page_of, posted
from studies.questionnaires.models import Instrument, Response, Version
from studies.questionnaires.services import _response_visits, due, responses
from studies.questionnaires.views.sheet import Sheet


class DateForm(forms.Form):
    date = forms.DateField(
        widget=DateInput,
        input_formats=["%Y-%m-%d"],
        help_text="For a night shift, the day on which it began.",
    )

    def ask_visit(self, study_id: int) -> None:
        """Add the choice of a visit, if the study has any."""
        visits = {str(each.pk): each for each in Visit.objects.filter(study=study_id)}
        if visits:
            self.fields["visit"] = forms.TypedChoiceField(
                choices=[("", "Automatic, by its date"), *visits.items(), ("none", "No visit")],
                coerce=visits.get,
                empty_value=responses.AUTOMATIC,
                required=False,
            )


def entry_url(owed: due.Due) -> str:
    """The page on which to enter a form that is due. Only a shift's form has a date that is known."""
    query = {"date": str(owed.date)} if owed.is_of_shift and owed.date else {}
    if owed.visit and not owed.is_of_shift:
        query["visit"] = str(owed.visit.pk)
    return reverse("admin:enter_response", args=[owed.participant_id, owed.instrument.pk], query=query)


def enter_response(request: StaffRequest, pk: int, instrument_id: int) -> HttpResponse:
    """Show a form for staff to type in from paper, and store it."""
    participant = find(request, Participant, pk)
    theirs = Instrument.objects.restrict(request.user).filter(study=participant.study_id)
    instrument = get_object_or_404(theirs.prefetch_related("versions"), pk=instrument_id)
    versions = {str(each.number): each for each in reversed(instrument.versions.all())}
    version = versions.get(request.POST.get("version", "")) or instrument.current(participant.language)
    sheet = Sheet(version.form, "staff", request.POST)

    # Changing the version posts the form too, to show its wording with all that was typed.
    saving = request.method == "POST" and request.POST.get("shown") == str(version.number)
    date = request.POST.get("date", request.GET.get("date"))  # Never today by default: paper waits.
    visit = request.POST.get("visit", request.GET.get("visit"))
    heading = DateForm(
        posted(request) if saving else None, initial={"date": date, "visit": visit}, label_suffix=""
    )
    heading.ask_visit(instrument.study_id)
    if heading.is_valid():
        submit = partial(responses.submit, request.user, participant, version)
        stored = sheet.send(partial(submit, source=Response.Source.STAFF, **heading.cleaned_data))
        if stored:
            response, created = stored
            outcome = "was saved" if created else "was already there, with the same answers"
            if "next" in request.POST and (remark := _response_visits.remark(response)):
                messages.warning(request, remark)  # Its own page, which says so too, is passed over.
            return done(request, f"{response} {outcome}.", _next_url(request, response))
    return page(
        request,
        "questionnaires/entry.html",
        f"{version.form.title}: {participant}",
        sheet=sheet,
        heading=heading,
        version=version,
        versions=versions.values(),
        back=page_of(participant),
    )


def _next_url(request: StaffRequest, response: Response) -> str:
    """Lead to the saved response or, if asked, to the next form that is due, that date's first."""
    if "next" not in request.POST:
        return reverse("admin:questionnaires_response_change", args=[response.pk])
    owed = due.outstanding(Participant.objects.filter(pk=response.participant_id), request.user)
    if not owed:
        return page_of(response.participant)
    return entry_url(min(owed, key=lambda each: each.date != response.date))


@require_safe
def print_form(request: StaffRequest, pk: int) -> HttpResponse:
    version = find(request, Version, pk, "view")
    sheet = Sheet(version.form, "print")
    return page(request, "questionnaires/paper.html", version.form.title, sheet=sheet, version=version)
