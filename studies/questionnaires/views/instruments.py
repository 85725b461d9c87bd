"""The pages that list, show and schedule a study's instruments, and that mark forms as missed."""

from collections import defaultdict
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, Exists, OuterRef, Prefetch, Q, prefetch_related_objects
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from analysis.forms import wording
from analysis.forms.builtin import fpi
from analysis.forms.builtin.credits import CREDITS
from studies.access.admin_site import StaffRequest, may, page, showing_refusal
from studies.access.models import Study
from studies.access.services import edit_conflicts, records
from studies.cohort.models import Participant
from studies.cohort.services import _languages
from studies.cohort.views import step
from studies.questionnaires.forms import MissedForm, ScheduleForm
from studies.questionnaires.models import Instrument, Response, Version
from studies.questionnaires.services import _alerts, _translations, due, instruments


def overview(request: StaffRequest) -> HttpResponse:
    later = Version.objects.filter(
        instrument=OuterRef("instrument"), language=OuterRef("language"), number__gt=OuterRef("number")
    )
    versions = Prefetch("instruments__versions", Version.objects.filter(Q(reworded=False) | ~Exists(later)))
    speakers = _speakers(request)
    editable = _editable_study_ids(request)
    studies = [
        {
            "study": study,
            "may_edit": study.pk in editable,
            "rows": [_summary(each, speakers[study.pk]) for each in study.instruments.all()],
        }
        for study in Study.objects.restrict(request.user).prefetch_related(versions, "instruments__visits")
    ]
    return page(request, "instruments/overview.html", "Questionnaires", studies=studies)


def show(request: StaffRequest, pk: int) -> HttpResponse:
    instrument = step.find(request, Instrument, pk, "view")
    prefetch_related_objects([instrument], "versions")
    versions = {str(each.number): each for each in instrument.versions.all()}
    shown = versions.get(request.GET.get("version") or str(instrument.current().number))
    if shown is None:
        raise Http404
    answered = Response.objects.restrict(request.user).filter(version__instrument=instrument, withdrawn=False)
    counts = dict(answered.order_by().values_list("version").annotate(Count("pk")))
    latest = {each.language: each for each in instrument.latest}
    translations = {each.language: each for each in _translations.of(instrument)}
    imported = [each for each in versions.values() if not each.reworded and each.number <= shown.number][-1]
    return page(
        request,
        "instruments/instrument.html",
        str(instrument),
        **_summary(instrument, _speakers(request)[instrument.study_id]),
        may_edit=instrument.study_id in _editable_study_ids(request),
        alert_rules=[(each, _alerts.rule_in_words(each)) for each in instrument.alert_rules.all()],
        shown=shown,
        sees_counts=may(request, "change", despite_lock=True),
        imported=imported,
        unworded=wording.missing_licensed_wording(shown.form),
        versions=[
            {
                "version": each,
                "language": _languages.name_of(each.language),
                "in_use": each in latest.values(),
                "can_return": each.number >= instrument.original.number,
                "translation": translations.get(each.language),
                "responses": counts.get(each.pk, 0),
            }
            for each in reversed(versions.values())
        ],
        other_languages=sorted((name, code) for code, name in _languages.NAMES.items() if code not in latest),
    )


@transaction.atomic
def schedule(request: StaffRequest, pk: int) -> HttpResponse:
    instrument = step.find(request, Instrument, pk, "design")
    if request.method == "POST":  # Locked in the service's order, until the schedule is saved.
        records.lock_row(instrument.study)
        records.lock_and_reload(instrument)
    form = ScheduleForm(step.posted(request), instrument)
    edit_conflicts.guard(form, request.user, [instrument])

    def act(**answer: Any) -> HttpResponse:
        instruments.save_schedule(request.user, **answer)
        return step.done(request, "The schedule was saved.", _url(instrument))

    lede = "It applies at once, to past shifts and to those who are already enrolled too."
    title = f"Schedule of {instrument}"
    return step.show(
        request, title, form, act, back=_url(instrument), template="instruments/step.html", lede=lede
    )


def missed(request: StaffRequest, pk: int) -> HttpResponse:
    person = step.find(request, Participant, pk)
    owed = due.outstanding(Participant.objects.filter(pk=pk), request.user)
    form, back = MissedForm(step.posted(request), owed), f"{step.page_of(person)}#questionnaires"
    form.initial["chosen"] = request.GET.getlist("chosen")
    if url_has_allowed_host_and_scheme(request.GET.get("next"), allowed_hosts=None):
        back = request.GET["next"]

    def check() -> None:
        if not owed:
            raise ValidationError(f"Nothing is due from {person}.")

    def act(**answer: Any) -> HttpResponse:
        due.mark_missed(request.user, person, **answer)
        return step.done(request, "Marked as missed.", back)

    lede = "They stop being due, and stay missing in the data. If one turns up after all, enter it as usual."
    title = f"Missed questionnaires of {person}"
    return step.show(
        request,
        title,
        form,
        act,
        back=back,
        check=check,
        template="instruments/step.html",
        lede=lede,
        button="Mark as missed",
    )


@require_POST
def undo_missed(request: StaffRequest, pk: int) -> HttpResponse:
    person = step.find(request, Participant, pk)
    marks = {str(each.pk): each for each in person.missed.all()}
    if mark := marks.get(request.POST.get("missed", "")):
        with showing_refusal(request):
            due.undo_missed(request.user, mark)
    return redirect(f"{step.page_of(person)}#questionnaires")


def _speakers(request: StaffRequest) -> dict[int, dict[str, int]]:
    """Count those who may still be asked something, by their study's id and their language."""
    ended = [Participant.Status.INELIGIBLE, Participant.Status.COMPLETED, Participant.Status.WITHDRAWN]
    people = Participant.objects.restrict(request.user).exclude(status__in=ended).order_by("language")
    speakers: dict[int, dict[str, int]] = defaultdict(dict)
    for study_id, language, count in people.values_list("site__study", "language").annotate(Count("pk")):
        speakers[study_id][language] = count
    return speakers


def _summary(instrument: Instrument, speakers: dict[str, int]) -> dict[str, Any]:
    held = [each.language for each in instrument.latest]
    is_asked = (instrument.schedule or instrument.repeatable) and instrument.key != fpi.FORM.key
    return {
        "instrument": instrument,
        "credit": CREDITS.get(instrument.key),
        "current": instrument.current(),
        "translations": [(_languages.name_of(each.language), each) for each in _translations.of(instrument)],
        "lacking": [
            (language, _languages.name_of(language), count)
            for language, count in speakers.items()
            if is_asked and not _languages.closest(language, held)
        ],
    }


def _editable_study_ids(request: StaffRequest) -> set[int]:
    return set(Study.objects.restrict(request.user, "design").values_list("pk", flat=True))


def _url(instrument: Instrument) -> str:
    return reverse("admin:instrument", args=[instrument.pk])
