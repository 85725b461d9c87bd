"""The one rule by which two spellings are the same participant's code, or the same serial."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")

_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_AS_TEXT = re.compile(r"""^(?:="(.*)"$|'(?=\d))""")
_WITH_DECIMALS = re.compile(r"^(\d+)[.,]0+$")
_SHORTENED = re.compile(r"\d([.,]\d+)?[Ee]\+\d+")


def code_key(code: str) -> str:
    """Normalise a code, so that letter case, spaces and leading zeros make no difference: N007 is n7.

    The platform stores these keys, so a change here needs a migration.
    """
    plain = "".join(unicodedata.normalize("NFKC", code).casefold().split())
    return _LEADING_ZEROS.sub("", plain)


def as_typed(cell: str) -> str:
    """Undo what a spreadsheet does to a code: `144.00` was 144, and `="007"` and `'007` were 007."""
    text = _AS_TEXT.sub(r"\1", cell.strip("\u200b\u200e\u200f\ufeff \xa0"))
    return _WITH_DECIMALS.sub(r"\1", text)


def cell_key(cell: str) -> str:
    """The `code_key` of a code that may have been through a spreadsheet."""
    return code_key(as_typed(cell))


def is_shortened(cell: str) -> bool:
    """Whether a spreadsheet has rounded a long code to the likes of 1.2E+11, which cannot be undone."""
    return bool(_SHORTENED.fullmatch(cell))


def look_up(cell: str, by_key: Mapping[str, T]) -> T | None:
    """Find whose code a cell holds. If both 144 and 144.0 are someone's, each spelling is its own."""
    found = by_key.get(code_key(cell))
    return by_key.get(cell_key(cell)) if found is None else found


def usual_spellings(cells: Iterable[str], known: Iterable[str] = ()) -> dict[str, str]:
    """Give each spelling the one that stands for its person: a `known` code, or else the first.

    The `known` codes are different people, however alike they are.
    """
    usual = {code: code for code in known}
    by_key = {code_key(code): code for code in reversed(usual)}
    for cell in cells:
        if cell not in usual:
            usual[cell] = look_up(cell, by_key) or by_key.setdefault(cell_key(cell), cell)
    return usual
