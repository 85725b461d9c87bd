"""A study's visits as the events of a REDCap project, and the files that set those up."""

import re
from collections.abc import Sequence

from analysis.columns import Column, Row
from analysis.export.package import PlannedVisit, Table
from analysis.forms import _redcap_events
from analysis.forms._redcap_events import NO_VISIT

_ARM = 1


class Events:
    """An event for each visit, after one for the participants and for whatever belongs to no visit."""

    def __init__(self, visits: Sequence[PlannedVisit]) -> None:
        labels = _redcap_events.labels([each.name for each in visits])
        self.by_visit = {name: _unique_name(label) for name, label in labels.items()}
        self.first = _unique_name(NO_VISIT)
        self.days = {NO_VISIT: 0} | {labels[each.name]: each.day for each in visits}
        self.used: set[tuple[str, str]] = set()  # Each event and form that a row has.

    def place(self, form: str, visit: str | None) -> str:
        """Return the event of a row, and note that the form is used there."""
        event = self.by_visit.get(visit or "", self.first)
        self.used.add((event, form))
        return event

    def files(self, first_form: str, repeating: list[str]) -> list[Table]:
        """Return the tables that REDCap takes to define the events, their forms and which of those repeat."""
        with_rows = {form for _, form in self.used}
        used = self.used | {(self.first, form) for form in repeating if form not in with_rows}
        pairs = [(e, form) for e in map(_unique_name, self.days) for form in repeating if (e, form) in used]
        return [
            _table(
                "events",
                ("event_name", "arm_num", "day_offset", "unique_event_name"),
                [(label, _ARM, day, _unique_name(label)) for label, day in self.days.items()],
            ),
            _table(
                "instrument_event_mappings",
                ("arm_num", "unique_event_name", "form"),
                [(_ARM, *pair) for pair in [(self.first, first_form), *pairs]],
            ),
            _table(
                "repeating_instruments",
                ("event_name", "form_name", "custom_form_label"),
                [(*pair, "") for pair in pairs],
            ),
        ]


def visit_column(table: Table) -> str | None:
    """Return the column that names a row's visit. It comes after a questionnaire's own item of that name."""
    named = (each for each in reversed(table.columns) if re.fullmatch(r"visit|protocol_visit\w*", each.name))
    return next((each.name for each in named), None)


def _unique_name(label: str) -> str:
    return _redcap_events.Event(_redcap_events.stem(label), str(_ARM)).unique_name


def _table(name: str, headings: tuple[str, ...], cells: Sequence[tuple[object, ...]]) -> Table:
    rows: list[Row] = [dict(zip(headings, each, strict=True)) for each in cells]
    return Table(name, "", tuple(Column(each, str, "", "") for each in headings), rows)
