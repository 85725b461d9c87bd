"""The page that rewords or translates an instrument.

An uploaded table or an earlier version only fills its fields, so the lead sees every word before saving.
"""

import io
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.template.defaultfilters import pluralize
from django.urls import reverse

from analysis.limits import MAX_TRANSLATION_BYTES
from studies.access.admin_site import StaffRequest
from studies.access.forms import is_whole_number
from studies.access.services import edit_conflicts, records
from studies.cohort.services._languages import NAMES, name_of
from studies.cohort.views import step
from studies.questionnaires.models import Instrument
from studies.questionnaires.services import _translations, instruments
from studies.questionnaires.views.wording_form import WordingForm

MAX_ERRORS_SHOWN = 200


@transaction.atomic
def reword(request: StaffRequest, pk: int) -> HttpResponseBase:
    instrument = records.lock_and_reload(step.find(request, Instrument, pk, "design"))
    language = request.GET.get("language") or instrument.current().language
    if language not in NAMES:
        raise Http404
    form = WordingForm(None if "upload" in request.POST else step.posted(request), instrument, language)
    if "table" in request.GET:
        name = f"{instrument.key}-{language}.xlsx"
        return FileResponse(io.BytesIO(form.table()), as_attachment=True, filename=name)
    edit_conflicts.guard(form, request.user, [instrument])
    back = reverse("admin:instrument", args=[pk])

    def check() -> None:
        most = settings.DATA_UPLOAD_MAX_NUMBER_FIELDS - 10  # The page posts a few fields of its own.
        if len(form.fields) > most:
            raise ValidationError(
                f"This form has over {most:,} phrases. Split it in REDCap, and import again."
            )

    def act(**answer: Any) -> HttpResponse:
        had_it = instrument.current(language).language == language
        version = instruments.reword(request.user, instrument, language, **answer)
        _warn_of_gaps(request, instrument)
        if version:
            told = (
                f"Saved as version {version.number}. Earlier responses keep the words that they were shown."
            )
            return step.done(request, told, f"{back}?version={version.number}")
        if had_it and instrument.current(language).language != language:
            return step.done(request, f"The translation into {name_of(language)} was removed.", back)
        return step.done(request, "No word was changed, so there is no new version.", back)

    return step.show(
        request,
        f"{instrument}, in {name_of(language)}",
        form,
        act,
        back=back,
        check=check,
        template="instruments/reword.html",
        language=name_of(language),
        **_fill(request, instrument, form),
    )


def _fill(request: StaffRequest, instrument: Instrument, form: WordingForm) -> dict[str, Any]:
    """Fill the fields from a table or an earlier version, if asked to. Return what the page says of that."""
    if "upload" in request.POST:
        try:
            if not (file := request.FILES.get("file")):
                raise ValidationError("Choose the table's file.")
            form.fill_from_table(file.read(MAX_TRANSLATION_BYTES + 1))
        except ValidationError as refusal:
            errors = refusal.messages
            return {"table_errors": errors[:MAX_ERRORS_SHOWN], "more_errors": len(errors[MAX_ERRORS_SHOWN:])}
        return {"filled": "The table's words are shown below."}
    number = "" if form.is_bound else request.GET.get("from", "")
    if number == "nothing" and form.translation:
        form.fill_from_version(None)
        return {"filled": "The study's own translation has been taken out below.", "is_removing": True}
    if is_whole_number(number):
        usable = instrument.versions.filter(language=form.language, number__gte=instrument.original.number)
        form.fill_from_version(get_object_or_404(usable, number=number))
        return {"filled": f"The words of version {number} are shown below."}
    return {}


def _warn_of_gaps(request: StaffRequest, instrument: Instrument) -> None:
    for translation in _translations.of(instrument):
        name, missing, outdated = name_of(translation.language), translation.missing, translation.outdated
        if missing:
            count = f"{len(missing)} phrase{pluralize(missing, ' is,s are')}"
            messages.warning(request, f"In {name}, {count} not translated, and will be shown in English.")
        if outdated:
            count = f"{len(outdated)} phrase{pluralize(outdated)}"
            messages.warning(request, f"In {name}, check {count} whose original has been reworded.")
