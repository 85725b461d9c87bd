"""Writing the audit trail. Every change is recorded here, so here a study's lock is checked."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.db.models import Model
from django.utils import translation

from studies.access.models import AuditEvent, Site, Study, User

Changes = dict[str, list[Any]]
ALLOWED_WHILE_LOCKED = (
    *("download", "export", "release", "discard", "lock", "unlock", "revoke"),
    *("send", "stop_emails"),  # An e-mail that was on its way when the lock came, and a wish for no more.
)


class StudyLocked(PermissionDenied):
    """Raised on an attempt to change something in a locked study."""


def record(
    user: User | None,
    action: str,
    subject: Model,
    changes: Changes | None = None,
    reason: str = "",
    *,
    site: Site | None = None,
) -> AuditEvent:
    """Append an event about `subject`, at its own site or else at `site`, or raise `StudyLocked`.

    Call it inside the transaction that makes the change, so that a refusal undoes the change.
    A download is recorded through `services.downloads`, which also notes what it held.
    """
    site = subject if isinstance(subject, Site) else getattr(subject, "site", site)
    if isinstance(subject, Site) and action not in ("download", "export"):
        site = None  # Its settings are the study's business, and an event must not keep it from deletion.
    study_id = subject.pk if isinstance(subject, Study) else (site or subject).study_id  # type: ignore[attr-defined]
    if action not in ALLOWED_WHILE_LOCKED:
        require_unlocked(study_id)
    is_participant = model_name(subject) == "participant"
    participant_id = subject.pk if is_participant else getattr(subject, "participant_id", None)
    whose = {"study_id": study_id, "site": site, "participant_id": participant_id}
    with translation.override(settings.LANGUAGE_CODE):  # A participant's language may be active.
        event = _event(user, action, subject, changes, reason=reason, **whose)
        event.save()
    return event


def record_each(user: User, action: str, subjects: Sequence[Any], changes: Changes | None = None) -> None:
    """Do as `record` does, in a few queries, for many rows that each have a site and a participant."""
    if action not in ALLOWED_WHILE_LOCKED:
        for study_id in {each.site.study_id for each in subjects}:
            require_unlocked(study_id)
    events = []
    for each in subjects:
        whose = {"study_id": each.site.study_id, "site": each.site, "participant_id": each.participant_id}
        events.append(_event(user, action, each, changes, **whose))
    AuditEvent.objects.bulk_create(events)


def record_account(
    user: User | None, action: str, subject_user: User, changes: Changes | None = None
) -> None:
    """Record a login or a change to an account, as one event in each of its studies, locked or not."""
    for study_id in subject_user.memberships.values_list("study", flat=True):
        _event(user, action, subject_user, changes, study_id=study_id).save()


def require_unlocked(study_id: int) -> None:
    """Raise `StudyLocked` if the study is locked.

    A lead who is locking it at this moment waits until this transaction has ended.
    """
    share = " FOR SHARE" if connection.vendor == "postgresql" else ""  # SQLite has one writer anyway.
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT locked FROM access_study WHERE id = %s{share}", [study_id])
        if cursor.fetchone()[0]:
            raise StudyLocked("This study is locked, so nothing in it can change. Ask its lead to unlock it.")


def model_name(subject: Model | type[Model]) -> str:
    """The name under which events refer to a model. A proxy has its concrete model's name."""
    return str(subject._meta.concrete_model._meta.model_name)  # type: ignore[union-attr]


def values(instance: Model) -> dict[str, Any]:
    """A row's editable fields and their values, with ids for foreign keys."""
    fields = instance._meta.concrete_fields
    return {f.name: f.value_from_object(instance) for f in fields if f.editable and not f.primary_key}


def difference(old: dict[str, Any], new: dict[str, Any]) -> Changes:
    """The fields that differ, each with its old and its new value."""
    return {name: [old.get(name), new.get(name)] for name in old | new if old.get(name) != new.get(name)}


def _event(
    user: User | None, action: str, subject: Model, changes: Changes | None, **more: Any
) -> AuditEvent:
    return AuditEvent(
        user=user,
        action=action,
        model=model_name(subject),
        object_id=subject.pk,
        label=str(subject),
        changes=changes or {},
        **more,
    )
