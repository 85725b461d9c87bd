"""Which of a table's columns answer which of a form's questions."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from analysis.files.parse_times import tidy
from analysis.files.tables import key
from analysis.forms.answers import UNIT_SUFFIX
from analysis.forms.form import Form, Item

CODE_NAMES = ("code", "participant", "participant code", "participant id", "record id", "study id", "id")
OTHER_NAMES = {
    "participant": CODE_NAMES,
    "site": ("redcap_data_access_group", "data access group"),
    "enrolment_date": ("enrollment date",),
    "serial": ("serial number",),
    "date": ("shift date",),
}
UNIT_NAMES = {
    "h": ("hr", "hrs", "hour", "hours"),
    "min": ("mins", "minutes"),
    "lb": ("lbs", "pounds"),
    "in": ("inches",),
}
REDCAP_STATUS = re.compile(r".+_complete|complete\?")
REDCAP_OWN = re.compile(
    rf"{REDCAP_STATUS.pattern}|redcap_.+|.+_timestamp|event name|repeat inst(rument|ance)|data access group"
    "|survey (identifier|timestamp)"
)


class Slot(NamedTuple):
    """What a column holds."""

    name: str  # An item's, or that of its unit.
    choice: str = ""  # REDCap gives each choice of a checkbox a column.
    unit: str = ""  # If the header states it.


Columns = dict[int, Slot]  # By position.


class Headers:
    """Every header that a form's questions may have."""

    def __init__(self, form: Form) -> None:
        self.items = form.questions
        self.exact: dict[str, Slot] = {}
        self.loose: dict[str, list[Slot]] = defaultdict(list)
        for item in form.questions.values():
            for slot, names in _spellings(item):
                self.exact[names[0].casefold()] = slot
                for name in {key(name) for name in names} - {""}:
                    self.loose[name].append(slot)

    def match(self, names: Sequence[str], within: range | None = None) -> Columns:
        """Find what each column holds, by its exact name or else by a looser spelling or its label.

        Questions that share a label take its columns in order, if each has one.
        """
        columns, by_key = {}, defaultdict(list)
        for at in within or range(len(names)):
            exact, loose, is_percent = _spelt(names[at])
            if is_percent and f"{loose}percent" in self.loose:
                loose += "percent"
            if slot := self.exact.get(exact):
                columns[at] = slot
            elif loose in self.loose:
                by_key[loose, is_percent].append(at)
        for (name, is_percent), positions in by_key.items():
            slots = [slot for slot in self.loose[name] if not is_percent or self._takes_percent(slot)]
            if len(slots) == 1:
                columns.update(dict.fromkeys(positions, slots[0]))
            elif len(slots) == len(positions):
                columns.update(zip(positions, slots, strict=True))
        return dict(sorted(columns.items()))

    def _takes_percent(self, slot: Slot) -> bool:
        return slot.name in self.items and (bool(slot.choice) or takes_percent(self.items[slot.name]))

    def match_one_form(self, names: Sequence[str]) -> Columns:
        """Match like `match`, but within one form's columns where the file holds several forms.

        In REDCap's export with labels, forms may share a label, and "Complete?" ends each form. The run of
        columns that matches best is taken, unless another matches as well.
        """
        ends = [at for at, name in enumerate(names) if _spelt(name)[0] == "complete?"]
        runs = [range(start + 1, end + 1) for start, end in zip([-1, *ends], ends, strict=False)]
        found = sorted((self.match(names, run) for run in runs), key=len, reverse=True)
        return found[0] if len(found) > 1 and len(found[0]) > len(found[1]) else self.match(names)


def units(item: Item) -> list[str]:
    """List the units that a column's bare numbers may be in."""
    return ["h", "min"] if item.kind == "duration" else list(item.units)


def takes_percent(item: Item) -> bool:
    """Whether a column of percentages could answer this question. "Sit %" is no length of time."""
    return item.kind in ("number", "integer", "slider", "text") or "%" in item.label


@lru_cache(maxsize=4096)  # Each header is matched against every form.
def _spelt(header: str) -> tuple[str, str, bool]:
    """Return a header's exact and loose spellings, and whether it has a percent sign."""
    return tidy(header), key(header), "%" in header


def _spellings(item: Item) -> Iterator[tuple[Slot, list[str]]]:
    """Yield each kind of column that an item may have, with its headers, the exact one first."""
    names = [item.name, item.label, *OTHER_NAMES.get(item.name, ())]
    yield Slot(item.name), names
    for unit in units(item):
        words = [unit, *UNIT_NAMES.get(unit, ())]
        spelled = [f"{name}{link}{word}" for name in names for link in ("_", " in ") for word in words]
        yield Slot(item.name, unit=unit), spelled
    if units(item):
        yield Slot(item.name + UNIT_SUFFIX), [item.name + UNIT_SUFFIX]
    if item.kind != "checkbox":
        return
    for code, label in item.choices.items():
        raw = f"{item.name}___{re.sub(r'[^0-9A-Za-z]', '_', code)}"
        yield Slot(item.name, code), [raw, f"{item.label} (choice={label})"]
