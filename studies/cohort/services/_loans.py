"""Lends a device to another site of its study, and gives it back.

A lent device's `site` is the borrower, so all that goes by that site follows it. `lent_by` is its owner.
"""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, Q

from analysis.core._codes import code_key
from studies.access import audit
from studies.access.models import Site, User
from studies.access.services import records
from studies.cohort.models import Device
from studies.cohort.services import _rules


@transaction.atomic
def lend(user: User, device: Device, *, site: Site) -> None:
    """Lend a device to `site`. Like a transfer, it takes someone who works at both."""
    records.require(user, "change", device)
    if not Site.objects.restrict(user, "change").filter(study=device.site.study_id).contains(site):
        raise ValidationError({"site": "Choose a site of the same study at which you work too."})
    _lock(device, site)
    require_can_lend(device)
    if site == device.site:
        raise ValidationError({"site": f"It is at {site} already."})
    # Imports find a device by this key, and a label must be unambiguous to whoever holds both.
    theirs = Device.objects.filter(Q(site=site) | Q(lent_by=site), kind=device.kind)
    if any(code_key(each) == code_key(device.serial) for each in theirs.values_list("serial", flat=True)):
        raise ValidationError(
            f"{site} has its own {device.kind} with this serial. Relabel one of the two, "
            "and change its serial on its page first."
        )
    device.borrowers.add(site)
    _move(user, device, site, lent_by=device.site, actions=("lend", "borrow"))


@transaction.atomic
def give_back(user: User, device: Device) -> None:
    """Record that a lent device is back with its owner. Either site may."""
    if not Device.objects.to_give_back(user).contains(device):
        records.require(user, "change", device)
    owner = device.owner
    _lock(device, owner)
    require_can_give_back(device)
    _move(user, device, owner, lent_by=None, actions=("give_back", "get_back"))


def studies_to_lend_in(user: User) -> set[int]:
    """The ids of the studies in which the user works at more than one site."""
    by_study = Site.objects.restrict(user, "change").order_by().values("study").annotate(sites=Count("pk"))
    return {each["study"] for each in by_study if each["sites"] > 1}


def require_can_lend(device: Device) -> None:
    if device.lent_by:
        raise ValidationError(f"It is on loan from {device.lent_by} to {device.site}. End that loan first.")
    _rules.require_not_out(device)
    if device.condition in (Device.State.RETIRED, Device.State.MISSING):
        raise ValidationError(f"It is {device.condition}. If that is no longer so, change its state first.")


def require_can_give_back(device: Device) -> None:
    if not device.lent_by:
        raise ValidationError("It is not on loan.")
    if device.state == Device.State.OUT:
        raise ValidationError(
            f"It is out with a participant. {device.site} must take it back or swap it first."
        )


def _lock(device: Device, to: Site) -> None:
    """Lock both sites, as every write to their devices does, and read the device afresh."""
    here = device.site
    for site in sorted({here, to}, key=lambda each: each.pk):
        records.lock_row(site)
    device.refresh_from_db()
    vars(device).pop("state", None)
    if device.site != here:
        raise ValidationError("It has just moved to another site.")


def _move(user: User, device: Device, to: Site, *, lent_by: Site | None, actions: tuple[str, str]) -> None:
    """Move it, with an event in the history of each site. Neither can look up the other's name later."""
    left, arrived = actions
    origin = device.site
    audit.record(user, left, device, {"to": [None, to.name]})
    device.site, device.lent_by = to, lent_by
    device.save(update_fields=["site", "lent_by"])
    audit.record(user, arrived, device, {"from": [None, origin.name]})
