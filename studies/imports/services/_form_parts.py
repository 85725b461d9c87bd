"""The responses in a sheet's rows: whose each is, its date, and its place in a REDCap project."""

from dataclasses import dataclass, replace

from analysis.files import parse_times
from analysis.forms.form import Form, Item
from studies.imports.services.base import CODE, Kind, Part
from studies.imports.services.headers import Headers, Slot
from studies.imports.services.reading import Reading
from studies.imports.services.sheet import Sheet
from studies.questionnaires.models import Version

DATE = Item("date", "date", "Date", "The day on which the shift began, or else of answering.", required=True)


@dataclass(frozen=True)
class FormPart(Part):
    """One response in each row. Its two readings are of whose it is and when, and of its answers."""

    version: Version


def form_parts(kind: Kind, sheet: Sheet, held: list[tuple[Version, Reading]]) -> list[Part]:
    """Make a part for each form that the sheet holds and that some row answers."""
    who = kind.read(sheet, replace(kind.form, items=(CODE,)))
    answered = {at for _, reading in held for at in reading.columns}
    return [
        FormPart([_with_date(kind.form, who, reading, answered), reading], version)
        for version, reading in held
        if not all(map(reading.is_blank, sheet.rows.values()))
    ]


def _with_date(own: Form, who: Reading, answers: Reading, answered: set[int]) -> Reading:
    """Return the reading of whose each response is, and of its date.

    The date comes from the date column. Failing that, the user picks a column or gives one date for all.
    """
    sheet, defaults = who.sheet, {}
    columns = Headers(replace(own, items=(DATE,))).match(sheet.names)
    of_other_forms = answered - answers.columns.keys()
    if len(columns) != 1 or not sheet.cells(min(columns)) or min(columns) in of_other_forms:
        name = f"date.{answers.form.key}"
        text = f"What is the date of each {answers.form.title}? {DATE.help}"
        dated = [
            at for at in range(len(sheet.names)) if any(map(parse_times.date_readings, sheet.cells(at)[:20]))
        ]
        at = sheet.ask_column(name, text, [at for at in dated if at not in who.columns])
        columns = {} if at is None else {at: Slot(DATE.name)}
        defaults = {DATE.name: sheet.accept_date(name)}
    return Reading(sheet, own, who.columns | columns, defaults)
