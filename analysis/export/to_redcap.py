"""A REDCap project: a data dictionary, and each table as files for the Data Import Tool."""

import datetime as dt
import html
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO

from analysis.columns import Column, Row, csv_out
from analysis.export._redcap_design import Events, visit_column
from analysis.export.archive import Archive
from analysis.export.describe import label
from analysis.export.format_limits import (
    NUMBERING_NOTE,
    WALL_CLOCK_NOTE,
    LongText,
    StoredTable,
    UniqueNames,
    numberings,
    parts,
    split_utc_offsets,
)
from analysis.export.package import Package, PlannedVisit, Table
from analysis.export.to_csv import GUARD_NOTE

RECORD_ID = "participant"
FIRST_FORM = "participants"  # The only one that does not repeat.
EVENT, INSTRUMENT, INSTANCE = "redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance"
_CODES_NAMED = 10
MAX_FORM_NAME = 50
MAX_FIELD_NAME = 80
MAX_INSTANCES = 32_767
MAX_FILE_CELLS = 250_000  # REDCap checks and shows a whole file at once.
RESERVED = "redcap_(event_name|repeat_instrument|repeat_instance|data_access_group|survey_\\w{1,10})"
VALIDATIONS = {int: "integer", float: "number", dt.date: "date_ymd", dt.datetime: "datetime_seconds_ymd"}
HEADINGS = (
    "Variable / Field Name",
    "Form Name",
    "Section Header",
    "Field Type",
    "Field Label",
    "Choices, Calculations, OR Slider Labels",
    "Field Note",
    "Text Validation Type OR Show Slider Number",
    "Text Validation Min",
    "Text Validation Max",
    "Identifier?",
    "Branching Logic (Show field only if...)",
    "Required Field?",
    "Custom Alignment",
    "Question Number (surveys only)",
    "Matrix Group Name",
    "Matrix Ranking?",
    "Field Annotation",
)


def write(package: Package, file: BinaryIO) -> None:
    project = _Project(package.tables, package.about.visits)
    with Archive(file) as archive:
        for table in project.long_text.fit(package.tables):
            project.add(split_utc_offsets(table), archive)
        archive.add_csv("data_dictionary.csv", project.dictionary())
        if project.events:
            for table in project.events.files(FIRST_FORM, project.repeating()):
                archive.add_csv(f"{table.name}.csv", table)
        about = replace(package.about, left_out=package.about.left_out + project.left_out)
        archive.finish(replace(package, about=about), project.stored, project.notes())


def code_cautions(codes: Iterable[str]) -> list[str]:
    """Warn of codes that cannot name a record. One that begins like a formula is given an apostrophe."""
    refused = [each for each in codes if re.search("[#'&+]", each) or each.startswith(csv_out.FORMULA_STARTS)]
    if not refused:
        return []
    named = ", ".join(sorted(refused)[:_CODES_NAMED])
    more = f" and {len(refused) - _CODES_NAMED:,} more" if len(refused) > _CODES_NAMED else ""
    counted = "1 code" if len(refused) == 1 else f"{len(refused):,} codes"
    return [
        f"REDCap will refuse the files with {counted}: {named}{more}. A record's name "
        "cannot hold #, ', & or +, and this export puts ' before a code that begins with =, - or @. "
        "Change those codes and export again, or order a de-identified export, which has new codes."
    ]


class _Project:
    def __init__(self, tables: list[Table], visits: list[PlannedVisit]) -> None:
        self.events = Events(visits) if visits else None
        self.long_text = LongText()
        self.stored: list[StoredTable] = []
        self.left_out: list[str] = []
        forms = UniqueNames(MAX_FORM_NAME)
        self.forms = {FIRST_FORM: forms.take(FIRST_FORM)}
        self.forms |= {each.name: forms.take(_tidy(each.name)) for each in tables if each.name != FIRST_FORM}
        self.files = UniqueNames(limit=200)
        self.fields = UniqueNames(MAX_FIELD_NAME, RESERVED)
        self.fields.taken |= {
            f"{form}_{own}" for form in self.forms.values() for own in ("complete", "timestamp")
        }
        self.fields.taken.add(RECORD_ID)

    def add(self, table: Table, archive: Archive) -> None:
        if table.columns == LongText.COLUMNS:
            archive.add_csv(f"{table.name}.csv", table)
            self.stored.append(StoredTable(table, [f"{table.name}.csv"]))
            return
        why = _cannot_go_in(table)
        if why:
            rows = sum(1 for _ in table.rows)
            self.left_out.append(
                f"The table {table.name} ({rows:,} {'row' if rows == 1 else 'rows'}): {why}."
            )
        else:
            self._add_form(table, archive)

    def _add_form(self, table: Table, archive: Archive) -> None:
        form = self.forms[table.name]
        own = [column.name for column in table.columns if column.name != RECORD_ID]
        names = {name: self.fields.take(_tidy(f"{form}_{name}")) for name in own}
        stored = StoredTable(table, [], names, numberings(table))
        self.stored.append(stored)
        keys = [RECORD_ID, EVENT] if self.events else [RECORD_ID]
        keys += [] if form == FIRST_FORM else [INSTRUMENT, INSTANCE]
        columns = tuple(Column(name, str, "", "") for name in [*keys, *names.values()])
        records = Table(form, "", columns, self._records(stored, form))
        for ending, rows in parts(records, MAX_FILE_CELLS // len(columns)):
            stored.places.append(f"import/{self.files.take(form, ending)}.csv")
            archive.add_csv(stored.places[-1], replace(records, rows=rows))

    def _records(self, stored: StoredTable, form: str) -> Iterator[Row]:
        table, most = stored.table, 1 if form == FIRST_FORM else MAX_INSTANCES
        times = [stored.names[column.name] for column in table.columns if column.kind is dt.datetime]
        visit = None if form == FIRST_FORM else visit_column(table)
        instances: Counter[tuple[str, str]] = Counter()
        refused: Counter[str] = Counter()
        for row in table.rows:
            code = row[RECORD_ID]
            if not code:
                refused["they have no participant"] += 1
                continue
            event = self.events.place(form, row[visit] if visit else None) if self.events else ""
            if instances[code, event] == most:
                refused[f"REDCap holds only a participant's first {most:,}"] += 1
                continue
            instances[code, event] += 1
            record = {field: row[name] for name, field in stored.names.items()}
            for name, numbering in stored.numberings.items():
                record[stored.names[name]] = numbering.number(row[name])
            for field in times:
                if record[field]:
                    record[field] = record[field].isoformat(" ", "seconds")
            yield record | {RECORD_ID: code, EVENT: event, INSTRUMENT: form, INSTANCE: instances[code, event]}
        self.left_out += [f"{n:,} of the rows of {table.name}: {why}." for why, n in refused.items()]

    def _instruments(self) -> list[StoredTable]:
        """REDCap wants a form's fields together, and the record's id first."""
        found = [each for each in self.stored if each.table.name in self.forms]
        return sorted(found, key=lambda each: each.table.name != FIRST_FORM)

    def dictionary(self) -> Table:
        rows = [_field(RECORD_ID, FIRST_FORM, "text", "The participant's code.")]
        for stored in self._instruments():
            rows += [
                _described(stored, self.forms[stored.table.name], column)
                for column in stored.table.columns
                if column.name != RECORD_ID
            ]
        return Table("data_dictionary", "", tuple(Column(name, str, "", "") for name in HEADINGS), rows)

    def repeating(self) -> list[str]:
        return [self.forms[each.table.name] for each in self._instruments() if each.table.name != FIRST_FORM]

    def _steps(self) -> Iterator[str]:
        yield "Create an empty REDCap project, because a dictionary replaces every form that a project has."
        yield "Under Data Dictionary, upload data_dictionary.csv."
        if self.events:
            yield "Under Project Setup, turn auto-numbering off, and longitudinal data collection on."
            yield (
                "Under Define My Events, upload events.csv. Each visit is an event, and the event No visit "
                "holds the rest. Delete REDCap's own Event 1, unless that file lists it."
            )
            yield "Under Designate Instruments for My Events, upload instrument_event_mappings.csv."
            yield (
                "Under Project Setup, make every instrument but participants repeat independently at each of "
                "its events. repeating_instruments.csv lists them, in the form that REDCap's API takes."
            )
        else:
            yield (
                "Under Project Setup, turn auto-numbering off, and make these instruments repeating: "
                f"{', '.join(self.repeating()) or 'none'}."
            )
        yield (
            "In the Data Import Tool, upload each file in the folder import, with dates as YYYY-MM-DD. "
            "Do not save them from a spreadsheet first."
        )

    def notes(self) -> list[str]:
        return [
            *(f"{number}. {step}" for number, step in enumerate(self._steps(), 1)),
            "Instances are numbered anew in each export, so import a later one into an empty project too.",
            "A column with choices holds labelled numbers. The codebook gives them, and each field's name.",
            NUMBERING_NOTE,
            f"{WALL_CLOCK_NOTE} They are given to the second.",
            GUARD_NOTE,
        ]


def _cannot_go_in(table: Table) -> str:
    if all(column.name != RECORD_ID for column in table.columns):
        return "each REDCap record is a participant, and it names none"
    return "REDCap cannot repeat a form that often" if table.name == "seconds" else ""


def _tidy(name: str) -> str:
    """Leave no underscores in a row, since those mark a checkbox's choice in REDCap."""
    return re.sub("_+", "_", name).strip("_")


def _described(stored: StoredTable, form: str, column: Column) -> Row:
    name, text = stored.names[column.name], label(column)
    if numbering := stored.numberings.get(column.name):
        choices = " | ".join(f"{number}, {_plain(each)}" for number, each in numbering.labels.items())
        return _field(name, form, "dropdown", text, choices)
    if column.kind is str:
        return _field(name, form, "notes", text)
    return _field(name, form, "text", text, validation=VALIDATIONS[column.kind])


def _field(name: str, form: str, kind: str, text: str, choices: str = "", validation: str = "") -> Row:
    cells = (name, form, "", kind, _plain(text), choices, "", validation)
    return dict.fromkeys(HEADINGS, "") | dict(zip(HEADINGS, cells, strict=False))


def _plain(text: str) -> str:
    """A label is HTML, in which a bar or a \\n ends a choice, and brackets pipe in an answer."""
    escaped = html.escape(" ".join(text.split()), quote=False)
    return re.sub(r"[|\\\[]", lambda found: f"&#{ord(found[0])};", escaped)
