"""What a kind of import defines: its columns, as a form, and the plan that stores its rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property, partial
from typing import ClassVar

from django.core.exceptions import ValidationError

from analysis.core._codes import as_typed, is_shortened, look_up
from analysis.errors import InputError
from analysis.files.tables import quoted
from analysis.forms.answers import Checked
from analysis.forms.form import Form, Item, Values
from studies.access.models import Site, Study, User
from studies.cohort.models import Participant
from studies.imports.services._plans import Entry, Place, Plan
from studies.imports.services._table import _memory
from studies.imports.services._table._columns import GUESSED, NONE, REMEMBERED, Decided
from studies.imports.services._table._guesses import guesses, rivals
from studies.imports.services._table._strays import ask_about_strays
from studies.imports.services.headers import Slot
from studies.imports.services.reading import Reading
from studies.imports.services.sheet import Sheet

CODE = Item("participant", "text", "Participant", "Their code, such as N014. Never a name.", required=True)


@dataclass(frozen=True)
class Part:
    """One record in each row. A row of a REDCap export can hold several forms, and so several parts."""

    readings: list[Reading]  # The first says whose the record is, and the last what it holds.

    def is_in(self, row: list[str]) -> bool:
        return not self.readings[-1].is_blank(row)

    def check(self, row: list[str]) -> list[Checked]:
        return [each.check(row) for each in self.readings]

    def place(self, row: list[str]) -> Place:
        return Place()


class Kind:
    """A kind of import, for one user and one study. A subclass defines `items` and `plan`."""

    name: ClassVar[str]
    lede: ClassVar[str]
    list_url_name: ClassVar[str]
    can_overrule_staff: ClassVar[bool] = True  # Whether a record that they changed is taken if it is named.

    def __init__(self, user: User, study: Study) -> None:
        self.user, self.study = user, study

    def items(self) -> list[Item]:
        """Return the columns that this kind takes, as the items of a form."""
        raise NotImplementedError

    def plan(self, entries: list[Entry], *, lock: bool = False) -> Plan:
        """Read afresh what these records depend on. With `lock`, keep it so until the transaction ends."""
        raise NotImplementedError

    def settle(self, participant_ids: list[int]) -> None:
        """Bring up to date what follows from these people's imported records. It is safe to run twice."""

    @cached_property
    def form(self) -> Form:
        return Form(self.name, self.name.capitalize(), tuple(self.items()))

    def forms(self) -> list[Form]:
        """Return the forms whose questions a file's columns may answer."""
        return [self.form]

    def templates(self) -> dict[str, Form]:
        """Return the forms that can be downloaded as empty tables, by their files' names."""
        return {self.name: self.form}

    def prepare(self, sheet: Sheet) -> None:
        """Settle what the sheet's columns are, and which of its rows are records. It comes before `parts`."""
        decided = sheet.columns.decided
        sheet.site_names = list(Site.objects.filter(study=self.study).values_list("name", flat=True))
        sheet.take_choices()
        if sheet.guess and not sheet.forgets:
            chosen = {each.answer for each in decided.values()} - {NONE}
            for at, answer in _memory.recall(self.user, self.study, self.name, sheet).items():
                if answer not in chosen:
                    decided.setdefault(at, Decided(answer, REMEMBERED))
        if sheet.guess:
            decided.update({at: Decided(answer, GUESSED) for at, answer in guesses(sheet).items()})
            sheet.rivals = rivals(sheet)
        ask_about_strays(sheet, lambda name: CODE in self.form.items and bool(look_up(name, self._ids)))

    def remember(self, sheet: Sheet) -> None:
        """Keep the user's choices of columns for the next file with these headers."""
        _memory.store(self.user, self.study, self.name, sheet)

    def parts(self, sheet: Sheet) -> list[Part]:
        """Work out which records each row of the sheet may hold."""
        return [Part([self.read(sheet, self.form)])]

    def read(self, sheet: Sheet, form: Form) -> Reading:
        """Match the sheet's columns to a form's questions.

        If no column is named as the codes or the site, the user is asked. Other required columns that are
        missing are refused, all together.
        """
        columns, defaults = {at: slot for at, slot in sheet.match(form).items() if sheet.cells(at)}, {}
        codes = [at for at, slot in columns.items() if slot.name == CODE.name]
        columns = {at: slot for at, slot in columns.items() if at not in codes}
        sheet.used.update(columns)
        code_at = sheet.code_column(codes) if CODE in form.items else None
        if code_at is not None:
            columns[code_at] = Slot(CODE.name)
        found = {slot.name for slot in columns.values()}
        lacking = {item.name: item for item in form.items if item.required and item.name not in found}
        site = lacking.pop("site", None)
        if lacking:
            raise InputError(_missing_columns_message(sheet, list(lacking.values())))
        if site and len(self.sites) > 1:
            text = "No column names the site. Which site are these at?"
            defaults["site"] = sheet.ask("site", text, site.choices)
        elif site:
            defaults["site"] = min(self.sites)
        reading = Reading(sheet, form, columns, defaults)
        sheet.zone_of = partial(self._zone, reading, code_at)
        return reading

    def _zone(self, who: Reading, code_at: int | None, row: list[str]) -> tzinfo | None:
        """Return the zone of the row's participant's site, or else of the site that the row names."""
        if code_at is not None and (person := look_up(row[code_at], self.people)):
            return person.site.zone
        site = self.sites.get(who.value(row, "site") or "")
        # A row of nobody's is refused for that. With any zone, its time stamps are not refused as well.
        return (site or next(iter(self.sites.values()))).zone

    @cached_property
    def sites(self) -> dict[str, Site]:
        """The study's sites at which the user may change data, by name."""
        return {s.name: s for s in Site.objects.restrict(self.user, "change").filter(study=self.study)}

    def site_item(self) -> Item:
        help = "Leave out the column if all are at one site."
        return Item("site", "dropdown", "Site", help, choices=as_choices(self.sites), required=True)

    @cached_property
    def people(self) -> dict[str, Participant]:
        """The participants at those sites, by `code_key`."""
        mine = Participant.objects.restrict(self.user, "change").filter(study=self.study)
        return {each.key: each for each in mine.select_related("site", "group")}

    @cached_property
    def _ids(self) -> dict[str, int]:
        """The ids of those `people`, which are far quicker to read."""
        mine = Participant.objects.restrict(self.user, "change").filter(study=self.study)
        return dict(mine.order_by().values_list("key", "pk"))

    def participant(self, values: Values) -> Participant:
        identifier(values, CODE.name)  # It refuses a code that is damaged.
        if found := look_up(values[CODE.name], self.people):
            return found
        raise ValidationError({CODE.name: nobodys_code(values[CODE.name])})


def nobodys_code(cell: str) -> str:
    return f"{quoted(cell)} is nobody's code at your sites. Correct it, or add them first."


def identifier(values: Values, name: str) -> str:
    """Return a code or a serial, allowing for a spreadsheet having taken it for a number."""
    text = values[name]
    if not text.replace("\xa0", " ").isprintable():
        raise ValidationError({name: f"{quoted(text)} has a line break or a hidden mark. Type it again."})
    if is_shortened(text):
        fix = "Format the column as text, and type it again."
        raise ValidationError({name: f"A spreadsheet has shortened this to {quoted(text)}. {fix}"})
    return as_typed(text)


def as_choices(names: Iterable[str]) -> dict[str, str]:
    """Make choices whose labels are their own codes."""
    return {name: name for name in names}


def _missing_columns_message(sheet: Sheet, items: list[Item]) -> str:
    names = " or ".join(item.name for item in items)
    near = [
        f"If {'that' if len(items) == 1 else item.name} is {quoted(sheet.title(at))}, rename it."
        for item in items
        for at in sheet.spare()
        if sheet.nearest(at, [item.name, item.label])
    ]
    fix = (
        "Say which column holds it, or add one."
        if len(items) == 1
        else "Say which columns hold them, or add them."
    )
    return " ".join([f"The file has no filled-in column named {names}.", *near[:3], fix])
