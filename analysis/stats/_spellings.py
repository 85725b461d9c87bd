"""Count a person once, however their code is spelt in a study's tables."""

from collections import defaultdict

import pandas as pd

from analysis.core._codes import code_key, usual_spellings
from analysis.files.tables import quoted

_MOST_LISTED = 20


def joined(
    days: pd.DataFrame, listed: pd.DataFrame | None = None, *others: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[pd.DataFrame | None], tuple[str, ...]]:
    """Return the days and the other tables with one spelling a person, and a note on those joined.

    Each row of `listed`, a table of participants, is a different person.
    """
    rest = [listed, *others]
    known = _codes(listed)
    if not known and {"day_id", "classifier"} <= set(days):
        # OnFeet wrote this table, and it holds 144 and 144.0 to be two people.
        known = list({code_key(code): code for code in reversed(_codes(days))}.values())
    usual = usual_spellings((code for each in (days, *rest) for code in _codes(each)), known)
    respelt = {cell: code for cell, code in usual.items() if cell != code}
    if not respelt:
        return days, rest, ()
    rest = [None if each is None else _respelt(each, respelt) for each in rest]
    return _respelt(days, respelt), rest, (_note(respelt),)


def _codes(table: pd.DataFrame | None) -> list[str]:
    return [] if table is None else [str(code) for code in table["participant"].dropna().unique()]


def _respelt(table: pd.DataFrame, respelt: dict[str, str]) -> pd.DataFrame:
    codes = table["participant"].map(lambda code: respelt.get(str(code), code))
    return table.assign(participant=codes.astype(object))


def _note(respelt: dict[str, str]) -> str:
    spellings = defaultdict(list)
    for cell, code in respelt.items():
        spellings[code].append(cell)
    people = [" and ".join(map(quoted, [code, *others])) for code, others in spellings.items()]
    more = f"; and {len(people) - _MOST_LISTED} more" if len(people) > _MOST_LISTED else ""
    return (
        f"These spellings were counted as one participant each: {'; '.join(people[:_MOST_LISTED])}{more}. "
        "If they are different people, give them codes that differ by more than capitals, spaces and zeros."
    )
