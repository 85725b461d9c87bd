"""The page that lists what is due, and its download."""

from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse, StreamingHttpResponse
from django.urls import reverse
from django.views.decorators.http import require_safe

from analysis.columns import csv_out
from studies.access.admin_site import StaffRequest, chosen_study, may_change, page
from studies.access.forms import DateInput
from studies.access.models import Study
from studies.access.services import downloads
from studies.cohort.models import MissedReason
from studies.questionnaires.services import _due_list, due
from studies.questionnaires.views.entry import entry_url

PER_PAGE = 50
_BADGES = {"due": "check", "overdue": "unusable", "answered": "ok"}


class FilterForm(forms.Form):
    def __init__(self, request: StaffRequest, study: Study) -> None:
        super().__init__(request.GET, label_suffix="")
        sites = study.sites.restrict(request.user)
        instruments = [(each.pk, str(each)) for each in study.instruments.all()]
        self.fields = {
            "code": forms.CharField(widget=forms.SearchInput({"size": 8})),
            "site": forms.ModelChoiceField(sites, empty_label="All"),
            "visit": forms.ModelChoiceField(study.visits.all(), empty_label="All"),
            "instrument": forms.ChoiceField(label="Form", choices=[("", "All"), *instruments]),
            "status": forms.ChoiceField(choices=[("", "Due or overdue"), *_due_list.STATUSES]),
            "date_from": forms.DateField(label="From", widget=DateInput),
            "date_until": forms.DateField(label="Until", widget=DateInput),
        }
        for field in self.fields.values():
            field.required = False
        if not study.visits.exists():
            del self.fields["visit"]


@require_safe
def show(request: StaffRequest) -> HttpResponse:
    study, studies = chosen_study(request)
    if study is None:
        return page(request, "questionnaires/due.html", "Due")
    filters = FilterForm(request, study)
    found = _due_list.search(request.user, study=study, **filters.cleaned_data) if filters.is_valid() else []
    shown = Paginator(found, PER_PAGE).get_page(request.GET.get("page"))
    rows = [
        {"form": each, "person": person, **_links(each), "may_change": may_change(request, person)}
        for each, person in _due_list.with_participants(request.user, list(shown))
    ]
    return page(
        request,
        "questionnaires/due.html",
        "Due",
        study=study,
        studies=studies,
        filters=filters,
        page=shown,
        rows=rows,
        people=len({each.participant_id for each in found}),
    )


@require_safe
def download(request: StaffRequest) -> HttpResponse | StreamingHttpResponse:
    """Send every page of the list as a CSV file."""
    study, _ = chosen_study(request)
    if study is None:
        raise Http404
    filters = FilterForm(request, study)
    if not filters.is_valid():
        return show(request)
    found = _due_list.search(request.user, study=study, **filters.cleaned_data)
    rows = _due_list.with_participants(request.user, found)
    held = [downloads.Held(person.site_id, person.pk, each.date) for each, person in rows]
    downloads.record_table(request.user, "list of forms due", held)
    lines = csv_out.lines(_due_list.COLUMNS, (_due_list.as_row(*each) for each in rows))
    headers = {"Content-Disposition": 'attachment; filename="due.csv"'}
    return StreamingHttpResponse(lines, "text/csv; charset=utf-8", headers=headers)


def _links(form: due.Expected) -> dict[str, Any]:
    """Work out what a row shows beside its status, and where it leads."""
    shown = {"badge": _BADGES.get(form.status, ""), "why": dict(MissedReason.choices).get(form.reason_code)}
    if form.status not in due.OUTSTANDING:
        return shown
    owed = form.as_due()
    missed_url = reverse("admin:missed", args=[form.participant_id], query={"chosen": owed.key})
    return shown | {"entry_url": entry_url(owed), "missed_url": missed_url}
