"""The values of a study's own fields. A change adds one from a date, and a correction replaces one."""

import datetime as dt
from collections.abc import Mapping

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery

from studies.access import audit
from studies.access.models import User
from studies.access.services import records
from studies.cohort.models import FieldChoice, FieldValue, Participant, ParticipantField, today
from studies.cohort.models._own_fields import Entered


@transaction.atomic
def set_values(
    user: User,
    participant: Participant,
    values: Mapping[ParticipantField, Entered],
    *,
    changed_on: dt.date | None = None,
    is_correction: bool = False,
) -> None:
    """Give these fields their present values.

    One that differs from the record either `changed_on` a date, so that earlier days keep the old value, or
    `is_correction` of the latest. A field's first value needs neither, and then holds from the start.
    """
    records.require(user, "change", participant)
    records.lock_row(participant)
    if changed_on and is_correction:
        raise ValidationError({"changed_on": "Give a date for a change, and none for a correction."})
    latest = latest_values(participant)
    for field, entered in values.items():
        was = latest.get(field.pk)
        if entered == (was.entered if was else None):
            continue
        _require_offered(participant, field, entered)
        if was and not (changed_on or is_correction):
            ask = "Give the date on which it changed, or say that this is a correction."
            raise ValidationError({"changed_on": f"{field} is on record as {was.shown or 'empty'}. {ask}"})
        if was and changed_on and was.from_date and changed_on < was.from_date:
            fix = "Give a later date, or correct the earlier values on their page."
            raise ValidationError({"changed_on": f"{field} last changed on {was.from_date}. {fix}"})
        if was and changed_on in (None, was.from_date):
            correct(user, was, entered, was.from_date)
        else:
            row = FieldValue(participant=participant, field=field)
            _store(row, entered, changed_on)
            changes: audit.Changes = {"value": [was.shown if was else None, row.shown]}
            audit.record(user, "change", row, changes | audit.difference({}, {"from_date": changed_on}))


@transaction.atomic
def correct(user: User, row: FieldValue, entered: Entered, from_date: dt.date | None) -> None:
    """Put right a value, or the date from which it held."""
    records.require(user, "change", row)
    records.lock_row(row.participant)
    if entered is None and not row.participant.field_values.filter(field=row.field_id).exclude(pk=row.pk):
        remove(user, row)
        return
    old = _audited(records.lock_and_reload(row))
    _store(row, entered, from_date)
    if changes := audit.difference(old, _audited(row)):
        audit.record(user, "correct", row, changes)


@transaction.atomic
def remove(user: User, row: FieldValue) -> None:
    """Delete a value that never held. The one before it then holds in its place."""
    records.require(user, "change", row)
    records.lock_row(row.participant)
    audit.record(user, "delete", row, audit.difference(_audited(row), {}))
    row.delete()


def latest_values(participant: Participant) -> dict[int, FieldValue]:
    """Their present values, by field id. It makes no query if they were prefetched with their choices."""
    return {each.field_id: each for each in participant.field_values.all()}


def having(participants: QuerySet[Participant], choice: FieldChoice) -> QuerySet[Participant]:
    """Those who have this choice now."""
    newest_first = FieldValue.objects.filter(participant=OuterRef("pk"), field=choice.field_id).reverse()
    present = f"present_choice_{choice.field_id}"
    return participants.alias(**{present: Subquery(newest_first.values("choice")[:1])}).filter(
        **{present: choice.pk}
    )


def _require_offered(participant: Participant, field: ParticipantField, entered: Entered) -> None:
    if field.study_id != participant.study_id:
        raise ValidationError(f"{field} is a field of another study. Leave it empty.")
    for each in (field, entered):
        if isinstance(each, ParticipantField | FieldChoice) and each.retired:
            raise ValidationError(
                f"“{each}” is retired. The lead or a data manager can offer it again, in the protocol."
            )


def _store(row: FieldValue, entered: Entered, from_date: dt.date | None) -> None:
    if from_date and from_date > today(row.site) and from_date != row.from_date:
        raise ValidationError("That date is in the future. Record the change once it has happened.")
    row.entered, row.from_date = entered, from_date
    try:
        row.full_clean()
    except ValidationError as error:
        raise ValidationError(f"{row.field}: {' '.join(error.messages)}") from None
    row.save()


def _audited(row: FieldValue) -> dict[str, object]:
    return {"value": row.shown, "from_date": row.from_date}
