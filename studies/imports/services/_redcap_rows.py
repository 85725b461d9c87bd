"""The rows of a REDCap export: each is one record's, at one event, and may be one instance of a repeat."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from analysis.files.parse_times import tidy
from analysis.forms import _redcap_events
from studies.cohort.models import code_key
from studies.imports.services.headers import REDCAP_OWN
from studies.imports.services.reading import Reading

_EVENT = ("redcap_event_name", "event name")
_INSTRUMENT = ("redcap_repeat_instrument", "repeat instrument")
_INSTANCE = ("redcap_repeat_instance", "repeat instance")


class RowKey(NamedTuple):
    """What tells a REDCap export's rows apart. A part that the file does not have is ""."""

    person: str  # Their `code_key`.
    event: str  # As the file writes it.
    instrument: str
    instance: str


class Rows:
    def __init__(self, who: Reading) -> None:
        self.sheet = who.sheet
        self.is_redcap = is_export(self.sheet.names)
        names = [tidy(name) for name in self.sheet.names]
        self.code_at = next((at for at, slot in who.columns.items() if slot.name == "participant"), None)
        self._positions = [
            next((at for at, name in enumerate(names) if name in spellings), None)
            for spellings in (_EVENT, _INSTRUMENT, _INSTANCE)
        ]
        self._keys: dict[tuple[str, ...], RowKey] = {}

    def key(self, row: list[str]) -> RowKey:
        cells = tuple("" if at is None else row[at] for at in (self.code_at, *self._positions))
        if cells not in self._keys:
            code, event, instrument, instance = cells
            self._keys[cells] = RowKey(code_key(_whole(code)), event, instrument, _whole(instance))
        return self._keys[cells]

    def events(self) -> dict[str, _redcap_events.Event]:
        """Return the file's events in their order, by the text of their cells."""
        by_person: dict[str, dict[str, None]] = defaultdict(dict)
        for key in map(self.key, self.sheet.rows.values()):
            if key.event:
                by_person[key.person][key.event] = None
        # Each record's rows are in the project's order, which the fullest record shows best.
        cells = dict.fromkeys(c for each in sorted(by_person.values(), key=len, reverse=True) for c in each)
        events, alike = {}, defaultdict(list)
        for cell in cells:
            event = _redcap_events.parse(cell)
            if event.label:
                others = alike[event.unique_name]
                others.append(cell)
                event = event._replace(suffix=_suffix(len(others)))
            events[cell] = event
        return events


def is_export(names: Sequence[str]) -> bool:
    return any(REDCAP_OWN.fullmatch(tidy(name)) for name in names)


def share_between_rows(reading: Reading) -> None:
    """Copy what one of a person's rows says of them, such as their consent date, to their rows that lack it.

    REDCap exports a field only on the row of its form's event. Rows that disagree are left to be refused.
    """
    rows = Rows(reading)
    if not rows.is_redcap:
        return
    by_person = defaultdict(list)
    for row in reading.sheet.rows.values():
        if person := rows.key(row).person:
            by_person[person].append(row)
    for theirs in by_person.values():
        _fill_in(theirs, reading.columns)


def _fill_in(rows: list[list[str]], positions: Iterable[int]) -> None:
    for at in positions:
        first = next((row[at] for row in rows if row[at]), "")
        for row in rows:
            row[at] = row[at] or first


def _whole(cell: str) -> str:
    """Undo a spreadsheet's writing of 2 as 2.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def _suffix(nth: int) -> str:
    """Return what REDCap adds to the nth event of an arm with the same stem: nothing, b, c and so on."""
    laps, letter = divmod(nth - 1, 26)
    return "z" * laps + chr(ord("a") + letter) if nth > 1 else ""
