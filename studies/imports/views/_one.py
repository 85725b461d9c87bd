"""One import's page, from its first preview to its result. Every button posts, and leads back to it."""

import re
from contextlib import suppress

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_POST, require_safe

from analysis import limits
from studies.access.admin_site import StaffRequest, page, showing_refusal
from studies.imports.models import Import
from studies.imports.services import runs
from studies.imports.services._background import _kept_reports, _problems, _requests
from studies.imports.views import _choices, _preview

OUTDATED = "That page was out of date, so nothing was changed. This is how the import stands now."
_PLACE = re.compile(r"\?\w+=[\w.]+#[\w.]+")  # Where on the page a button leads, once the choices are kept.


def show(request: StaffRequest, pk: int) -> HttpResponse:
    if "polling" in request.GET and not _is_under_way(_theirs(request).filter(pk=pk).first()):
        return HttpResponse(status=204, headers={"HX-Refresh": "true"})
    row = _own(request, pk)
    if request.method == "POST":
        with showing_refusal(request):
            try:
                _choices.apply(request, row)
            except _requests.Outdated:
                if not (row.is_busy or row.is_imported):  # Else it was the second of a double click.
                    messages.warning(request, OUTDATED)
        then = request.POST.get("then", "")
        return redirect(request.path + (then if _PLACE.fullmatch(then) else ""))
    context = {"row": row, "failed": row.is_busy and not _is_under_way(row), "counts": _preview.counts(row)}
    context["list_url_name"] = f"admin:{runs.KINDS[row.kind].list_url_name}"
    if row.file and not row.is_busy:
        with _kept_reports.opened(row) as kept:
            context |= _preview.context(row, kept, request.GET) if kept else {}
    return page(request, "imports/one.html", f"Import {row.noun}", **context)


@require_POST
def replace_file(request: StaffRequest, pk: int) -> HttpResponse:
    row = _own(request, pk)
    with showing_refusal(request):
        try:
            _requests.replace_file(row, posted_file(request))
        except _requests.Outdated:
            messages.warning(request, OUTDATED)
    return redirect("admin:one_import", pk)


@require_POST
def discard(request: StaffRequest, pk: int) -> HttpResponse:
    row = _own(request, pk)
    _requests.discard(Import.objects.filter(pk=row.pk))
    with suppress(Import.DoesNotExist):
        row.refresh_from_db()
    if row.is_imported:
        messages.warning(request, "The file had already been imported, and its records stay.")
        return redirect("admin:one_import", pk)
    messages.success(request, "The import is discarded, and its file is deleted.")
    return redirect("admin:import")


@require_safe
def problems(request: StaffRequest, pk: int) -> HttpResponse:
    row = _own(request, pk)
    with _kept_reports.opened(row) as kept:
        if kept is None:
            raise Http404
        table = _problems.download(request.user, row, kept)
    headers = {"Content-Disposition": content_disposition_header(True, f"import-{pk}-problems.csv")}
    return HttpResponse(table, "text/csv; charset=utf-8", headers=headers)


def posted_file(request: StaffRequest) -> bytes:
    """Return the posted file's bytes. One byte over the limit is enough to have it refused."""
    if "file" not in request.FILES:
        raise ValidationError("Choose a file first.")
    return bytes(request.FILES["file"].read(limits.MAX_IMPORT_BYTES + 1))  # type: ignore[union-attr]


def _is_under_way(row: Import | None) -> bool:
    return row is not None and row.is_busy and not (row.job and row.job.state == row.job.State.FAILED)


def _own(request: StaffRequest, pk: int) -> Import:
    return get_object_or_404(_theirs(request), pk=pk)


def _theirs(request: StaffRequest) -> QuerySet[Import]:
    theirs = _requests.current(Import.objects.restrict(request.user, "change")).filter(on_page=True)
    return theirs.select_related("job", "study")
