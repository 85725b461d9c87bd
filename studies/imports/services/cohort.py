"""Importing participants, devices and assignments."""

from functools import cached_property

from analysis.forms.form import YES_NO, YES_NO_CODES, Item
from studies.cohort.models import (
    Assignment,
    Device,
    Group,
    ParticipantField,
    Visit,
)
from studies.cohort.models._own_fields import NO_NAMES
from studies.cohort.services import (
    _hand_out_visits,
    _languages,
)
from studies.imports.services._cohort import _after_writing
from studies.imports.services._cohort._assignment_plan import AssignmentPlan
from studies.imports.services._cohort._device_plan import DevicePlan
from studies.imports.services._cohort._participant_plan import ParticipantPlan
from studies.imports.services._plans import Entry, Plan
from studies.imports.services._redcap_rows import fill_in_sites
from studies.imports.services.base import (
    CODE,
    Kind,
    Part,
    as_choices,
)
from studies.imports.services.sheet import Sheet


class Participants(Kind):
    name = "participants"
    lede = "Codes, with their dates if they consented and enrolled outside OnFeet."
    list_url_name = "cohort_participant_changelist"

    @cached_property
    def groups(self) -> dict[str, Group]:
        return {group.name: group for group in Group.objects.restrict(self.user).filter(study=self.study)}

    @cached_property
    def languages(self) -> list[tuple[str, str]]:
        return _languages.choices(self.study)

    @cached_property
    def own_fields(self) -> list[ParticipantField]:
        own = ParticipantField.objects.restrict(self.user).filter(study=self.study, retired=False)
        return list(own.prefetch_related("choices"))

    def items(self) -> list[Item]:
        group = Item(
            "group", "dropdown", "Group", "Goes with an enrolment date.", choices=as_choices(self.groups)
        )
        return [
            CODE,
            self.site_item(),
            Item("consent_date", "date", "Consented", "Leave it empty to screen them in OnFeet."),
            Item("enrolment_date", "date", "Enrolled", "Needs a consent date."),
            *([group] if self.groups else []),
            Item("language", "text", "Language", "Such as fr or French. English, if it is empty."),
            *map(_own_item, self.own_fields),
        ]

    def parts(self, sheet: Sheet) -> list[Part]:
        reading = self.read(sheet, self.form)
        fill_in_sites(self, reading)
        return [Part([reading])]

    def plan(self, entries: list[Entry], *, lock: bool = False) -> Plan:
        return ParticipantPlan(self, entries, lock)

    def settle(self, participant_ids: list[int]) -> None:
        _after_writing.settle_participants(self, participant_ids)


class Devices(Kind):
    name = "devices"
    lede = "Loggers and insoles."
    list_url_name = "cohort_device_changelist"

    def items(self) -> list[Item]:
        feet = {"left": "Left", "right": "Right", "either": "Either"}
        conditions = {str(state): state.label for state in Device.State if state != Device.State.OUT}
        return [
            Item("serial", "text", "Serial", "What is written on it.", required=True),
            Item("kind", "dropdown", "Type", choices=dict(Device.Kind.choices), required=True),
            self.site_item(),
            Item("size", "text", "Size", "Of an insole, such as W8 or 42."),
            Item("foot", "dropdown", "Foot", choices=feet, other_codes={"l": "left", "r": "right"}),
            Item("condition", "dropdown", "Condition", "Ready, if it is empty.", choices=conditions),
        ]

    def plan(self, entries: list[Entry], *, lock: bool = False) -> Plan:
        return DevicePlan(self, entries, lock)


class Assignments(Kind):
    name = "assignments"
    lede = "Who had which logger number, and when. Import the participants and devices first."
    list_url_name = "cohort_assignment_changelist"

    @cached_property
    def visits(self) -> dict[str, Visit]:
        return {visit.name: visit for visit in _hand_out_visits.with_wear(self.study.pk)}

    def items(self) -> list[Item]:
        number = "The one that the loggers write in their file names."
        by_date = "If it is empty, each day goes by its own date."
        visit = Item("visit", "dropdown", "Visit", by_date, choices=as_choices(self.visits))
        return [
            CODE,
            Item("number", "integer", "Logger number", number, required=True, low=0),
            Item("from_date", "date", "From", "The first day of wear.", required=True),
            Item("until_date", "date", "Until", "The last day. Leave it empty while they are out."),
            *([visit] if self.visits else []),
            *(
                Item(
                    field, "text", field.replace("_", " ").capitalize(), "A serial at the participant's site."
                )
                for field in Assignment.DEVICE_FIELDS
            ),
        ]

    def plan(self, entries: list[Entry], *, lock: bool = False) -> Plan:
        return AssignmentPlan(self, entries, lock)

    def settle(self, participant_ids: list[int]) -> None:
        _after_writing.settle_wearers(self, participant_ids)


def _own_item(field: ParticipantField) -> Item:
    """Make the column of one of the study's own fields. It may be headed with the field's label too."""
    name, label, help = field.column, field.label, "It holds from the start."
    if field.kind == field.Kind.CHOICE:
        return Item(name, "dropdown", label, help, choices=as_choices(field.offered))
    if field.kind == field.Kind.YES_NO:
        return Item(name, "dropdown", label, help, choices=YES_NO, other_codes=YES_NO_CODES)
    if field.kind == field.Kind.TEXT:
        return Item(name, "text", label, NO_NAMES)
    return Item(name, "date" if field.kind == field.Kind.DATE else "number", label, help)
