"""The pages on which a lead trains, uploads, previews and switches a study's classifiers."""

from typing import Any, TypeVar

from django.contrib import messages
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_POST

from analysis.classification.learn.model import TITLES
from analysis.core.labels import SOURCES
from studies.access.admin_site import (
    REFUSALS,
    StaffRequest,
    chosen_study,
    page,
    report_response,
    show_refusal_in,
    showing_refusal,
)
from studies.access.models import Study
from studies.access.scoping import Action, Scoped
from studies.recordings.models import Classifier
from studies.training.forms import TrainingForm, UploadForm
from studies.training.models import Preview, Training
from studies.training.services import classifiers, methods, readiness, switching
from studies.training.services import preview as previews
from studies.training.services import training as trainings
from studies.training.templatetags.training import called

_Row = TypeVar("_Row", bound=Scoped)


def _find(request: StaffRequest, model: type[_Row], pk: int, action: Action = "view") -> _Row:
    allowed: QuerySet[Any] = model.objects.restrict(request.user, action)  # mypy sees only `Scoped` here.
    return get_object_or_404(allowed, pk=pk)


def _leads(request: StaffRequest, study: Study) -> bool:
    return Study.objects.restrict(request.user.despite_lock, "manage").contains(study)


def _may_order(request: StaffRequest, study: Study) -> bool:
    return Study.objects.restrict(request.user, "manage").contains(study)


def _overview_of(study: Study) -> str:
    return reverse("admin:classifiers", query={"study": study.pk})


def overview(request: StaffRequest) -> HttpResponse:
    study, studies = chosen_study(request)
    if study is None:
        return redirect("admin:index")
    user, leads, may_order = request.user, _leads(request, study), _may_order(request, study)
    classifiers = list(Classifier.objects.restrict(user).filter(study=study))
    return page(
        request,
        "training/overview.html",
        "Classifiers",
        study=study,
        studies=studies,
        leads=leads,
        may_order=may_order,
        classifiers=classifiers,
        in_use=next((each for each in classifiers if each.in_use), None),
        way_back=may_order and switching.previous_classifier(study),
        can_reprocess=methods.can_reprocess(study),
        days=readiness.days_by_classifier(user, study),
        labels=readiness.label_summary(user, study),
        form=TrainingForm(label_suffix=""),
        trainings=Training.objects.restrict(user).filter(study=study).select_related("job"),
        previews=Preview.objects.restrict(user).filter(study=study).select_related("job", "classifier")[:3],
    )


@require_POST
def train(request: StaffRequest, pk: int) -> HttpResponse:
    study, form = _find(request, Study, pk, "manage"), TrainingForm(request.POST)
    form.full_clean()
    with showing_refusal(request):
        return redirect("admin:training", trainings.order(request.user, study, **form.cleaned_data).pk)
    return redirect(_overview_of(study))


def training(request: StaffRequest, pk: int) -> HttpResponse:
    run = _find(request, Training, pk)
    return page(
        request,
        "training/training.html",
        str(run),
        run=run,
        leads=_leads(request, run.study),
        is_open=run.is_open_to(request.user),
        scores=run.result.get("scores"),
        **trainings._report_contents(request.user, run),
    )


def report(request: StaffRequest, pk: int) -> HttpResponse:
    run, name = _find(request, Training, pk), request.GET.get("file", "report.html")
    if name not in run.result.get("files", []):
        raise Http404
    with showing_refusal(request):
        return report_response(name, trainings.report_file(request.user, run, name))
    return redirect("admin:training", pk)


def classifier(request: StaffRequest, pk: int) -> HttpResponse:
    row = _find(request, Classifier, pk)
    minutes = {
        name.removesuffix("_min"): n for name, n in row.about["labels"].items() if name.endswith("_min")
    }
    return page(
        request,
        "training/classifier.html",
        capfirst(called(row)),
        classifier=row,
        study=row.study,
        leads=_leads(request, row.study),
        may_order=_may_order(request, row.study),
        training=row.trainings.last(),
        kind=TITLES[row.about["recipe"]],
        labelled=[(SOURCES.get(name, name.capitalize()), n) for name, n in minutes.items()],
    )


def download(request: StaffRequest, pk: int) -> HttpResponseBase:
    row = _find(request, Classifier, pk, "manage")
    with showing_refusal(request):
        return FileResponse(classifiers.download(request.user, row), as_attachment=True)
    return redirect("admin:classifier", pk)


def upload(request: StaffRequest, pk: int) -> HttpResponse:
    study = _find(request, Study, pk, "manage")
    posted = request.POST if request.method == "POST" else None
    form = UploadForm(posted, request.FILES or None, label_suffix="")
    if form.is_valid():
        try:
            held = set(study.classifiers.all())
            uploaded = classifiers.upload(request.user, study, form.cleaned_data["file"])
            if uploaded in held:
                messages.success(request, f"This repaired the stored copy of {called(uploaded)}.")
            return redirect("admin:classifier", uploaded.pk)
        except REFUSALS as refusal:
            show_refusal_in(form, refusal)
    return page(request, "training/upload.html", "Upload a classifier", form=form, back=_overview_of(study))


@require_POST
def order_preview(request: StaffRequest, pk: int) -> HttpResponse:
    study = _find(request, Study, pk, "manage")
    offered = {str(each.pk): each for each in Classifier.objects.restrict(request.user).filter(study=study)}
    chosen = request.POST.get("classifier", "")  # Empty for the untrained one.
    if chosen and chosen not in offered:
        raise Http404
    with showing_refusal(request):
        return redirect("admin:preview_switch", previews.order(request.user, study, offered.get(chosen)).pk)
    return redirect(_overview_of(study))


def preview(request: StaffRequest, pk: int) -> HttpResponse:
    run = _find(request, Preview, pk)
    keeps_classifier = previews.keeps_classifier(run)
    if request.method == "POST":
        with showing_refusal(request):
            switching.confirm(request.user, run)
            done = "The older days" if keeps_classifier else "The study has switched. Its days"
            messages.success(request, f"{done} are being worked out again.")
            return redirect(_overview_of(run.study))
        return redirect("admin:preview_switch", pk)
    name, obstacle = called(run.classifier), previews.find_obstacle(run)
    return page(
        request,
        "training/preview.html",
        "Reprocess the older days?" if keeps_classifier else f"Switch to {name}?",
        keeps_classifier=keeps_classifier,
        has_older=methods.older_sessions(run.study).exists(),
        run=run,
        result=run.result,
        name=name,
        study=run.study,
        may_order=_may_order(request, run.study),
        obstacle=obstacle.text,
        outdated=obstacle.is_outdated,
    )


@require_POST
def take_back(request: StaffRequest, pk: int) -> HttpResponse:
    study = _find(request, Study, pk, "manage")
    with showing_refusal(request):
        switching.take_back(request.user, study, request.POST.get("to", ""))
        messages.success(request, "The switch is taken back. The days are being worked out again.")
    return redirect(_overview_of(study))
