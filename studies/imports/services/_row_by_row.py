"""The plan of a kind that stores one row at a time."""

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access.services import contradictions
from studies.imports.services._plans import NEW, THERE, Decision, Entry, Plan
from studies.imports.services._reports import in_words
from studies.imports.services.base import Kind, RecordDiffers


class RowByRow(Plan):
    def __init__(self, kind: Kind, entries: list[Entry]) -> None:
        self.kind, self.entries = kind, entries
        with transaction.atomic():
            self.decisions = self._store(confirmed=False)
            transaction.set_rollback(True)

    def decide(self, entry: Entry) -> Decision:
        return self.decisions[entry.key]

    def write(self, reason: str, *, confirmed: bool) -> list[int]:
        self._store(confirmed=confirmed)
        return []

    def _store(self, confirmed: bool) -> dict[str, Decision]:
        kind, decisions, lines = type(self.kind)(self.kind.user, self.kind.study), {}, {}
        for entry in self.entries:
            decision = decisions[entry.key] = Decision()
            if not entry.is_whole:
                continue
            try:
                with contradictions.listening(confirmed=confirmed) as found, transaction.atomic():
                    row, created = kind.store(entry.part, entry.values, decision.doubts)
            except RecordDiffers as other:
                where = f"Row {lines[other.row]}" if other.row in lines else "What is stored"
                for name in other.names:
                    item = entry.part.readings[-1].items.get(name)
                    was, here = (in_words(item, each.get(name)) for each in (other.stored, entry.values[-1]))
                    decision.errors[name] = f"{where} has {was}, and this row has {here}."
            except ValidationError as refusal:
                decision.refuse(refusal)
            else:
                decision.outcome, decision.contradictions = NEW if created else THERE, [e.text for e in found]
                decision.code = getattr(getattr(row, "participant", row), "code", "")
                if created:
                    lines[row] = entry.line
        return decisions
