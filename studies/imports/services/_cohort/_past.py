"""What staff have decided since a sheet was imported, as the audit trail tells it.

Nothing else is stored, so erasing someone or striking a code makes an import forget them too. Only
corrections and deletions at the user's own sites are read, through an index.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Model, Q

from analysis.core._codes import code_key
from analysis.core.coded_text import CodedText, coded
from studies.access.audit import Changes
from studies.access.models import AuditEvent
from studies.cohort.models import Participant
from studies.imports.services._cohort._plan import CohortPlan, among, holds_back
from studies.imports.services._plans import Decision, Entry

ERASED = "They were erased after this file was imported."


@coded("import_brings_back")
def _brings_back(*, note: str) -> str:
    return f"{note} This row would add it again. Check that it is meant."


@coded("import_code_reused")
def _code_reused(*, note: str, code: str) -> str:
    return f"{note} Someone else is {code} now. Check that this row is about them."


@coded("import_after_erasure")
def _after_erasure(*, site: str) -> str:
    return (
        f"Someone was erased at {site} after an earlier import, and OnFeet has kept nothing of their code. "
        "Check that none of this file's new participants is that person."
    )


class Removal(NamedTuple):
    """An event that deleted a row, or changed what an import knows it by."""

    pk: int
    object_id: int
    site_id: int
    participant_id: int | None
    action: str
    label: str
    changes: Changes

    @property
    def is_deletion(self) -> bool:
        return self.action == "delete"


class Past:
    def __init__(self, plan: CohortPlan) -> None:
        self.plan = plan
        self._events = AuditEvent.objects.restrict(plan.user).order_by()
        self._imported: set[int] = set()  # The removals of rows that an import of this kind had met.
        self._earlier: dict[str, dict[int, set[tuple[str, Any]]]] = {}

    def removals(
        self, model: str, fields: list[str], key: Callable[[Removal], Hashable], wanted: Collection[Any]
    ) -> dict[Any, Removal]:
        """Find the latest removal for each of the `wanted` keys. `fields` are those that make a row's key."""
        # After a transfer, the old site's history does not tell of a new code.
        removes = Q(changes__has_any_keys=fields) | Q(action="transfer", erased=False)
        events = self._at_sites(model, "change", "delete", "transfer").filter(removes)
        every = sorted(map(Removal._make, events.values_list(*Removal._fields)))
        found = {known_as: each for each in every if (known_as := key(each)) in wanted}
        created = self._events.filter(model=model).values_list("object_id", "pk")
        first: dict[int, int] = {}
        for object_id, pk in among(created, "object_id", {each.object_id for each in found.values()}):
            first[object_id] = min(pk, first.get(object_id, pk))
        for each in found.values():
            if any(first[each.object_id] < pk < each.pk for pk, _ in self._imports):
                self._imported.add(each.pk)
        return found

    def former_codes(self, keys: Collection[str]) -> dict[str, Removal]:
        """Find which of these keys belonged to someone who was deleted, transferred or given another code."""
        return self.removals("participant", ["code"], lambda each: code_key(_old_code(each)), keys)

    def doubts_of_code(self, removal: Removal | None, person: Participant) -> list[CodedText]:
        """Doubt a row whose code meant somebody else at an earlier import."""
        if removal and removal.pk in self._imported and removal.object_id != person.pk:
            return [_code_reused(note=about_code(removal), code=person.code)]
        return []

    def keeps_out(
        self, removal: Removal, note: str, entry: Entry, decision: Decision, site_id: int | None = None
    ) -> bool:
        """Say whether a removal stands against a row, and mark the decision.

        What was typed in and removed between two imports may have been a slip, and is only doubted. So is
        what was deleted at a site other than the row's `site_id`, as it is after an import at the wrong site.
        """
        is_elsewhere = removal.is_deletion and site_id not in (None, removal.site_id)
        if is_elsewhere or removal.pk not in self._imported:
            decision.contradictions.append(_brings_back(note=note))
            return False
        decision.note = note
        return holds_back(entry, decision, {}, by_staff=True)

    def had(self, model: str, ids: Iterable[int], pk: int, field: str, value: object) -> bool:
        """Whether staff changed a row's field away from this value. `ids` are all that may be asked about."""
        if model not in self._earlier:
            self._earlier[model] = defaultdict(set)
            events = self._events.filter(model=model).exclude(action="create")
            for object_id, changes in among(events.values_list("object_id", "changes"), "object_id", ids):
                pairs = ((name, pair[0]) for name, pair in changes.items())
                self._earlier[model][object_id].update(
                    each for each in pairs if isinstance(each[1], str | int)
                )
        plain = value.pk if isinstance(value, Model) else str(value) if isinstance(value, dt.date) else value
        return (field, plain) in self._earlier[model][pk]

    @cached_property
    def field_values(self) -> dict[int, list[tuple[str, str]]]:
        """The label and the old value of each corrected or deleted value of an own field, by participant."""
        events = self._at_sites("fieldvalue", "correct", "delete").filter(changes__has_key="value")
        found = defaultdict(list)
        for participant_id, label, changes in events.values_list("participant_id", "label", "changes"):
            found[participant_id].append((label, changes["value"][0]))
        return found

    def erased_since_this_file(self, site_ids: Iterable[int]) -> bool:
        """Whether this very file was imported before an erasure, which explains a code that has gone."""
        return bool(self._this_file) and any(self._erasures.get(pk, 0) > self._this_file for pk in site_ids)

    def doubt_of_erasure(self, site_id: int, *, is_rerun: bool) -> CodedText | None:
        """Doubt a file's new people if someone was erased since the last import, or for a rerun since any."""
        earlier = [pk for pk, _ in self._imports]
        if earlier and self._erasures.get(site_id, 0) > (min(earlier) if is_rerun else max(earlier)):
            return _after_erasure(site=self.plan.sites[site_id].name)
        return None

    @cached_property
    def _erasures(self) -> dict[int, int]:
        """The latest erasure's event, by site. It counts at the sites that the person had left too."""
        every = AuditEvent.objects.filter(model="participant", action="erase", site__study=self.plan.study)
        erasures = dict(every.order_by().values_list("object_id", "pk"))
        theirs = self._events.filter(model="participant").values_list("site", "object_id")
        return dict(sorted((site, erasures[pk]) for site, pk in among(theirs, "object_id", erasures)))

    @cached_property
    def _imports(self) -> list[tuple[int, str]]:
        """The event and the file's digest of each import of this kind. They are never shown."""
        events = AuditEvent.objects.filter(model="study", action="import", object_id=self.plan.study.pk)
        return [
            (pk, changes["sha256"][1])
            for pk, changes in events.values_list("pk", "changes")
            if changes.get("kind") == [None, self.plan.kind.name]
        ]

    @cached_property
    def _this_file(self) -> int:
        digest = self.plan.entries[0].part.readings[0].sheet.sha256
        return min((pk for pk, each in self._imports if each == digest), default=0)

    def _at_sites(self, model: str, *actions: str) -> Any:
        return self._events.filter(model=model, action__in=actions, site__in=list(self.plan.sites))


def about_code(removal: Removal) -> str:
    if removal.action == "transfer":
        return f"{removal.label} was transferred, and has had another code since."
    old, new = removal.changes["code"]
    return f"Staff deleted {old}." if removal.is_deletion else f"Staff corrected the code {old} to {new}."


def _old_code(removal: Removal) -> str:
    return removal.label if removal.action == "transfer" else removal.changes["code"][0]
