"""Writes to what people type in: studies, sites and memberships, and later apps' plain records too.

Each raises `ValidationError` for bad values and `PermissionDenied` for the wrong user or a locked study.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import ProtectedError
from django.dispatch import Signal

from studies.access import audit
from studies.access.models import Membership, Site, Study, User
from studies.access.scoping import Action, Role, Scoped

S = TypeVar("S", bound=Scoped)

# Sent inside the transaction, with `user`, `instance` and `changes`, so that a later app can enqueue
# what follows from a change without this one importing it.
changed = Signal()


def require(user: User, action: Action, instance: Scoped) -> None:
    if not type(instance).objects.restrict(user, action).filter(pk=instance.pk).exists():
        raise PermissionDenied("Your role in this study does not allow that.")


def lock_row(instance: Scoped) -> None:
    """Make others who lock this row wait until the transaction ends. SQLite has one writer anyway."""
    list(type(instance).objects.select_for_update(no_key=True).filter(pk=instance.pk).values("pk"))


@transaction.atomic
def save(user: User, instance: S) -> S:
    """Create or change a site, participant, device or assignment."""
    old = _stored(user, instance)
    instance.full_clean()
    instance.save()
    require(user, instance.write_action, instance)
    _announce(user, "change" if old else "create", instance, old, audit.values(instance))
    return instance


@transaction.atomic
def delete(user: User, instance: Scoped) -> None:
    """Delete a row that nothing depends on."""
    _announce(user, "delete", instance, _stored(user, instance), {})
    try:
        instance.delete()
    except ProtectedError as error:
        kinds = sorted({str(row._meta.verbose_name_plural) for row in error.protected_objects})
        raise ValidationError(
            f"{instance} cannot be deleted, because it has {' and '.join(kinds)}."
        ) from None
    if isinstance(instance, Membership):
        _require_a_lead(instance.study)


@transaction.atomic
def save_study(user: User, study: Study) -> Study:
    """Change a study, or create one: a superuser may, and becomes its lead."""
    old = _stored(user, study)
    if not old and not user.is_superuser:
        raise PermissionDenied("Only a superuser can create a study.")
    study.full_clean()
    # Other changes are made while it is open: after unlocking, or before locking.
    was_locked, locked = old.get("locked", False), study.locked
    study.locked = was_locked and locked
    study.save()
    if not old:
        Membership.objects.create(study=study, user=user, role=Role.LEAD)
    _announce(user, "change" if old else "create", study, old, audit.values(study) | {"locked": was_locked})
    if locked != was_locked:
        study.locked = locked
        study.save()
        audit.record(user, "lock" if locked else "unlock", study, {"locked": [was_locked, locked]})
    return study


@transaction.atomic
def save_membership(user: User, membership: Membership, sites: Iterable[Site]) -> Membership:
    require(user, "manage", membership.study)
    sites = list(sites)
    if any(site.study_id != membership.study_id for site in sites):
        raise ValidationError({"sites": "Choose sites of this study only."})
    old = _stored(user, membership)
    if old:
        old["sites"] = sorted(site.pk for site in membership.sites.all())
    membership.full_clean()
    membership.save()
    membership.sites.set(sites)
    _require_a_lead(membership.study)
    new = audit.values(membership) | {"sites": sorted(site.pk for site in sites)}
    _announce(user, "change" if old else "create", membership, old, new)
    return membership


def _stored(user: User, instance: Scoped) -> dict[str, Any]:
    """The values that a write by `user` would replace: none for a new row."""
    if instance._state.adding:
        return {}
    require(user, instance.write_action, instance)
    lock_row(instance)
    old, new = audit.values(type(instance).objects.get(pk=instance.pk)), audit.values(instance)
    for owner in ("study", "site", "participant"):
        if old.get(owner) != new.get(owner):
            raise ValidationError(f"The {owner} cannot be changed. Add a new {instance._meta.verbose_name}.")
    return old


def _announce(user: User, action: str, instance: Scoped, old: dict[str, Any], new: dict[str, Any]) -> None:
    if changes := audit.difference(old, new):
        audit.record(user, action, instance, changes)
        changed.send(type(instance), user=user, instance=instance, changes=changes)


def _require_a_lead(study: Study) -> None:
    if not study.memberships.filter(role=Role.LEAD).exists():
        raise ValidationError("A study needs a lead. Make someone else its lead first.")
