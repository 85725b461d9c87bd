"""The plan of an import of assignments."""

import copy
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import islice

from django.core.exceptions import ValidationError

from analysis.core._codes import cell_key, look_up
from analysis.files.tables import quoted
from analysis.forms.form import Values
from studies.access import audit
from studies.cohort.models import Assignment, Device, Participant, Visit, today
from studies.cohort.services import _hand_out_visits, _periods, _rules
from studies.imports.services._cohort._assignments_nearby import Nearby
from studies.imports.services._cohort._inventory import Inventory, about_device, former_serials
from studies.imports.services._cohort._past import ERASED, Past, Removal, about_code
from studies.imports.services._cohort._plan import (
    CohortPlan,
    Repeats,
    among,
    check_fields,
    chosen,
    date_of,
    holds_back,
    is_alike,
    noting,
    shown,
)
from studies.imports.services._plans import CORRECTED, NEW, STANDS, THERE, Decision, Entry
from studies.imports.services.base import CODE, Kind, identifier, nobodys_code
from studies.recordings.models import Recording
from studies.recordings.services import queue

_MOST_AT_ONCE = 20  # Assignments of one person that overlap. Each pair is a contradiction to record.
_DEVICES = Assignment.DEVICE_FIELDS
_DETAILS = ("number", "until_date", "visit", *_DEVICES)
_HALF_A_SWAP = "This is one half of a swap. Correct it under Hand-outs, where both halves can move."


class AssignmentPlan(CohortPlan):
    def __init__(self, kind: Kind, entries: list[Entry], lock: bool) -> None:
        super().__init__(kind, entries, lock)
        self.past, self.inventory, self.repeats = Past(self), Inventory(self), Repeats()
        keys = self.code_keys()
        self.wearers = {each.key: each for each in self.people("key", keys)}
        self.former_codes = self.past.former_codes(keys)
        gone = {each.object_id for key, each in self.former_codes.items() if key not in self.wearers}
        self.renamed = {each.pk: each for each in self.people("pk", gone)}
        self.nearby = Nearby(self, [*self.renamed.values(), *self.wearers.values()], self.inventory)
        self._changed: list[Assignment] = []  # As they were, and as they become.
        self._not_taken: dict[int, int] = {}  # The rows that differ and are left so, by assignment.
        # Corrections come first, since one may end the assignment whose devices an earlier row hands on.
        self._decisions = {each.key: self._decide(each) for each in sorted(entries, key=self._is_new)}

    def decide(self, entry: Entry) -> Decision:
        return self._decisions[entry.key]

    def _is_new(self, entry: Entry) -> bool:
        row = self.rows[entry.key]
        return not self.nearby.begun_by(self._wearer(row, Decision()), date_of(row, "from_date"))

    def _decide(self, entry: Entry) -> Decision:
        row, decision = dict(self.rows[entry.key]), Decision()
        for name in row.keys() & {CODE.name, *_DEVICES}:
            with noting(decision):
                identifier(row, name)
        row = {name: cell for name, cell in row.items() if name not in decision.errors}
        wearer = self._wearer(row, decision)
        if begun := self.nearby.begun_by(wearer, date_of(row, "from_date")):
            decision.code = begun[0].participant.code
            self._update(self._best(begun, row), row, entry, decision)
        elif not self._was_removed(wearer, row, entry, decision):
            self._add(wearer, row, entry, decision)
        return decision

    def write(self, reason: str, *, confirmed: bool) -> list[int]:
        """Return the wearers, and those whose recordings carry one of the numbers."""
        self.batch.write(reason, confirmed=confirmed)
        touched, numbers = {each.participant_id for each in self._changed}, defaultdict(set)
        for each in self._changed:
            numbers[each.site].add(each.number)
        for site, its_numbers in numbers.items():
            queue.match(self.user, site)
            matched = Recording.objects.filter(site=site, participant__isnull=False).order_by()
            touched.update(
                among(matched.values_list("participant", flat=True).distinct(), "number", its_numbers)
            )
        return sorted(touched)

    def _wearer(self, row: Values, decision: Decision) -> Participant | None:
        """Find whose row it is, even if they have left the user's sites or have another code by now."""
        if CODE.name not in row:
            return None
        wearer = look_up(row[CODE.name], self.wearers)
        if not wearer and (removal := look_up(row[CODE.name], self.former_codes)):
            decision.note = about_code(removal)
            return self.renamed.get(removal.object_id)
        return wearer

    def _was_removed(self, wearer: Participant | None, row: Values, entry: Entry, decision: Decision) -> bool:
        if wearer:
            removal = self._removed.get((wearer.pk, row.get("from_date")))
            return bool(removal and self.past.keeps_out(removal, _about(removal), entry, decision))
        if CODE.name in row and not decision.note and self.past.erased_since_this_file(self.sites):
            decision.note = ERASED
        if decision.note and not entry.named:
            decision.outcome = STANDS
        return decision.outcome == STANDS

    def _add(self, wearer: Participant | None, row: Values, entry: Entry, decision: Decision) -> None:
        new = Assignment(from_date=date_of(row, "from_date"))  # type: ignore[misc]
        if wearer and wearer.site_id in self.sites and look_up(row[CODE.name], self.wearers):
            new.participant, new.site, decision.code = wearer, wearer.site, wearer.code
        elif CODE.name in row:
            decision.errors[CODE.name] = f"{decision.note} {nobodys_code(row[CODE.name])}".strip()
        self._set(new, row, row.keys() & _DETAILS, decision)
        if self._is_sound(new, entry, decision):
            decision.outcome = CORRECTED if decision.note else NEW
            self.repeats.check(id(new), entry.line, self._stored_words(new), decision)
            self._save(new, None, decision)

    def _update(self, stored: Assignment, row: Values, entry: Entry, decision: Decision) -> None:
        self.repeats.check(stored.pk or id(stored), entry.line, _in_words(row), decision)
        differing = self._differing(stored, row)
        if not differing or stored.pk is None:
            decision.outcome = THERE
            return
        # With a note, the row has a code that staff have since corrected.
        by_staff = bool(decision.note) or any(self._had(stored, name, row) for name in differing)
        if holds_back(entry, decision, differing, by_staff=by_staff):
            self._not_taken[stored.pk] = entry.line
            return
        if stored.participant.site_id != stored.site_id:
            fix = "Correct it under Kits, Hand-outs."
            decision.errors.setdefault(CODE.name, f"{stored.participant} has left {stored.site}. {fix}")
            return
        halves = self.nearby.before(stored) + self.nearby.after(stored)
        if "until_date" in differing and self.nearby.after(stored):
            decision.errors.setdefault("until_date", _HALF_A_SWAP)
        if "visit" in differing and any(each.visit_id == stored.visit_id for each in halves):
            decision.errors.setdefault("visit", _HALF_A_SWAP)
        changed = copy.copy(stored)
        changed.visit = self._visits.get(stored.visit_id or 0)
        for field in _DEVICES:
            pk = getattr(stored, f"{field}_id")
            setattr(changed, field, self.inventory[pk] if pk else None)
        self._set(changed, row, differing, decision)
        if self._is_sound(changed, entry, decision):
            decision.outcome = CORRECTED
            self._save(changed, stored, decision)

    def _set(self, assignment: Assignment, row: Values, names: Iterable[str], decision: Decision) -> None:
        for name in names:
            with noting(decision, name):
                setattr(assignment, name, self._value(assignment, name, row))

    def _value(self, assignment: Assignment, name: str, row: Values) -> object:
        if name == "visit":
            return chosen(self.kind.visits, row[name])
        if name not in _DEVICES:
            return date_of(row, name) if name == "until_date" else row[name]
        if assignment.site_id is None:  # Nothing says whose devices these are.
            return None
        kind = name.split("_")[1]
        if device := self.inventory.find(assignment.site_id, kind, row[name]):
            return device
        removal = self._former_serials.get((assignment.site_id, kind, cell_key(row[name])))
        fix = about_device(removal) if removal else "Add the device first."
        raise ValidationError(f"{assignment.site} has no {kind} {quoted(row[name])}. {fix}")

    def _is_sound(self, assignment: Assignment, entry: Entry, decision: Decision) -> bool:
        """Add its errors to the decision, and say whether it has none."""
        timelines, unreadable = self.nearby.timelines, entry.checked[0].errors.keys()
        is_placed = assignment.site_id and assignment.from_date and "until_date" not in unreadable

        def already_out(device: Device) -> Assignment | None:
            if not is_placed:
                return None
            here = next(timelines.holding(device.pk, assignment), None)
            return here or self.inventory.out_elsewhere(device, assignment)

        faults = assignment.faults(already_out)
        for name, device in assignment.devices.items():
            holder = already_out(device) if name in faults else None
            if holder and (line := self._not_taken.get(holder.pk)):
                faults[name] += f" Row {line} would correct it, if you take that row."

        found = Decision()
        with noting(found):
            check_fields(assignment)
        if is_placed:
            with noting(found):
                _rules.check_ready(assignment)
            with noting(found, CODE.name):
                _rules.check_wearer(assignment)
        for name, text in (faults | found.errors).items():
            if name not in unreadable:
                decision.errors.setdefault(name, text)
        if is_placed and len(self._overlapped(assignment)) == _MOST_AT_ONCE:
            cause = f"This overlaps {_MOST_AT_ONCE} or more of their other hand-outs."
            decision.errors.setdefault("until_date", f"{cause} Give each its last day.")
        return not (decision.errors or unreadable)

    def _overlapped(self, assignment: Assignment) -> list[Assignment]:
        return list(islice(self.nearby.timelines.of_wearer(assignment), _MOST_AT_ONCE))[::-1]

    def _save(self, assignment: Assignment, stored: Assignment | None, decision: Decision) -> None:
        found = _periods.brought_about_in(assignment, stored, self._overlapped(assignment))
        changes = audit.difference(audit.values(stored) if stored else {}, audit.values(assignment))
        action = "change" if stored else "create"
        self.batch.save(assignment, action, changes, corrects=decision.outcome == CORRECTED)
        self.batch.question(found)
        decision.contradictions += [each.text for each in found]
        wearer = assignment.participant
        decision.contradictions += self.past.doubts_of_code(self.former_codes.get(wearer.key), wearer)
        decision.doubts = self._doubts(assignment, changes)
        if stored:
            self.nearby.remove(stored)
            self._changed.append(stored)
        self.nearby.add(assignment)
        self._changed.append(assignment)

    def _doubts(self, assignment: Assignment, changes: audit.Changes) -> dict[str, str]:
        """Doubt an assignment that is in the future, near another visit, or shares its number."""
        doubts = {}
        sharing = self.nearby.timelines.with_number(assignment)
        other = next((each for each in sharing if each.participant_id != assignment.participant_id), None)
        if other and changes.keys() & {"number", "until_date"}:
            doubts["number"] = f"This number is also out ({other}), so OnFeet has to ask whose each card is."
        if "from_date" in changes and assignment.from_date > today(assignment.site):
            doubts["from_date"] = "That is in the future. Check it."
        if "visit" in changes:
            for elsewhen in _hand_out_visits.doubts(assignment, self.kind.visits.values()):
                doubts["visit"] = str(elsewhen.text)
        return doubts

    def _best(self, begun: list[Assignment], row: Values) -> Assignment:
        """Choose what a row is about. A swap on the day of the hand-out leaves two that begin on one day."""
        if len(begun) == 1:
            return begun[0]
        last = date_of(row, "until_date")
        return min(begun, key=lambda each: (len(self._differing(each, row)), each.until_date != last))

    def _differing(self, stored: Assignment, row: Values) -> dict[str, str]:
        theirs = self._stored_words(stored)
        return {
            name: theirs[name] for name, ours in _in_words(row).items() if not is_alike(ours, theirs[name])
        }

    def _stored_words(self, stored: Assignment) -> dict[str, str]:
        ids = {field: getattr(stored, f"{field}_id") for field in _DEVICES}
        words = {field: self.inventory[pk].serial if pk else "" for field, pk in ids.items()}
        visit = shown(self._visits.get(stored.visit_id or 0))
        return words | {"number": str(stored.number), "until_date": shown(stored.until_date), "visit": visit}

    def _had(self, stored: Assignment, name: str, row: Values) -> bool:
        """Whether staff changed this from the row's value, or renamed or deleted the row's device."""
        try:
            return self.past.had(
                "assignment", self.nearby.ids, stored.pk, name, self._value(stored, name, row)
            )
        except ValidationError:
            return (stored.site_id, name.split("_")[-1], cell_key(row[name])) in self._former_serials

    @cached_property
    def _visits(self) -> dict[int, Visit]:
        return {each.pk: each for each in Visit.objects.filter(study=self.study)}

    @cached_property
    def _removed(self) -> dict[tuple[int, str | None], Removal]:
        """The assignments that staff deleted or gave another first day, by their wearer and that day."""
        wanted = {
            (wearer.pk, row.get("from_date"))
            for row in self.rows.values()
            if (wearer := self._wearer(row, Decision()))
        }
        return self.past.removals(
            "assignment",
            ["from_date"],
            lambda each: (each.participant_id, each.changes["from_date"][0]),
            wanted,
        )

    @cached_property
    def _former_serials(self) -> dict[tuple[int, str, str], Removal]:
        named = {
            (f.split("_")[1], cell_key(row[f])) for row in self.rows.values() for f in row.keys() & _DEVICES
        }
        return former_serials(self.past, {(site_id, *each) for site_id in self.sites for each in named})


def _in_words(row: Values) -> dict[str, str]:
    return {name: str(row[name]) for name in _DETAILS if name in row}


def _about(removal: Removal) -> str:
    if removal.is_deletion:
        return "Staff deleted this hand-out."
    return f"Staff corrected this hand-out's first day to {removal.changes['from_date'][1]}."
