"""Stores many participants, field values, devices and assignments at once, with their audit events."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError
from django.db.models import Model

from studies.access import audit
from studies.access.models import User
from studies.access.services import contradictions
from studies.access.services.contradictions import Contradiction
from studies.cohort.models import Assignment, Device, FieldValue, Participant
from studies.cohort.models.participants import CODE_TAKEN

_IN_ORDER: tuple[Any, ...] = (Participant, FieldValue, Device, Assignment)  # Each after what it points at.
_AT_ONCE = 1000


class Batch:
    """Gathers changes, and touches the database only in `write`.

    The caller has checked the user's access and the `_rules`, and holds the locks that single saves take.
    It sends no `changed` signal, so the caller also sees to what follows.
    """

    def __init__(self, user: User) -> None:
        self.user = user
        self._new: dict[type[Model], dict[int, Model]] = defaultdict(dict)
        self._changed: dict[type[Model], dict[int, Model]] = defaultdict(dict)
        self._events: list[tuple[audit.Happening, bool] | Contradiction] = []

    def save(self, row: Model, action: str, changes: audit.Changes, *, corrects: bool = False) -> None:
        """Note that a row is to be saved as it then is. If this `corrects` it, its event gets the reason."""
        if row.pk is None:
            self._new[type(row)][id(row)] = row
        else:
            self._changed[type(row)][row.pk] = row
        self._events.append((audit.Happening(action, row, changes, label=str(row)), corrects))

    def question(self, found: Iterable[Contradiction]) -> None:
        """Note contradictions for the history."""
        self._events += found

    def write(self, reason: str, *, confirmed: bool) -> None:
        """Store it all. Call it inside the transaction that holds the locks."""
        for model in _IN_ORDER:
            _insert(model, self._new[model].values())
            _update(model, self._changed[model].values())
        audit.record_all(self.user, (_happening(each, reason, confirmed) for each in self._events))


def _insert(model: Any, rows: Iterable[Model]) -> None:
    try:
        model.objects.bulk_create(rows, _AT_ONCE)
    except IntegrityError:
        if model is not Participant:
            raise
        raise ValidationError({"code": CODE_TAKEN}) from None  # Between the check and the write.


def _update(model: Any, rows: Iterable[Model]) -> None:
    """Update by inserting on a conflict, which is many times as fast as `bulk_update`."""
    fields = [each.name for each in model._meta.concrete_fields if not each.primary_key]
    model.objects.bulk_create(
        rows, _AT_ONCE, update_conflicts=True, update_fields=fields, unique_fields=["id"]
    )


def _happening(
    event: tuple[audit.Happening, bool] | Contradiction, reason: str, confirmed: bool
) -> audit.Happening:
    if isinstance(event, Contradiction):
        return contradictions.as_happening(event, confirmed=confirmed)
    happening, corrects = event
    return happening._replace(reason=reason) if corrects else happening
