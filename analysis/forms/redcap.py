"""Read a REDCap data dictionary as forms, and list what cannot be carried over. Nothing in it is executed."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from analysis.errors import InputError
from analysis.files import parse_numbers, tables
from analysis.files.tables import key, quoted
from analysis.forms import branching
from analysis.forms._rich_text import plain
from analysis.forms.builtin import INSTRUMENTS
from analysis.forms.form import YES_NO, YES_NO_CODES, Form, Item, Kind

MAX_FIELDS = 3000
MAX_CHOICES = 500

# Each column's name in a downloaded dictionary, then in one from REDCap's API.
COLUMNS = {
    "name": ("Variable / Field Name", "field_name"),
    "form": ("Form Name", "form_name"),
    "kind": ("Field Type", "field_type"),
    "label": ("Field Label", "field_label"),
    "section": ("Section Header", "section_header"),
    "choices": ("Choices, Calculations, OR Slider Labels", "select_choices_or_calculations"),
    "help": ("Field Note", "field_note"),
    "validation": (
        "Text Validation Type OR Show Slider Number",
        "text_validation_type_or_show_slider_number",
    ),
    "low": ("Text Validation Min", "text_validation_min"),
    "high": ("Text Validation Max", "text_validation_max"),
    "identifier": ("Identifier?", "identifier"),
    "logic": ("Branching Logic (Show field only if...)", "branching_logic"),
    "required": ("Required Field?", "required_field"),
    "ranking": ("Matrix Ranking?", "matrix_ranking"),
    "tags": ("Field Annotation", "field_annotation"),
}
MAY_BE_ABSENT = {"section", "help", "low", "high", "required", "ranking", "tags"}
KINDS: dict[str, Kind] = {
    "notes": "paragraph",
    "descriptive": "note",
    "slider": "slider",
    "checkbox": "checkbox",
    "dropdown": "dropdown",
    **dict.fromkeys(("radio", "yesno", "truefalse"), "radio"),
}
VALIDATIONS: dict[str, Kind] = {
    "|alpha_only": "text",
    "int(eger)?": "integer",
    "float|number.*": "number",
    "date(_[dmy]{3})?": "date",
    "datetime.*": "datetime",
    "time(_hh_mm_ss)?": "time",
}
CONTACT = re.compile(r"email|phone.*|zipcode|postalcode.*|ssn|v?mrn.*")
PERSONAL = re.compile(r"(^|_)(name|surname|address|dob|birth_?date|date_of_birth|e?mail|phone)(_|$)")


class Remark(NamedTuple):
    """Why a field was left out or changed. `field` is empty for a remark on a whole form."""

    form: str
    field: str
    text: str


@dataclass
class Dictionary:
    """The forms of a data dictionary, with remarks on what could not be carried over as it was."""

    forms: list[Form] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)  # Each form's name in REDCap, by its key.
    left_out: list[Remark] = field(default_factory=list)
    changed: list[Remark] = field(default_factory=list)  # Kept, but not quite as they were in REDCap.

    def remarks(self, form_name: str) -> dict[str, list[list[str]]]:
        """Return one form's remarks, each as its field and its text, ready for JSON."""
        kinds = {"left_out": self.left_out, "changed": self.changed}
        return {
            kind: [[each.field, each.text] for each in remarks if each.form == form_name]
            for kind, remarks in kinds.items()
        }


class _LeftOut(Exception):
    """A field cannot be carried over. The message says why."""


def read(data: bytes) -> Dictionary:
    """Read a data dictionary from a CSV or XLSX file. Raise `InputError` if the file is not one."""
    rows, result = _rows(data), Dictionary()
    by_form = defaultdict(list)
    for row in rows:
        by_form[row["form"]].append(row)
    for name, fields in by_form.items():
        items = _items_with_logic(name, fields, rows[0], result)
        asked = {item.name: item for item, _ in items if item.kind != "note"}
        if not asked:
            result.left_out.append(Remark(name, "", "The form has no questions left."))
            continue
        branched = tuple(_with_branching(item, logic, asked, name, result) for item, logic in items)
        own_key = name
        while own_key in INSTRUMENTS or (own_key != name and own_key in by_form):
            own_key += "_redcap"  # It is not scored as the built-in one is.
        result.names[own_key] = name
        result.forms.append(Form(own_key, name.replace("_", " ").capitalize(), branched))
    return result


def _items_with_logic(
    form_name: str, fields: list[dict[str, str]], record_id: dict[str, str], result: Dictionary
) -> list[tuple[Item, str]]:
    """Turn one form's fields into items, each with its unparsed branching logic. Remarks go to `result`."""
    items, section = [], ""
    for row in fields:
        section = plain(row["section"]) or section  # A heading outlives a field that is left out.
        try:
            if row is record_id:
                raise _LeftOut("It is the record's id. OnFeet uses the participant's code.")
            item, changes = _item(row)
        except _LeftOut as why:
            result.left_out.append(Remark(form_name, row["name"], str(why)))
            continue
        result.changed += [Remark(form_name, item.name, change) for change in changes]
        items.append((replace(item, section=section), row["logic"]))
        section = ""
    return items


def _rows(data: bytes) -> list[dict[str, str]]:
    """Return a row for each field, with its cells under the keys of `COLUMNS`."""
    table = tables.find(data, lambda cells: any(key(name) in map(key, cells) for name in COLUMNS["name"]))
    if table is None:
        raise InputError(
            "This is not a REDCap data dictionary: it has no column named Variable / Field Name. "
            "In REDCap, open Data Dictionary and download the current one."
        )
    columns = {}
    for ours, names in COLUMNS.items():
        present = [name for name in names if key(name) in table.keys]
        if present or ours not in MAY_BE_ABSENT:
            columns[ours] = table.column((present or names)[0])
    found = table.read(texts=list(columns.values()))
    if not 0 < len(found.lines) <= MAX_FIELDS:
        raise InputError(f"The dictionary has {len(found.lines):,} fields. Give it from 1 to {MAX_FIELDS:,}.")
    rows, seen = [], set()
    for at, line in enumerate(found.lines):
        row = dict.fromkeys(COLUMNS, "") | {ours: found.texts[column][at] for ours, column in columns.items()}
        row |= {ours: row[ours].lower() for ours in ("name", "form", "kind", "validation")}
        for ours in ("name", "form"):
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,79}", row[ours]):
                raise InputError(
                    f"In row {line}, {quoted(row[ours])} under {COLUMNS[ours][0]} is not a name. "
                    "Use up to 80 letters, digits and underscores, beginning with a letter."
                )
        if row["name"] in seen:
            raise InputError(
                f"In row {line}, {quoted(row['name'])} is used a second time. Rename one of them."
            )
        seen.add(row["name"])
        rows.append(row)
    return rows


def _item(row: dict[str, str]) -> tuple[Item, list[str]]:
    """Turn a field into an item, with a sentence for each thing that changed, or raise `_LeftOut`."""
    if key(row["identifier"]) not in ("", "n", "no", "0", "false"):
        raise _LeftOut("It is flagged as an identifier, and OnFeet stores none among answers.")
    if tag := re.search(r"@(CALC\w+|HIDDEN|READONLY)(?![\w-])", row["tags"], re.IGNORECASE):
        raise _LeftOut(f"Nobody answers it, because it has the action tag {tag[0]}.")
    kind, changes = _kind(row), []
    item = Item(
        row["name"],
        kind,
        plain(row["label"]) or row["name"],
        help=plain(row["help"]),
        required=key(row["required"]) in ("y", "yes", "1", "true") and kind != "note",
    )
    if row["kind"] in ("yesno", "truefalse"):
        labels = YES_NO if row["kind"] == "yesno" else {"1": "True", "0": "False"}
        item = replace(item, choices=labels, other_codes=YES_NO_CODES)
    elif kind in ("radio", "dropdown", "checkbox"):
        item = replace(item, choices=_choices(row["choices"]))
    elif kind == "slider":
        anchors = dict(zip(("low", "middle", "high"), map(plain, row["choices"].split("|")), strict=False))
        item = replace(item, choices={at: text for at, text in anchors.items() if text}, low=0, high=100)

    for side in ("low", "high"):
        limit = _limit(row[side]) if row[side] and kind in ("integer", "number", "slider") else None
        if limit is not None:
            # REDCap only warns of a number outside its range, but a slider cannot leave its track.
            item = replace(item, **{side if kind == "slider" else f"usual_{side}": limit})  # type: ignore[arg-type]
        elif row[side]:
            changes.append(f"Its limit {quoted(row[side])} is not checked.")
    if kind == "slider" and (item.low or 0) >= (item.high or 0):
        raise _LeftOut("Its least value is not below its greatest.")
    return item, changes + _other_remarks(row, item)


def _other_remarks(row: dict[str, str], item: Item) -> list[str]:
    """Name the field's features that OnFeet ignores, and warn if it may be an identifier."""
    changes = []
    if row["validation"] == "alpha_only":
        changes.append("It takes any text, and not only letters.")
    if key(row["ranking"]) in ("y", "yes", "1", "true"):
        changes.append("It is not ranked: another row of its matrix can have the same answer.")
    if re.search(r"\[[a-z][\w-]*(:\w+)?\]", " ".join([item.label, item.help, *item.choices.values()])):
        changes.append("Other answers are not piped into its label. Reword it.")
    if re.search(r"<(img|a|iframe|video|audio)\b", row["label"], re.IGNORECASE):
        changes.append("Its label is plain text, without its pictures and links.")
    if tags := re.findall(r"@[A-Z][\w-]+", row["tags"]):
        changes.append(f"Its action tags are ignored: {', '.join(tags)}.")
    if item.kind in ("text", "paragraph", "date") and PERSONAL.search(item.name):
        changes.append("It is not flagged as an identifier, but may be one. If so, flag it and import again.")
    return changes


def _kind(row: dict[str, str]) -> Kind:
    if row["kind"] != "text":
        if row["kind"] not in KINDS:
            raise _LeftOut(f"Fields of the type {quoted(row['kind'])} are not supported.")
        return KINDS[row["kind"]]
    if CONTACT.fullmatch(row["validation"]):
        raise _LeftOut(
            f"It asks for an identifier ({row['validation'][:40]}), and OnFeet stores none among answers."
        )
    if row["choices"]:
        raise _LeftOut("It looks its answers up in another service.")
    for pattern, kind in VALIDATIONS.items():
        if re.fullmatch(pattern, row["validation"]):
            return kind
    raise _LeftOut(f"The validation {quoted(row['validation'])} is not supported.")


def _choices(text: str) -> dict[str, str]:
    pairs = [choice.partition(",") for choice in re.split(r"\||\\n|\n", text) if choice.strip()]
    choices = {code.strip(): plain(label) or code.strip() for code, _, label in pairs}
    coded = all(comma and re.fullmatch(r"[\w.-]{1,40}", code.strip()) for code, comma, _ in pairs)
    if not (coded and 0 < len(choices) == len(pairs) <= MAX_CHOICES):
        raise _LeftOut(f"It needs 1 to {MAX_CHOICES} choices, each with its own code, like 0, No | 1, Yes.")
    return choices


def _limit(cell: str) -> float | None:
    try:
        limit = parse_numbers.number(cell, {"."})
    except ValueError:
        return None
    return limit if abs(limit) < parse_numbers.LARGEST else None


def _with_branching(item: Item, logic: str, asked: dict[str, Item], form: str, result: Dictionary) -> Item:
    """Give an item its branching. If the logic cannot be followed, it is always shown, and so is optional."""
    if not logic:
        return item
    try:
        condition = branching.parse(logic)
        if elsewhere := sorted(branching.item_names(condition) - (asked.keys() - {item.name})):
            raise ValueError(f"{elsewhere[0]} is not another question on this form")
        for sign, name, literal in branching.comparisons(condition):
            if (sign in ("has", "lacks")) != (asked[name].kind == "checkbox"):
                raise ValueError(f"only a checkbox is compared by its choice, like [{name}(1)] = '1'")
            if sign == "has" and literal not in asked[name].choices:
                raise ValueError(f"{name} has no choice {quoted(literal)}")
    except ValueError as why:
        text = f"It is always shown, and optional. Its branching logic is left out, because {why}."
        result.changed.append(Remark(form, item.name, text))
        return replace(item, required=False)
    return replace(item, shown_if=condition)
