"""Tell the codes that people and REDCap write for a missing value, such as -999 and UNK."""

import re
from collections.abc import Sequence

from analysis.files.parse_times import tidy
from analysis.forms._parsing import matching_codes
from analysis.forms.form import CHOICE_KINDS, Item

REDCAP_CODES = {
    "ni": "no information",
    "inv": "invalid",
    "unk": "unknown",
    "nask": "not asked",
    "asku": "asked but unknown",
    "nav": "temporarily unavailable",
    "msk": "masked",
    "na": "not applicable",
    "navu": "not available",
    "np": "not present",
    "qs": "sufficient quantity",
    "qi": "insufficient quantity",
    "trc": "trace",
    "unc": "unencoded",
    "der": "derived",
    "pinf": "positive infinity",
    "ninf": "negative infinity",
    "oth": "other",
}
# The others are also everyday words or abbreviations: an NP is a nurse practitioner.
_UNMISTAKABLE = {"unk", "nask", "asku", "navu", "pinf", "ninf"}
_WORDS = {*REDCAP_CODES, *REDCAP_CODES.values(), "missing", "refused", "not done", "nd", "dk", "nk", ".", "?"}
_WITH_LABEL = {f"{label} ({code})" for code, label in REDCAP_CODES.items()}
_WHOLE = re.compile(r"(?:[^\d()]+ \()?(-?\d{1,9})(?:[.,]0+)?\)?")  # Also with a label: Refused (-99).
_NINES = re.compile(r"-?9{3,}")
_RUNS = re.compile(r"9+[6789]|8{2,}|7{2,}|6{3,}")
_NO_DATE = re.compile(r"(9999|8888)[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](9999|8888)|99:99|1900-01-01")


def is_certain(cell: str) -> bool:
    """Whether a cell looks like a code, whatever its column."""
    number = _whole_number(cell)
    is_run = number is not None and number < 0 and bool(_RUNS.fullmatch(str(-number)))
    return is_run or bool(_NINES.fullmatch(str(number))) or tidy(cell) in _UNMISTAKABLE | _WITH_LABEL


def among(cells: Sequence[str], item: Item, *, from_redcap: bool, is_name: bool = False) -> list[str]:
    """Return those of a column's different cells that may be codes, and not answers to `item`.

    In a column that `is_name` of a person or a device, 999 is a name like any other.
    """
    numbers = {cell: number for cell in cells if (number := _whole_number(cell)) is not None}
    suspects = {cell for cell, number in numbers.items() if _RUNS.fullmatch(str(abs(number)))}
    suspects |= {cell for cell, number in numbers.items() if number in (9, -1, -7, -8, -9)}
    others = [value for cell in cells if cell not in suspects and (value := _leading(cell)) is not None]
    span = (min(others), max(others)) if others else None

    def is_code(cell: str) -> bool:
        if cell in suspects:
            return not (is_name and numbers[cell] > 0) and _is_number_code(numbers[cell], item, span)
        text = tidy(cell)
        if item.kind in ("text", "paragraph"):
            is_redcaps = from_redcap and not is_name and cell.isupper() and text in REDCAP_CODES
            return is_redcaps or text in _UNMISTAKABLE or text in _WITH_LABEL
        return text in _WORDS or text in _WITH_LABEL or bool(_NO_DATE.fullmatch(text.partition(" ")[0]))

    return [cell for cell in cells if is_code(cell) and not matching_codes(item, cell)]


def spelling(cell: str) -> str:
    """Spell a code in one way, so that −999 and -999.0 are asked about once."""
    number = _whole_number(cell)
    return tidy(cell).upper() if number is None else str(number)


def _is_number_code(number: int, item: Item, span: tuple[float, float] | None) -> bool:
    """Whether a number that is often a code is one here. `span` is that of the column's other numbers."""
    if item.kind in ("text", "paragraph"):
        return is_certain(str(number))
    if item.kind in (*CHOICE_KINDS, "date", "datetime", "time"):
        return abs(number) > 9 or item.kind in CHOICE_KINDS  # No choice, date or time is written so.
    if item.kind in ("measure", "duration"):  # The limits depend on the unit. 99 kg and 88 min are real.
        return number < 0 or number > 900 or (number > 600 and item.kind == "measure")
    if (item.low is not None and number < item.low) or (item.high is not None and number > item.high):
        return number < 0 or number > 9
    if number < 0:
        return number < -99 or (number <= -9 and item.low is None and not (span and span[0] < 0))
    if _NINES.fullmatch(str(number)):
        return not (span and span[1] > number)
    return number > 9 and item.high is None and span is not None and number > 10 * max(span[1], 5)


def _whole_number(cell: str) -> int | None:
    found = _WHOLE.fullmatch(cell.replace("−", "-").replace("–", "-"))
    return int(found[1]) if found else None


def _leading(cell: str) -> float | None:
    found = re.match(r"[-−]?\d{1,15}", cell)
    return float(found[0].replace("−", "-")) if found else None
