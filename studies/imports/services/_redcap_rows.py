"""The rows of a REDCap export: each is one record's, at one event, and may be one instance of a repeat."""

from collections import Counter, defaultdict
from typing import NamedTuple

from analysis.core._codes import as_typed, cell_key
from analysis.files.parse_numbers import BLANKS
from analysis.files.parse_times import tidy
from analysis.forms import _redcap_events
from studies.imports.services.base import CODE, Kind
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
    """Tells whose each row is, and where it stands. `who` is a reading that has the codes."""

    def __init__(self, who: Reading) -> None:
        self.sheet = who.sheet
        # One of a study's own questions may be labelled Event name.
        names = ["" if at in self.sheet.used else tidy(name) for at, name in enumerate(self.sheet.names)]
        self.code_at = next((at for at, slot in who.columns.items() if slot.name == CODE.name), None)
        self._positions = [
            next((at for at, name in enumerate(names) if name in spellings), None)
            for spellings in (_EVENT, _INSTRUMENT, _INSTANCE)
        ]
        self._keys: dict[tuple[str, ...], RowKey] = {}

    def key(self, row: list[str]) -> RowKey:
        cells = tuple("" if at is None else row[at] for at in (self.code_at, *self._positions))
        if cells not in self._keys:
            event, instrument, instance = ("" if cell in BLANKS else cell for cell in cells[1:])
            self._keys[cells] = RowKey(cell_key(cells[0]), event, instrument, as_typed(instance))
        return self._keys[cells]

    def events(self) -> dict[str, _redcap_events.Event]:
        """Return the file's events in their order, by the text of their cells."""
        by_person: dict[str, dict[str, None]] = defaultdict(dict)
        for key in map(self.key, self.sheet.rows.values()):
            if key.event:
                by_person[key.person][key.event] = None
        # Each record's rows are in the project's order, which the fullest record shows best.
        cells = dict.fromkeys(c for each in sorted(by_person.values(), key=len, reverse=True) for c in each)
        events = {}
        uses: Counter[str] = Counter()
        for cell in cells:
            event = _redcap_events.parse(cell)
            if event.label:
                uses[event.unique_name] += 1
                event = event._replace(suffix=_suffix(uses[event.unique_name]))
            events[cell] = event
        return events


def fill_in_sites(kind: Kind, reading: Reading) -> None:
    """Give a site to each row that lacks a data access group: the person's own, or else one that is asked."""
    rows, sheet = Rows(reading), reading.sheet
    at = next((at for at, slot in reading.columns.items() if slot.name == "site"), None)
    if at is None or not sheet.is_from_redcap:
        return
    sites = {key: person.site.name for key, person in kind.people.items()}
    sites |= {rows.key(row).person: row[at] for row in sheet.rows.values() if row[at]}
    for row in sheet.rows.values():
        row[at] = row[at] or sites.get(rows.key(row).person, "")
    if line := next((line for line, row in sheet.rows.items() if not row[at]), None):
        text = f"Row {line} has no data access group. Which site are the records that have none at?"
        reading.defaults["site"] = sheet.ask("site", text, reading.items["site"].choices)


def _suffix(nth: int) -> str:
    """Return what REDCap adds to the nth event of an arm with the same stem: nothing, b, c and so on."""
    laps, letter = divmod(nth - 1, 26)
    return "z" * laps + chr(ord("a") + letter) if nth > 1 else ""
