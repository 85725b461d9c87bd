"""The import pages. These two lead up to the choice of a file, and `_one` takes it from there."""

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.utils.http import content_disposition_header

from analysis import limits
from studies.access.admin_site import StaffRequest, may, page, showing_refusal
from studies.access.models import Site, Study
from studies.imports.models import Import
from studies.imports.models._imports import noun_of
from studies.imports.services import guide, runs
from studies.imports.services._background import _requests
from studies.imports.services._background._kept_reports import Json
from studies.imports.views._one import posted_file
from studies.imports.views._preview import summary


def choose(request: StaffRequest) -> HttpResponse:
    kinds = [(name, noun_of(name), kind.lede) for name, kind in runs.KINDS.items()]
    studies, unfinished = _studies(request), _unfinished(request)
    return page(request, "imports/choose.html", "Import", studies=studies, kinds=kinds, unfinished=unfinished)


def import_page(request: StaffRequest, name: str) -> HttpResponse:
    """Show one kind's page, give one of its templates, or begin to import a posted file."""
    studies = _studies(request)
    chosen = [study for study in studies if request.GET.get("study") in (None, str(study.pk))]
    if not chosen and studies:
        raise Http404
    if len(chosen) != 1:
        return redirect("admin:import")
    kind = runs.KINDS[name](request.user, chosen[0])
    if request.method == "POST":
        with showing_refusal(request):
            return redirect("admin:one_import", _requests.begin_on_page(kind, posted_file(request)).pk)
        return redirect(request.get_full_path())
    forms = kind.templates()
    wanted = request.GET.get("template")
    if wanted is not None:
        if wanted not in forms:
            raise Http404
        headers = {"Content-Disposition": content_disposition_header(True, f"{wanted}.csv")}
        return HttpResponse(guide.template(forms[wanted]), "text/csv; charset=utf-8", headers=headers)
    return page(
        request,
        "imports/import.html",
        f"Import {noun_of(name)}",
        kind=kind,
        several_studies=len(studies) > 1,
        templates=[(key, form.title, guide.columns(form)) for key, form in forms.items()],
        unfinished=_unfinished(request, study=kind.study, kind=name),
        max_size=limits.size_text(limits.MAX_IMPORT_BYTES),
        max_records=f"{limits.MAX_IMPORT_RECORDS:,}",
    )


def _unfinished(request: StaffRequest, **only: object) -> list[Json]:
    rows = _requests.unfinished(Import.objects.restrict(request.user, "change")).filter(**only)
    return [summary(row) for row in rows.select_related("study")]


def _studies(request: StaffRequest) -> list[Study]:
    if not may(request, "change"):
        raise PermissionDenied
    sites = Site.objects.restrict(request.user, "change")
    return list(Study.objects.restrict(request.user).filter(pk__in=sites.values("study")))
