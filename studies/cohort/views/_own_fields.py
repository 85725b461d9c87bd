"""The pages that define a study's own fields and consent options, and that correct a past value."""

from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from studies.access.admin_site import StaffRequest, showing_refusal
from studies.access.models import Study
from studies.access.services import edit_conflicts, records
from studies.cohort.forms._own_fields import ConsentOptionForm, ParticipantFieldForm
from studies.cohort.forms._participant import FieldValueForm
from studies.cohort.models import ConsentOption, FieldValue, ParticipantField
from studies.cohort.services import _field_values, _own_fields
from studies.cohort.views import step

_TEMPLATE = "cohort/deletable_step.html"


def add_field(request: StaffRequest, pk: int) -> HttpResponse:
    return _field_page(request, ParticipantField(study=step.find(request, Study, pk, "design")))


def change_field(request: StaffRequest, pk: int) -> HttpResponse:
    return _field_page(request, step.find(request, ParticipantField, pk, "design"))


def add_option(request: StaffRequest, pk: int) -> HttpResponse:
    return _option_page(request, ConsentOption(study=step.find(request, Study, pk, "design")))


def change_option(request: StaffRequest, pk: int) -> HttpResponse:
    return _option_page(request, step.find(request, ConsentOption, pk, "design"))


@transaction.atomic
def correct_value(request: StaffRequest, pk: int) -> HttpResponse:
    row = records.lock_and_reload(step.find(request, FieldValue, pk))
    back = step.page_of(row.participant)
    if "delete" in request.POST:
        return _delete(request, lambda: _field_values.remove(request.user, row), back)
    form = FieldValueForm(step.posted(request), row)
    edit_conflicts.guard(form, request.user, [row])

    def act(**answer: Any) -> HttpResponse:
        _field_values.correct(request.user, row, **answer)
        return step.done(request, f"{row} was corrected.", back)

    lede = "This is for a mistake. If the value has changed since, change their details instead."
    return step.show(
        request, f"Correct {row}", form, act, back=back, lede=lede, template=_TEMPLATE, may_delete=True
    )


def _field_page(request: StaffRequest, field: ParticipantField) -> HttpResponse:
    lede = "Staff fill it in with a participant's details. Exports give each day the value that it had then."
    return _define(request, field, ParticipantFieldForm, _own_fields.save_field, lede)


def _option_page(request: StaffRequest, option: ConsentOption) -> HttpResponse:
    lede = "It is asked with each consent from now on. Earlier consents show it as not asked."
    return _define(request, option, ConsentOptionForm, _own_fields.save, lede)


@transaction.atomic
def _define(
    request: StaffRequest, row: Any, form_class: Any, save: Callable[..., object], lede: str
) -> HttpResponse:
    is_new, noun = row.pk is None, row._meta.verbose_name
    back = reverse("admin:cohort_protocol", args=[row.study_id])
    if not is_new:
        records.lock_and_reload(row)
        if "delete" in request.POST:
            return _delete(request, lambda: _own_fields.delete(request.user, row), back)
    title, may_delete = (f"Add a {noun}", False) if is_new else (str(row), not row.is_used)
    form = form_class(step.posted(request), row)
    edit_conflicts.guard(form, request.user, [] if is_new else [row, *getattr(form, "known", [])])

    def act(**answer: Any) -> HttpResponse:
        save(request.user, row, **answer)
        return step.done(request, f"The {noun} was saved.", back)

    return step.show(
        request, title, form, act, back=back, lede=lede, template=_TEMPLATE, may_delete=may_delete
    )


def _delete(request: StaffRequest, delete: Callable[[], None], back: str) -> HttpResponse:
    with showing_refusal(request):
        delete()
        return step.done(request, "It was deleted.", back)
    return redirect(request.path)
