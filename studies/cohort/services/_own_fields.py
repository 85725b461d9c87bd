"""Defines a study's own participant fields and consent options. What has data is retired, never deleted."""

from collections.abc import Iterable
from typing import TypeVar

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access.models import User
from studies.access.services import records
from studies.access.services.contradictions import Contradiction, question
from studies.cohort.models import ConsentOption, FieldChoice, ParticipantField
from studies.cohort.services import _contradiction_texts as texts

Definition = TypeVar("Definition", ParticipantField, FieldChoice, ConsentOption)


@transaction.atomic
def save(user: User, row: Definition) -> Definition:
    """Add or change a field, a choice or an option. New words for one that has data are questioned."""
    was = type(row).objects.filter(pk=row.pk).first()
    records.save(user, row)
    if was and was.label != row.label and row.is_used:
        question(user, Contradiction(row, texts.reworded_with_data(old=was.label, new=row.label)))
    return row


@transaction.atomic
def save_field(user: User, field: ParticipantField, choices: Iterable[FieldChoice] = ()) -> ParticipantField:
    """Save a field with these new or changed choices. One without a label is deleted."""
    save(user, field)
    for choice in choices:
        choice.field = field
        if choice.label:
            save(user, choice)
        else:
            choice.refresh_from_db()
            delete(user, choice)
    if field.kind != field.Kind.CHOICE:
        for left_over in field.choices.all():  # Its kind was changed, before it had any data.
            delete(user, left_over)
    elif not field.choices.exists():
        raise ValidationError({"choices": "Give the choices."})
    return field


@transaction.atomic
def delete(user: User, row: Definition) -> None:
    """Delete a field, a choice or an option that nobody has a value for."""
    records.require(user, "design", row)
    records.lock_row(row)
    if row.is_used:
        raise ValidationError(
            f"“{row}” cannot be deleted, because participants have it on record. "
            "Retire it instead: it is then no longer offered, and what was entered stays."
        )
    records.delete(user, row)


def choices_offering(field: ParticipantField, labels: Iterable[str]) -> list[FieldChoice]:
    """The field's choices, unsaved, as they must be for just these to be offered. The others are retired."""
    wanted = {label.casefold(): label for label in labels}
    known = list(field.choices.all()) if field.pk else []
    for choice in known:
        choice.retired = wanted.pop(choice.label.casefold(), None) is None
    return [*known, *(FieldChoice(label=label) for label in wanted.values())]
