"""Writing the audit trail. Every change is recorded here, so here a study's lock is checked."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection
from django.db.models import Model
from django.utils import timezone, translation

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


class Happening(NamedTuple):
    """One event for `record_all`. Its subject has a site, which is already loaded."""

    action: str
    subject: Any
    changes: Changes | None = None
    reason: str = ""
    label: str = ""  # The subject's name, if that is known already or has changed since.


def record_all(user: User | None, happenings: Iterable[Happening]) -> None:
    """Do as `record` does for each of these, in their order, with one statement."""
    at, rows, must_be_open = connection.ops.adapt_datetimefield_value(timezone.now()), [], set()
    encode, user_id = DjangoJSONEncoder().encode, user.pk if user else None
    with translation.override(settings.LANGUAGE_CODE):
        for action, subject, changes, reason, label in happenings:
            site, model = subject.site, model_name(subject)
            if action not in ALLOWED_WHILE_LOCKED:
                must_be_open.add(site.study_id)
            whose = subject.pk if model == "participant" else getattr(subject, "participant_id", None)
            what = (action, model, subject.pk, label or str(subject), encode(changes or {}), reason)
            rows.append((at, user_id, site.study_id, site.pk, whose, *what, False))
    for study_id in must_be_open:
        require_unlocked(study_id)
    # Plain SQL, since `bulk_create` takes five times as long, and others wait while an import is written.
    with connection.cursor() as cursor:
        cursor.executemany(
            "INSERT INTO access_auditevent (at, user_id, study_id, site_id, participant_id, action, model, "
            f"object_id, label, changes, reason, erased) VALUES ({', '.join(['%s'] * 12)})",
            rows,
        )


def record_each(user: User, action: str, subjects: Sequence[Any], changes: Changes | None = None) -> None:
    """Record the same action and changes for many rows."""
    record_all(user, (Happening(action, each, changes) for each in subjects))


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
