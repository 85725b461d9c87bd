"""Notices when two people edit one record at once. The second is told, and neither's work is lost."""

import hashlib
from collections.abc import Iterable
from typing import Any

from django import forms
from django.db.models import Model, Q, QuerySet
from django.utils.datastructures import MultiValueDict

from studies.access import audit
from studies.access.forms import is_whole_number
from studies.access.models import AuditEvent, User
from studies.access.services import history
from studies.access.templatetags.onfeet import local_time

FIELD = "as_shown"


def etag(row: Model) -> str:
    """A quoted hash of a row's editable values, which changes whenever one of them does."""
    linked = [
        sorted(each.pk for each in field.value_from_object(row))
        for field in row._meta.many_to_many
        if field.editable
    ]
    linked += row.edited_with_it() if row.pk and hasattr(row, "edited_with_it") else []
    return f'"{_hash([audit.values(row), linked])}"'


def guard(form: Any, user: User, rows: Iterable[Model]) -> None:
    """Make a form that edits `rows` refuse to overwrite what someone else has changed meanwhile.

    Call it before the form is validated, in the transaction that saves it. The page carries a hash of each
    field as it was shown. If the record has changed since, the form comes back unsaved, with what was typed
    and the other person's values for the rest. Saving that then works.
    """
    subjects = Q(pk=None)
    for row in rows:
        subjects |= Q(model=audit.model_name(row), object_id=row.pk)
    events = AuditEvent.objects.restrict(user).filter(subjects)
    now = {name: _shown(form[name], form[name].initial) for name in form.fields}
    last = events.values_list("pk", flat=True).first() or 0
    form.as_shown = forms.HiddenInput().render(FIELD, " ".join([str(last), *map("=".join, now.items())]))

    seen, *hashes = form.data.get(FIELD, "").split(" ")
    then = {name: shown for name, _, shown in (each.partition("=") for each in hashes)}
    if not then or then == now:
        return
    form.data = _merged(form, then, now)
    since = events.filter(pk__gt=int(seen) if is_whole_number(seen) else last)
    form.add_error(None, _explanation(user, since))


def _merged(form: Any, then: dict[str, str], now: dict[str, str]) -> MultiValueDict:
    """The posted data, with the stored value in each field that only the other person changed."""
    data = form.data.copy()
    for name in now:
        is_new = name not in then  # The other person may have added a field, such as that of a new group.
        if is_new or (now[name] != then[name] and then[name] == _shown(form[name], form[name].data)):
            _fill(data, form[name])
    return data


def _explanation(user: User, since: QuerySet[AuditEvent]) -> list[str]:
    """Say why nothing was saved, and who changed what."""
    told = [
        f"{entry.who}, {local_time(entry.event.at, entry.event.site)}: {'; '.join(entry.changes)}"
        for entry in history.entries(user, since.select_related("user", "site").order_by("pk"))
        if entry.changes
    ]
    advice = "The form now has what you typed, and their changes to the rest. Check it, and save again."
    return ["Nothing was saved, because this was changed while you had it open.", *told, advice]


def _shown(field: forms.BoundField, value: Any) -> str:
    """Hash a field's value, alike whether it is the stored one or comes back from a browser."""
    if field.widget_type == "checkbox":
        return _hash(bool(value))
    return _hash(sorted(" ".join(text.split()) for text in _texts(field, value) if text))


def _texts(field: forms.BoundField, value: Any) -> list[str]:
    shown = field.field.widget.format_value(field.field.prepare_value(value))
    return [str(each or "") for each in (shown if isinstance(shown, list) else [shown])]


def _fill(data: MultiValueDict, field: forms.BoundField) -> None:
    """Put a field's stored value into the posted data, as a browser would send it."""
    if field.widget_type == "checkbox":
        data.setlist(field.html_name, ["on"] if field.initial else [])
    else:
        data.setlist(field.html_name, _texts(field, field.initial))


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
