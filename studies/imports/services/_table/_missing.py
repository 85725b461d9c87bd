"""Ask whether the codes in a sheet, such as -999 and UNK, mean that there is no answer."""

import re
from collections.abc import Iterator

from analysis.files.parse_times import tidy
from analysis.forms import _missing_codes, answers
from analysis.forms.form import Form, Item
from studies.cohort.models import Assignment
from studies.imports.services.headers import Columns
from studies.imports.services.sheet import Sheet

_NAMES = {"participant", "serial", "number", *Assignment.DEVICE_FIELDS}
_AMOUNTS = ("integer", "number", "slider", "measure", "duration")
_TICK = Item("tick", "radio", "", choices={"0": "Unchecked", "1": "Checked"})
_OPTIONS = {"yes": "Yes, it means no answer", "no": "No, it is a real value"}
_CODE_COLUMN = re.compile(r"(?P<name>.+?)___(?P<code>.+)|(?P<label>.+) \(choice=(?P<choice>.+)\)")


def missing_codes(sheet: Sheet, form: Form, columns: Columns) -> dict[int, set[str]]:
    """Return each column's cells that stand for no answer. Each code is asked about once in a file."""
    found: dict[int, set[str]] = {at: set() for at in columns}
    confirmed = {
        name for name, answer in sheet.answers.items() if name.startswith("missing.") and answer == "yes"
    }
    # A program is not asked about free text, which is stored as it is written and never read as a number.
    asks_about_text = sheet.guess or bool(confirmed)
    from_redcap = sheet.is_from_redcap and asks_about_text
    for at, slot in columns.items():
        if slot.name not in form.questions:
            continue
        item = _TICK if slot.choice else form.questions[slot.name]
        is_name = slot.name in _NAMES and form.key == sheet.columns.forms[0].key
        if item.kind in ("text", "paragraph") and not (asks_about_text or is_name):
            continue
        own = tidy(form.questions[slot.name].choices[slot.choice]) if slot.choice else ""
        cells = [
            cell for cell in sheet.distinct(at) if not answers.is_blank(item, cell) and tidy(cell) != own
        ]
        for cell in _missing_codes.among(cells, item, from_redcap=from_redcap, is_name=is_name):
            name = f"missing.{_missing_codes.spelling(cell)}"
            text = "" if name in sheet.questions else _question(sheet, at, cell)
            if sheet.ask(name, text, _OPTIONS) != "no":
                found[at].add(cell)
        if confirmed and item.kind in _AMOUNTS and not is_name:
            rest = [cell for cell in cells if cell not in found[at]]
            found[at].update(_codes_of_other_columns(sheet, at, item, rest, confirmed))
    _take_code_columns(sheet, [form.questions[slot.name] for slot in columns.values() if slot.choice])
    return found


def _codes_of_other_columns(
    sheet: Sheet, at: int, item: Item, cells: list[str], confirmed: set[str]
) -> Iterator[str]:
    """Ask again where a code could be a real value: 99 is no pain score, but it may be a weight."""
    for cell in cells:
        if (name := f"missing.{_missing_codes.spelling(cell)}") in confirmed:
            text = f"{sheet.example(at, cell)} Does that mean that there is no answer in this column too?"
            if sheet.ask(f"{name}.{item.name}", text, _OPTIONS) != "no":
                yield cell


def _question(sheet: Sheet, at: int, cell: str) -> str:
    return (
        f"{sheet.example(at, cell)} Does that mean that there is no answer? "
        "This holds for every column in which it looks like a code."
    )


def _take_code_columns(sheet: Sheet, checkboxes: list[Item]) -> None:
    """Account for the column that REDCap gives a checkbox for each missing-data code, like aids___unk.

    A tick there is no tick of a choice, so there is nothing to ask.
    """
    names, labels = {item.name for item in checkboxes}, {tidy(item.label) for item in checkboxes}
    for at in sheet.spare() if checkboxes else ():
        header = _CODE_COLUMN.fullmatch(tidy(sheet.names[at]))
        if not header or not (header["name"] in names or header["label"] in labels):
            continue
        if _missing_codes.among(
            [(header["code"] or header["choice"]).replace("_", "-")], _TICK, from_redcap=True
        ):
            sheet.used.add(at)
            if ticks := [cell for cell in sheet.distinct(at) if tidy(cell) not in ("0", "unchecked")]:
                example = sheet.example(at, ticks[0])
                sheet.notes.append(
                    f"{example} That column is a code for missing data, so it is read as no answer."
                )
