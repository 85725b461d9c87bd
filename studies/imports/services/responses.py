"""Importing responses: one form from its template, or several from a REDCap export."""

from dataclasses import replace
from functools import cached_property

from analysis.forms.form import Form, Item
from studies.imports.services._plans import Entry, Plan
from studies.imports.services._responses._dates import DATE
from studies.imports.services._responses._form_parts import form_parts
from studies.imports.services._responses._forms_held import forms_in
from studies.imports.services._responses._plan import ResponsePlan
from studies.imports.services.base import CODE, Kind, Part
from studies.imports.services.reading import Reading
from studies.imports.services.sheet import Sheet
from studies.questionnaires.models import Version
from studies.questionnaires.services import _in_bulk, instruments


class Responses(Kind):
    name = "responses"
    lede = "Filled-in questionnaires, from a template or from a REDCap export."
    list_url_name = "questionnaires_response_changelist"
    can_overrule_staff = False
    _previewed: ResponsePlan | None = None

    @cached_property
    def versions(self) -> dict[str, Version]:
        return {instrument.key: instrument.current() for instrument in instruments.for_study(self.study)}

    def items(self) -> list[Item]:
        return [CODE, DATE]

    def forms(self) -> list[Form]:
        return [self.form, *(version.form for version in self.versions.values())]

    def templates(self) -> dict[str, Form]:
        return {
            key: replace(version.form, items=(*self.items(), *version.form.items))
            for key, version in self.versions.items()
        }

    def parts(self, sheet: Sheet) -> list[Part]:
        forms = {key: version.form for key, version in self.versions.items()}
        left_out = {
            key: {name for name, _ in version.instrument.original.remarks.get("left_out", [])}
            for key, version in self.versions.items()
        }
        held = [
            (self.versions[key], Reading(sheet, forms[key], columns))
            for key, columns in forms_in(sheet, forms, self.form, left_out)
        ]
        return form_parts(self, sheet, held)

    def plan(self, entries: list[Entry], *, lock: bool = False) -> Plan:
        plan = self._previewed
        if not (lock and plan and plan.entries is entries and not plan.is_written):
            plan = self._previewed = ResponsePlan(self, entries)
        if lock:
            plan.lock()
        return plan

    def settle(self, participant_ids: list[int]) -> None:
        _in_bulk.settle(self.user, self.study, participant_ids)
