"""The devices at a user's sites, found by their serials."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db.models import Q

from analysis.core._codes import code_key, look_up
from analysis.files.tables import quoted
from studies.cohort.models import Assignment, Device
from studies.imports.services._cohort._past import Past, Removal
from studies.imports.services._cohort._plan import CohortPlan

Key = tuple[int, str, str]  # A site, a kind, and the `code_key` of a serial.
_COLUMNS = [each.attname for each in Device._meta.concrete_fields]


class Inventory:
    """Reads every serial, since their keys are not stored, but makes a `Device` only of those in use."""

    def __init__(self, plan: CohortPlan) -> None:
        self._sites, self._made = plan.sites, dict[int, Device]()
        mine = Device.objects.restrict(plan.user).known_at(list(plan.sites))
        self._rows = {row.id: row for row in mine.values_list(*_COLUMNS, named=True)}
        self._ids: dict[tuple[int, str], dict[str, list[int]]] = defaultdict(dict)
        self._borrowed: dict[tuple[int, str], dict[str, list[int]]] = defaultdict(dict)
        for row in self._rows.values():
            for site_id in filter(None, (row.site_id, row.lent_by_id)):  # Its owner knows a lent one too.
                self._ids[site_id, row.kind].setdefault(code_key(row.serial), []).append(row.id)
        loans = Device.borrowers.through.objects.filter(device__in=mine).values_list("device", "site")
        self._ever_lent: set[int] = set()
        for pk, site_id in loans:  # A past borrower's files name it too, unless it has a namesake by now.
            row = self._rows[pk]
            self._ever_lent.add(pk)
            self._borrowed[site_id, row.kind].setdefault(code_key(row.serial), [pk])

    def __getitem__(self, pk: int) -> Device:
        if pk not in self._made:
            self._made[pk] = device = Device.from_db("default", _COLUMNS, self._rows[pk])
            if device.site_id in self._sites:
                device.site = self._sites[device.site_id]
        return self._made[pk]

    def ids(self, site_id: int, kind: str, cell: str) -> list[int]:
        return look_up(cell, self._ids[site_id, kind]) or look_up(cell, self._borrowed[site_id, kind]) or []

    def out_elsewhere(self, device: Device, assignment: Assignment) -> Assignment | None:
        """Find a hand-out of this device at another site that overlaps this one."""
        held = self._lent_and_held.get(device.pk, ())
        return next(
            (each for each in held if each.site_id != assignment.site_id and each.overlaps(assignment)), None
        )

    @cached_property
    def _lent_and_held(self) -> dict[int, list[Assignment]]:
        """The hand-outs, at any site, of each device that was ever lent."""
        found = defaultdict(list)
        holding = Q(
            *[(f"{field}__in", self._ever_lent) for field in Assignment.DEVICE_FIELDS], _connector=Q.OR
        )
        for each in Assignment.objects.filter(holding):
            for field in Assignment.DEVICE_FIELDS:
                found[getattr(each, f"{field}_id")].append(each)
        return found

    def find(self, site_id: int, kind: str, cell: str) -> Device | None:
        """Return the one device with this serial, leading zeros aside."""
        alike = [self[pk] for pk in self.ids(site_id, kind, cell)]
        if len(alike) > 1:
            both = " or ".join(device.serial for device in alike)
            raise ValidationError(f"{quoted(cell)} could be {both}. Rename one under Devices.")
        return alike[0] if alike else None


def former_serials(past: Past, wanted: Collection[Key]) -> dict[Key, Removal]:
    """Find which of these were devices that staff have renamed, deleted or given another kind."""

    def key(removal: Removal) -> Key:
        kind, serial = _before(removal)
        return removal.site_id, kind, code_key(serial)

    return past.removals("device", ["serial", "kind"], key, wanted)


def about_device(removal: Removal) -> str:
    was = " ".join(_before(removal))
    return (
        f"Staff deleted the {was}." if removal.is_deletion else f"Staff changed the {was} to {removal.label}."
    )


def _before(removal: Removal) -> tuple[str, str]:
    """The kind and the serial that a device had. Its label, such as "Logger 42", has what did not change."""
    kind, _, serial = removal.label.partition(" ")
    return removal.changes.get("kind", [kind.lower()])[0], removal.changes.get("serial", [serial])[0]
