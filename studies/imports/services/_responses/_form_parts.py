"""The responses in a sheet's rows: whose each is, its date, and its place in a REDCap project."""

from dataclasses import dataclass, replace

from studies.imports.services._plans import Place
from studies.imports.services._redcap_rows import RowKey, Rows
from studies.imports.services._responses import _repeats
from studies.imports.services._responses._dates import DatedReading, Dates, Dating
from studies.imports.services._responses._events import Events
from studies.imports.services.base import CODE, Kind, Part
from studies.imports.services.reading import Reading
from studies.imports.services.sheet import Sheet
from studies.questionnaires.models import Version


@dataclass(frozen=True)
class FormPart(Part):
    """One response in each row. Its two readings are of whose it is and when, and of its answers."""

    version: Version
    events: Events
    left_out: frozenset[int] = frozenset()  # The `id` of each such row.
    by_date: frozenset[RowKey] = frozenset()  # Later instances, where a visit takes only one answer.
    makes_repeatable: bool = False

    def is_in(self, row: list[str]) -> bool:
        return id(row) not in self.left_out and super().is_in(row)

    def place(self, row: list[str]) -> Place:
        place = self.events.place(row)
        return replace(place, visit=None) if self.events.rows.key(row) in self.by_date else place


def form_parts(kind: Kind, sheet: Sheet, held: list[tuple[Version, Reading]]) -> list[Part]:
    """Make a part for each form that the sheet holds and that some row answers."""
    who = kind.read(sheet, replace(kind.form, items=(CODE,)))
    rows = Rows(who)
    answered = {
        reading: {line: row for line, row in sheet.rows.items() if not reading.is_blank(row)}
        for _, reading in held
    }
    events = Events(kind, rows, {rows.key(row).event for each in answered.values() for row in each.values()})
    datings = {reading: Dating(reading.form, its_rows) for reading, its_rows in answered.items() if its_rows}
    Dates(kind, events).settle(datings, {at for reading in answered for at in reading.columns})
    parts: list[Part] = []
    for version, reading in held:
        if dating := datings.get(reading):
            part = FormPart([DatedReading(who, kind.form, dating), reading], version, events)
            part = _without(part, dating.left_out, "it has no date")
            dated = {line: row for line, row in answered[reading].items() if line not in dating.left_out}
            parts.append(part if dating.lacking else _with_repeats(part, dated))
    return parts


def _with_repeats(part: FormPart, rows: dict[int, list[str]]) -> FormPart:
    answer, later = _repeats.ask(part.events, part.version.instrument, part.readings[0], rows)
    if answer == _repeats.FIRST:
        return _without(part, later, "it is not the first instance")
    if answer == _repeats.BY_DATE:
        return replace(part, by_date=frozenset(map(part.events.rows.key, later.values())))
    return replace(part, makes_repeatable=answer == _repeats.REPEAT)


def _without(part: FormPart, rows: dict[int, list[str]], why: str) -> FormPart:
    """Leave the form out of these rows, and say so."""
    said = part.events.sheet.left_out
    for line in rows:
        said[line] = f"{said.get(line, '')} {part.version.form.title} is left out, because {why}.".lstrip()
    return replace(part, left_out=part.left_out.union(map(id, rows.values())))
