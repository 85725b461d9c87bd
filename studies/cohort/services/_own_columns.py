"""A study's own participant fields and consent options as columns, read for many people at once."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable

from django.db import DEFAULT_DB_ALIAS
from django.db.models import QuerySet

from analysis.columns.column import NO_YES, Column, Row
from studies.access.models import Study
from studies.cohort.models import Consent, ConsentOption, FieldValue, ParticipantField

Kind = ParticipantField.Kind
_TYPES: dict[str, type] = {
    Kind.CHOICE: str,
    Kind.NUMBER: float,
    Kind.DATE: dt.date,
    Kind.YES_NO: int,
    Kind.TEXT: str,
}


class FieldHistory:
    """Each participant's fields on any date. The caller restricts `values`. It takes three queries."""

    def __init__(self, study: Study, values: QuerySet[FieldValue]) -> None:
        # Not `study.participant_fields`, which refuses to tie an export's snapshot to the live study.
        of_study = ParticipantField.objects.using(values.db).filter(study=study.pk)
        fields = of_study.prefetch_related("choices").in_bulk()
        self.columns = tuple(_column(each) for each in fields.values())
        self._oldest_first: dict[int, list[tuple[dt.date, str, object]]] = defaultdict(list)
        ordered = values.filter(field__in=fields).order_by(*FieldValue._meta.ordering or ())
        for each in ordered.select_related("choice"):
            cell = int(each.value) if isinstance(each.value, bool) else each.value
            entry = (each.from_date or dt.date.min, fields[each.field_id].column, cell)
            self._oldest_first[each.participant_id].append(entry)

    def on(self, participant_id: int, date: dt.date = dt.date.max) -> Row:
        """A cell for each of `columns`: the value that held on that date, or else the latest."""
        held = {
            name: cell for since, name, cell in self._oldest_first.get(participant_id, ()) if since <= date
        }
        return {column.name: held.get(column.name) for column in self.columns}


class ConsentAnswers:
    """The answers to a study's own consent options. It takes one query."""

    def __init__(self, study: Study, database: str = DEFAULT_DB_ALIAS) -> None:
        self._options = list(ConsentOption.objects.using(database).filter(study=study.pk))
        self.columns = tuple(
            Column(each.column, int, "0 or 1", f"{each.label} Empty if it was not asked.", NO_YES)
            for each in self._options
        )

    def of(self, consent: Consent | None) -> Row:
        """A cell for each of `columns`."""
        answers = consent.options if consent else {}
        return {
            each.column: int(answers[each.name]) if each.name in answers else None for each in self._options
        }


def _column(field: ParticipantField) -> Column:
    choices: Iterable[tuple[object, str]] = ((each.label, each.label) for each in field.choices.all())
    return Column(
        field.column,
        _TYPES[field.kind],
        "0 or 1" if field.kind == Kind.YES_NO else "",
        field.label,
        NO_YES if field.kind == Kind.YES_NO else dict(choices),
        privacy="keep" if field.in_deidentified else "drop",
    )
