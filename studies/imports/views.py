"""The import pages. The file stays in the browser, which sends it again for each preview and the import."""

from itertools import groupby

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header

from analysis import limits
from studies.access.admin_site import StaffRequest, may, page
from studies.access.audit import StudyLocked
from studies.access.models import Site, Study
from studies.imports.services import guide, runs
from studies.imports.services.base import Kind


def choose(request: StaffRequest) -> HttpResponse:
    kinds = [(name, kind.lede) for name, kind in runs.KINDS.items()]
    return page(request, "imports/choose.html", "Import", studies=_studies(request), kinds=kinds)


def import_page(request: StaffRequest, name: str) -> HttpResponse:
    """Show one kind's page, give one of its templates, or preview or import a posted file."""
    studies = _studies(request)
    chosen = [study for study in studies if request.GET.get("study") in (None, str(study.pk))]
    if not chosen and studies:
        raise Http404
    if len(chosen) != 1:
        return redirect("admin:import")
    kind = runs.KINDS[name](request.user, chosen[0])
    if request.method == "POST":
        return _preview(request, kind)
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
        f"Import {name}",
        kind=kind,
        several_studies=len(studies) > 1,
        templates=[(key, form.title, guide.columns(form)) for key, form in forms.items()],
        max_bytes=limits.MAX_IMPORT_BYTES,
        max_size=limits.size_text(limits.MAX_IMPORT_BYTES),
        max_records=limits.MAX_IMPORT_RECORDS,
    )


def _studies(request: StaffRequest) -> list[Study]:
    if not may(request, "change"):
        raise PermissionDenied
    sites = Site.objects.restrict(request.user, "change")
    return list(Study.objects.restrict(request.user).filter(pk__in=sites.values("study")))


def _preview(request: StaffRequest, kind: Kind) -> HttpResponse:
    """Preview the posted file, or import it if the Import button has sent the seal of its preview."""
    file, seal = request.FILES.get("file"), request.POST.get("seal", "")
    data = file.read(limits.MAX_IMPORT_BYTES + 1) if file else b""
    answers = {name: next(filter(None, values), "") for name, values in request.POST.lists()}
    try:
        confirmed = "confirmed" in answers
        report = runs.run(kind, data, answers, dry_run=not seal, confirmed=confirmed, seal=seal, can_ask=True)
    except StudyLocked as refusal:
        report = runs.Report(errors=[runs.Remark(None, "", str(refusal))])
    new, there = report.counts[runs.NEW], report.counts[runs.THERE]
    if report.imported:
        messages.success(request, f"Imported {kind.name}: {new} new, {there} already there.")
        return HttpResponse(status=204, headers={"Location": reverse(f"admin:{kind.list_url_name}")})
    tables = [(form, list(records)) for form, records in groupby(report.records, lambda record: record.form)]
    changed = seal not in ("", report.seal)
    context = {"report": report, "new": new, "there": there, "tables": tables, "changed": changed}
    return render(request, "imports/preview.html", context)
