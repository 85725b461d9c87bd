"""The devices at a user's sites, found by their serials."""

from collections import defaultdict
from collections.abc import Collection

from django.core.exceptions import ValidationError

from analysis.core._codes import code_key, look_up
from analysis.files.tables import quoted
from studies.cohort.models import Device
from studies.imports.services._cohort._past import Past, Removal
from studies.imports.services._cohort._plan import CohortPlan

Key = tuple[int, str, str]  # A site, a kind, and the `code_key` of a serial.
_COLUMNS = [each.attname for each in Device._meta.concrete_fields]


class Inventory:
    """Reads every serial, since their keys are not stored, but makes a `Device` only of those in use."""

    def __init__(self, plan: CohortPlan) -> None:
        self._sites, self._made = plan.sites, dict[int, Device]()
        mine = Device.objects.restrict(plan.user, "change").filter(site__in=list(plan.sites))
        self._rows = {row.id: row for row in mine.values_list(*_COLUMNS, named=True)}
        self._ids: dict[tuple[int, str], dict[str, list[int]]] = defaultdict(dict)
        for row in self._rows.values():
            self._ids[row.site_id, row.kind].setdefault(code_key(row.serial), []).append(row.id)

    def __getitem__(self, pk: int) -> Device:
        if pk not in self._made:
            self._made[pk] = device = Device.from_db("default", _COLUMNS, self._rows[pk])
            device.site = self._sites[device.site_id]
        return self._made[pk]

    def ids(self, site_id: int, kind: str, cell: str) -> list[int]:
        return look_up(cell, self._ids[site_id, kind]) or []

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
