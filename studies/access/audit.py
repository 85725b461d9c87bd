"""The one function that writes the audit trail, and so the one place that checks a study's lock."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Model

from studies.access.models import AuditEvent, Site, Study, User

Changes = dict[str, list[Any]]
ALLOWED_WHILE_LOCKED = ("download", "lock", "unlock")


class StudyLocked(PermissionDenied):
    pass


def record(user: User | None, action: str, subject: Model, changes: Changes | None = None) -> None:
    """Call inside the transaction that makes the change, so that a refusal undoes it."""
    site: Site | None = getattr(subject, "site", None)
    study_id = subject.pk if isinstance(subject, Study) else (site or subject).study_id  # type: ignore[attr-defined]
    if action not in ALLOWED_WHILE_LOCKED and Study.objects.filter(pk=study_id, locked=True).exists():
        raise StudyLocked("This study is locked, so nothing in it can change. Ask its lead to unlock it.")
    model = str(subject._meta.concrete_model._meta.model_name)  # type: ignore[union-attr]
    AuditEvent.objects.create(
        user=user,
        study_id=study_id,
        site=site,
        participant_id=subject.pk if model == "participant" else getattr(subject, "participant_id", None),
        action=action,
        model=model,
        object_id=subject.pk,
        label=str(subject),
        changes=changes or {},
    )


def values(instance: Model) -> dict[str, Any]:
    """What a person can set on a row."""
    fields = instance._meta.concrete_fields
    return {f.name: f.value_from_object(instance) for f in fields if f.editable and not f.primary_key}


def difference(old: dict[str, Any], new: dict[str, Any]) -> Changes:
    return {name: [old.get(name), new.get(name)] for name in old | new if old.get(name) != new.get(name)}
