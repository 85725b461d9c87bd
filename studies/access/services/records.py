"""Writes to what people type in: studies, sites and memberships, and later apps' plain records too.

Each raises `ValidationError` for bad values and `PermissionDenied` for the wrong user or a locked study.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import ProtectedError, QuerySet
from django.dispatch import Signal

from studies.access import audit
from studies.access.models import Membership, Site, Study, User
from studies.access.scoping import AT_EVERY_SITE, Action, Role, Scoped

S = TypeVar("S", bound=Scoped)
ROLES_RISING = [Role.ANALYST, Role.MONITOR, Role.COORDINATOR, Role.DATA_MANAGER, Role.LEAD]

# Sent inside the transaction, with `user`, `instance` and `changes`, so that a later app can enqueue
# what follows from a change without this one importing it.
changed = Signal()


def require(user: User, action: Action, instance: Scoped) -> None:
    """Raise `PermissionDenied` unless the user may take `action` on this row."""
    if not type(instance).objects.restrict(user, action).filter(pk=instance.pk).exists():
        raise PermissionDenied("Your role in this study does not allow that.")


def lock_row(instance: Scoped) -> None:
    """Make others who lock this row wait until the transaction ends. SQLite has one writer anyway.

    A site's data is locked only to be changed, so a locked study refuses here, even what is not audited.
    """
    list(type(instance).objects.select_for_update(no_key=True).filter(pk=instance.pk).values("pk"))
    site = instance if isinstance(instance, Site) else getattr(instance, "site", None)
    if site:
        audit.require_unlocked(site.study_id)


def lock_and_reload(instance: S) -> S:
    """Lock a row until the transaction ends, and reload it in place."""
    locking: QuerySet[Any] = type(instance).objects.select_for_update(no_key=True)
    instance.refresh_from_db(from_queryset=locking)
    return instance


@transaction.atomic
def save(user: User, instance: S, action: str = "", reason: str = "") -> S:
    """Validate, save and audit a new or changed row.

    An `action`, such as `withdraw`, names the event. Only a save with one may move the row to another site.
    """
    old = _stored(user, instance, may_move=bool(action))
    instance.full_clean()
    instance.save()
    require(user, instance.write_action, instance)
    _announce(user, action or ("change" if old else "create"), instance, old, audit.values(instance), reason)
    return instance


@transaction.atomic
def delete(user: User, instance: Scoped, action: str = "delete") -> None:
    """Delete a row that nothing depends on. To `revoke` access is possible in a locked study too."""
    action = "revoke" if isinstance(instance, Membership) else action
    _announce(user, action, instance, _stored(user, instance), {})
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
def save_study(user: User, study: Study, reason: str = "") -> Study:
    """Change, lock or unlock a study, or create one: a superuser may, and becomes its lead."""
    old = _stored(user, study)
    if not old and not user.is_superuser:
        raise PermissionDenied("Only a superuser can create a study.")
    study.full_clean()
    if study.require_second_factor and not user.has_second_factor:
        raise ValidationError("Set up your own second factor first, under Account. This would shut you out.")
    # Other changes are made while it is open: after unlocking, or before locking.
    was_locked, locked = old.get("locked", False), study.locked
    if was_locked and not locked and not reason.strip():
        raise ValidationError({"reason": "Say why the study is being unlocked."})
    study.locked = was_locked and locked
    study.save()
    if not old:
        Membership.objects.create(study=study, user=user, role=Role.LEAD)
    _announce(user, "change" if old else "create", study, old, audit.values(study) | {"locked": was_locked})
    if locked != was_locked:
        study.locked = locked
        study.save()
        audit.record(user, "lock" if locked else "unlock", study, {"locked": [was_locked, locked]}, reason)
    return study


@transaction.atomic
def save_membership(user: User, membership: Membership, sites: Iterable[Site]) -> Membership:
    """Add or change a membership and its sites. The study must keep a lead."""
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
    if not old:
        action = "create"
    elif _only_takes_away(old, new):
        action = "revoke"  # Which a locked study allows.
    else:
        action = "change"
    _announce(user, action, membership, old, new)
    return membership


def _only_takes_away(old: dict[str, Any], new: dict[str, Any]) -> bool:
    no_new_site = old["role"] in AT_EVERY_SITE or set(new["sites"]) <= set(old["sites"])
    no_higher = ROLES_RISING.index(new["role"]) <= ROLES_RISING.index(old["role"])
    return old["user"] == new["user"] and no_new_site and no_higher


def _stored(user: User, instance: Scoped, *, may_move: bool = False) -> dict[str, Any]:
    """Check that `user` may write the row, lock it, and return its stored values. A new row has none."""
    if instance._state.adding:
        return {}
    require(user, instance.write_action, instance)
    lock_row(instance)
    old, new = audit.values(type(instance).objects.get(pk=instance.pk)), audit.values(instance)
    for owner in ("study", "site", "participant"):
        if old.get(owner) != new.get(owner) and not (may_move and owner == "site"):
            raise ValidationError(f"The {owner} cannot be changed. Add a new {instance._meta.verbose_name}.")
    return old


def _announce(
    user: User, action: str, instance: Scoped, old: dict[str, Any], new: dict[str, Any], reason: str = ""
) -> None:
    """Record an audit event and send `changed`, unless nothing changed and no reason was given."""
    if (changes := audit.difference(old, new)) or reason:
        audit.record(user, action, instance, changes, reason)
        changed.send(type(instance), user=user, instance=instance, changes=changes)


def _require_a_lead(study: Study) -> None:
    if not study.memberships.filter(role=Role.LEAD).exists():
        raise ValidationError("A study needs a lead. Make someone else its lead first.")
