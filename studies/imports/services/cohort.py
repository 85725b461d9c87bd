"""Importing participants, devices and assignments."""

import datetime as dt
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model

from analysis.files.tables import quoted
from analysis.forms.form import YES_NO, YES_NO_CODES, Item, Values
from studies.cohort.models import (
    Assignment,
    Device,
    Group,
    Participant,
    ParticipantField,
    Visit,
    code_key,
    today,
)
from studies.cohort.models._own_fields import NO_NAMES, Entered
from studies.cohort.services import (
    _field_values,
    _hand_out_visits,
    _languages,
    devices,
    lifecycle,
    participants,
)
from studies.imports.services.base import (
    CODE,
    Doubts,
    Kind,
    Part,
    RecordDiffers,
    already_there,
    as_choices,
    identifier,
)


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

    def store(self, part: Part, values: list[Values], doubts: Doubts) -> tuple[Model, bool]:
        [row] = values
        code = identifier(row, CODE.name)
        language = self._language(row)
        own = {each: _own_value(each, row[each.column]) for each in self.own_fields if each.column in row}
        if known := self.people.get(code_key(code)):
            stored = _as_text(known, "site", "consent_date", "enrolment_date", "group")
            already_there(known, stored, row)
            if "language" in row and language != known.language:
                raise RecordDiffers(known, {"language": _languages.name_of(known.language)}, ["language"])
            return known, self._fill_in(known, own)
        for given, needed in (("group", "enrolment_date"), ("enrolment_date", "consent_date")):
            if given in row and needed not in row:
                raise ValidationError({needed: f"Fill this in too, or empty {given}."})
        new = Participant(site=self.sites[row["site"]], code=code, language=language)
        new.consent_date = _date(row, "consent_date")
        participants.save(self.user, new)
        if not any(map(str.isdigit, code)):
            doubts[CODE.name] = f"{quoted(code)} has no digit. Check that it is a code, and not a name."
        if date := _date(row, "enrolment_date"):
            lifecycle.enrol(self.user, new, date=date, group=self.groups.get(row.get("group", "")))
        self._fill_in(new, own)
        self.people[new.key] = new
        return new, True

    def _language(self, row: Values) -> str:
        try:
            return _languages.parse(row.get("language", ""), self.languages)
        except ValidationError as error:
            raise ValidationError({"language": error.messages}) from None

    def _fill_in(self, person: Participant, given: dict[ParticipantField, Entered]) -> bool:
        """Give them the fields that they lack, from the start, and return whether there were any.

        A file cannot tell a change from a correction, so a value that differs is refused.
        """
        present = _field_values.latest_values(person) if given else {}
        stored = {field: present[field.pk] for field in given if field.pk in present}
        if differing := {f.column: was.shown for f, was in stored.items() if was.entered != given[f]}:
            raise RecordDiffers(person, differing, list(differing))
        if lacking := {field: value for field, value in given.items() if field not in stored}:
            _field_values.set_values(self.user, person, lacking)
        return bool(lacking)


class WithInventory(Kind):
    """A kind of import that looks up devices by their serials."""

    @cached_property
    def inventory(self) -> dict[tuple[int, str, str], list[Device]]:
        """The devices that the user may change, by site, kind and the `code_key` of their serial."""
        found: dict[tuple[int, str, str], list[Device]] = {}
        for device in Device.objects.restrict(self.user, "change").filter(site__study=self.study):
            found.setdefault((device.site_id, device.kind, code_key(device.serial)), []).append(device)
        return found

    def devices(self, site_id: int, kind: str, serial: str, column: str) -> list[Device]:
        """Return a list of the one device with this serial, leading zeros aside, or an empty list.

        The list is the inventory's own, so a device that is appended to it is found by later rows.
        """
        alike = self.inventory.setdefault((site_id, kind, code_key(serial)), [])
        if len(alike) > 1:
            both = " or ".join(device.serial for device in alike)
            raise ValidationError({column: f"{quoted(serial)} could be {both}. Rename one under Devices."})
        return alike


class Devices(WithInventory):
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

    def store(self, part: Part, values: list[Values], doubts: Doubts) -> tuple[Model, bool]:
        [row] = values
        site, serial = self.sites[row["site"]], identifier(row, "serial")
        if known := self.devices(site.pk, row["kind"], serial, "serial"):
            stored = _as_text(known[0], "size", "condition") | {"foot": known[0].foot or "either"}
            return already_there(known[0], stored, row)
        fields = row | {"site": site, "serial": serial, "foot": row.get("foot", "").replace("either", "")}
        known.append(devices.save(self.user, Device(**fields)))
        return known[0], True


class Assignments(WithInventory):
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

    def store(self, part: Part, values: list[Values], doubts: Doubts) -> tuple[Model, bool]:
        [row] = values
        row = row | {field: identifier(row, field) for field in Assignment.DEVICE_FIELDS if field in row}
        wearer, first = self.participant(row), dt.date.fromisoformat(row["from_date"])
        mine = Assignment.objects.restrict(self.user, "change")
        # A swap on the day of the hand-out leaves two that begin on one day.
        begun = sorted(mine.filter(participant=wearer, from_date=first), key=lambda a: a.pk, reverse=True)
        if begun:
            known = next((a for a in begun if a.until_date == _date(row, "until_date")), begun[0])
            serials = {field: known.devices[field].serial for field in known.devices}
            stored = _as_text(known, "number", "until_date", "visit", *Assignment.DEVICE_FIELDS) | serials
            return already_there(known, stored, row)
        worn = {
            field: self._find_device(wearer, field, row[field])
            for field in Assignment.DEVICE_FIELDS
            if field in row
        }
        last = _date(row, "until_date")
        new = Assignment(participant=wearer, number=row["number"], from_date=first, until_date=last, **worn)
        new.visit = self.visits.get(row.get("visit", ""))
        devices.assign(self.user, new)
        doubts.update(self._doubts_about(new))
        return new, True

    def _doubts_about(self, new: Assignment) -> Doubts:
        """Doubt an assignment that is in the future, near another visit, or shares its number."""
        doubts, wearer, first = {}, new.participant, new.from_date
        at_site = Assignment.objects.restrict(self.user, "change").filter(site=new.site)
        meanwhile = at_site.filter(from_date__lt=new.until_date or dt.date.max).exclude(until_date__lte=first)
        if other := meanwhile.exclude(participant=wearer).filter(number=new.number).first():
            doubts["number"] = f"This number is also out ({other}), so OnFeet has to ask whose each card is."
        if first > today(new.site):
            doubts["from_date"] = "That is in the future. Check it."
        for elsewhen in _hand_out_visits.doubts(new):
            doubts["visit"] = str(elsewhen.text)
        return doubts

    def _find_device(self, wearer: Participant, field: str, serial: str) -> Device:
        kind = field.split("_")[1]
        if found := self.devices(wearer.site_id, kind, serial, field):
            return found[0]
        raise ValidationError({field: f"{wearer.site} has no {kind} {quoted(serial)}. Add the device first."})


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


def _own_value(field: ParticipantField, cell: Any) -> Entered:
    if field.kind == field.Kind.CHOICE:
        return next(each for each in field.choices.all() if each.label == cell)
    if field.kind == field.Kind.YES_NO:
        return cell == "1"
    return dt.date.fromisoformat(cell) if field.kind == field.Kind.DATE else cell


def _date(row: Values, name: str) -> dt.date | None:
    return dt.date.fromisoformat(row[name]) if name in row else None


def _as_text(row: Model, *fields: str) -> Values:
    """Return these fields of a stored row as text, to compare with a file's cells."""
    values = {field: getattr(row, field) for field in fields}
    return {field: "" if value is None else str(value) for field, value in values.items()}
