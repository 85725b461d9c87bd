"""The plan of an import of devices."""

import copy
from functools import cached_property

from analysis.core._codes import cell_key, code_key
from analysis.forms.form import Values
from studies.access import audit
from studies.access.models import Site
from studies.bench import services as bench
from studies.bench.models import PastWear
from studies.cohort.models import Assignment, Device
from studies.cohort.services import _rules
from studies.imports.services._cohort._inventory import Inventory, Key, about_device, former_serials
from studies.imports.services._cohort._past import Past
from studies.imports.services._cohort._plan import (
    CohortPlan,
    Repeats,
    among,
    check_fields,
    chosen,
    holds_back,
    is_alike,
    noting,
)
from studies.imports.services._plans import CORRECTED, NEW, THERE, Decision, Entry
from studies.imports.services.base import Kind, identifier

_DETAILS = ("size", "foot", "condition")


class DevicePlan(CohortPlan):
    def __init__(self, kind: Kind, entries: list[Entry], lock: bool) -> None:
        super().__init__(kind, entries, lock)
        self.past, self.inventory, self.repeats = Past(self), Inventory(self), Repeats()
        named = [
            (self.kind.sites[row["site"]].pk, row["kind"], row["serial"])
            for row in self.rows.values()
            if row.keys() >= {"kind", "serial"} and row.get("site") in self.kind.sites
        ]
        self.stored_ids = {pk for each in named for pk in self.inventory.ids(*each)}
        self.former = former_serials(self.past, {(site, of, cell_key(cell)) for site, of, cell in named})
        self._added: set[Key] = set()
        self._corrected: dict[int, Device] = {}

    def decide(self, entry: Entry) -> Decision:
        row, decision = self.rows[entry.key], Decision()
        site, serial, stored = None, "", None
        if "site" in row:
            with noting(decision, "site"):
                site = chosen(self.kind.sites, row["site"])
        if "serial" in row:
            with noting(decision, "serial"):
                serial = identifier(row, "serial")
                if site and "kind" in row:
                    stored = self.inventory.find(site.pk, row["kind"], row["serial"])
        if stored and site and site.pk not in (stored.site_id, stored.lent_by_id):
            stored = None  # It was only borrowed, so the site may have its own with that serial.
        if stored:
            self._update(stored, entry, decision)
        else:
            self._add(site, serial, entry, decision)
        return decision

    def write(self, reason: str, *, confirmed: bool) -> list[int]:
        self.batch.write(reason, confirmed=confirmed)
        changed = [
            pk for pk, each in self._corrected.items() if each.condition != self.inventory[pk].condition
        ]
        for pk in set(among(PastWear.objects.values_list("device", flat=True), "device", changed)):
            device = self._corrected[pk]
            bench.settle_past_wear(device, self.inventory[pk].condition, device.condition)
        return []

    def _add(self, site: Site | None, serial: str, entry: Entry, decision: Decision) -> None:
        row = self.rows[entry.key]
        key = (site.pk if site else 0, row.get("kind", ""), code_key(serial))
        if key in self._added:
            self.repeats.check(key, entry.line, _in_words(row), decision)
            decision.outcome = THERE
            return
        removal = self.former.get(key)
        if removal and self.past.keeps_out(removal, about_device(removal), entry, decision):
            return
        device = Device(site=site, kind=key[1], serial=serial, **_fields(row))
        _check(device, entry, decision)
        if decision.errors or not entry.is_whole:
            return
        self._added.add(key)
        self.repeats.check(key, entry.line, _stored_words(device), decision)
        decision.outcome = CORRECTED if decision.note else NEW
        changes = audit.difference({}, audit.values(device))
        self.batch.save(device, "create", changes, corrects=decision.outcome == CORRECTED)

    def _update(self, stored: Device, entry: Entry, decision: Decision) -> None:
        row, stored = self.rows[entry.key], self._corrected.get(stored.pk, stored)
        ours, theirs, given = _in_words(row), _stored_words(stored), _fields(row)
        self.repeats.check(stored.pk, entry.line, ours, decision)
        differing = {name: theirs[name] for name in ours if not is_alike(ours[name], theirs[name])}
        if not differing:
            decision.outcome = THERE
            return
        by_staff = any(
            self.past.had("device", self.stored_ids, stored.pk, each, given[each]) for each in differing
        )
        if holds_back(entry, decision, differing, by_staff=by_staff):
            return
        if stored.site_id not in self.sites:
            decision.errors.setdefault("serial", f"It is lent to {stored.site}. Change it once it is back.")
            return
        device = copy.copy(stored)
        for name in differing:
            setattr(device, name, given[name])
        _check(device, entry, decision)
        with noting(decision):
            _rules.check_condition(device, is_out=device.pk in self._out)
        if entry.is_whole and not decision.errors:
            decision.outcome, self._corrected[device.pk] = CORRECTED, device
            changes = audit.difference(audit.values(stored), audit.values(device))
            self.batch.save(device, "change", changes, corrects=True)

    @cached_property
    def _out(self) -> set[int]:
        held = (
            Assignment.objects.open().filter(site__in=list(self.sites)).values_list(*Assignment.DEVICE_FIELDS)
        )
        return {pk for each in held for pk in each}


def _check(device: Device, entry: Entry, decision: Decision) -> None:
    found = Decision()
    for check in (check_fields, Device.clean):
        with noting(found):
            check(device)
    for name in found.errors.keys() - entry.checked[0].errors.keys():
        decision.errors.setdefault(name, found.errors[name])


def _fields(row: Values) -> dict[str, str]:
    given = {name: row[name] for name in _DETAILS if name in row}
    if "size" in given:
        given["size"] = _rules.tidy_size(given["size"])
    return given | ({"foot": ""} if given.get("foot") == "either" else {})


def _in_words(row: Values) -> dict[str, str]:
    return {name: row[name] if name == "size" else row[name].capitalize() for name in _DETAILS if name in row}


def _stored_words(device: Device) -> dict[str, str]:
    return _in_words({"size": device.size, "foot": device.foot or "either", "condition": device.condition})
