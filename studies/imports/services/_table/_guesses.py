"""Guess what columns are, from their headers' words and units and from their cells.

A column is left out unless just one question fits both its header and its cells, and no other column does.
"""

from collections import Counter
from contextlib import suppress

from analysis.files import parse_numbers
from analysis.files.parse_times import tidy
from analysis.forms.builtin.ospaq import SHARES
from studies.imports.services._table._cells import could_answer, translations
from studies.imports.services._table._columns import Option
from studies.imports.services._table._synonyms import SYNONYMS, Words, stated_unit, wordings, words
from studies.imports.services.headers import REDCAP_OWN, takes_percent, units
from studies.imports.services.sheet import Sheet

Meanings = dict[str, bool]  # Whether the header is enough by itself, by answer.

_SAMPLE = 50  # Different cells of a column, or rows.
_SHARES = [f"ospaq.{name}_percent" for name in SHARES]
# Without the second, the first would be an error in every row.
_NEEDS = (
    ("enrolment_date", "consent_date"),
    ("group", "enrolment_date"),
    ("profile.shoe_size", "profile.shoe_scale"),
    ("diary.shift_start", "diary.shift_end"),
    ("diary.shift_end", "diary.shift_start"),
)


def guesses(sheet: Sheet) -> dict[int, str]:
    """Return the answer for each column that can safely be guessed."""
    columns, index = sheet.columns, _index(sheet)
    by_header = {
        at: _meanings(name, index)
        for at, name in enumerate(sheet.names)
        if at not in columns.decided and sheet.cells(at) and not _is_redcaps(sheet, at)
    }
    shares = _shares(sheet, by_header)
    settled = (at for at in range(len(sheet.names)) if at not in shares and sheet.cells(at))
    present = {answer for at in settled for answer in columns.meanings(at)}
    found = {at: answer for at, answer in shares.items() if answer not in present}
    for at, meanings in by_header.items():
        if at not in columns.named and at not in shares:
            fitting = [answer for answer in meanings if _fits(sheet, at, columns.options[answer])]
            if len(fitting) == 1 and fitting[0] not in present:
                found[at] = fitting[0]
    counts = Counter(found.values())
    found = {at: answer for at, answer in found.items() if counts[answer] == 1}
    sure = present | {answer for at, answer in found.items() if by_header[at][answer]}
    forms = {columns.options[answer].form.key for answer in sure if answer in columns.options}
    found = {at: answer for at, answer in found.items() if columns.options[answer].form.key in forms}
    for needy, needed in _NEEDS:
        if needed not in {*present, *found.values()}:
            found = {at: answer for at, answer in found.items() if answer != needy}
    return {at: answer for at, answer in found.items() if columns.named.get(at) != [answer]}


def rivals(sheet: Sheet) -> dict[int, int]:
    """Find the unknown columns that fit a question which another column has by its name. Return that other.

    Beside "Subject", "ID" may only count the rows, and "Sit (h)" may have its minutes beside it.
    """
    columns, index, found = sheet.columns, _index(sheet), {}
    named = {
        answer: at
        for at, answers in columns.named.items()
        if at not in columns.decided and sheet.cells(at)
        for answer in answers
    }
    for at in sheet.spare():
        if at not in columns.named and not _is_redcaps(sheet, at):
            for answer, is_sure in _meanings(sheet.names[at], index).items():
                if is_sure and answer in named and _fits(sheet, at, columns.options[answer]):
                    found[at] = named[answer]
    return found


def _meanings(header: str, index: dict[Words, Meanings]) -> Meanings:
    return next((index[each] for each in wordings(header) if each in index), {})


def _is_redcaps(sheet: Sheet, at: int) -> bool:
    return bool(REDCAP_OWN.fullmatch(tidy(sheet.names[at]))) or (at == 0 and sheet.is_from_redcap)


def _index(sheet: Sheet) -> dict[Words, Meanings]:
    """Index this import's questions by their synonyms, names and labels.

    In a REDCap export, a field that is in none of the study's forms is no answer to another form.
    """
    columns = sheet.columns
    options = {
        answer: option
        for answer, option in columns.options.items()
        if option.slot == (option.item.name, "", "")
        and (option.form is columns.forms[0] or not sheet.is_from_redcap)
    }
    index: dict[Words, Meanings] = {}
    for each, meanings in SYNONYMS.items():
        if offered := {answer: sure for answer, sure in meanings.items() if answer in options}:
            index[each] = offered
    for answer, (form, item, _, _) in options.items():
        for name in (item.name, item.label, *translations(form, item.label)):
            index.setdefault(words(name), {}).setdefault(answer, True)
    return index


def _shares(sheet: Sheet, by_header: dict[int, Meanings]) -> dict[int, str]:
    """Find OSPAQ's shares by their percent signs, or by their adding up to 100.

    A bare "Sit" names the diary's question, so this overrides a name.
    """
    found = {at: answer for at, meanings in by_header.items() for answer in _SHARES if answer in meanings}
    found = {at: answer for at, answer in found.items() if stated_unit(sheet.names[at]) in ("", "%")}
    totals = [sum(_number(row[at]) for at in found) for row in sheet.first_rows(_SAMPLE)]
    if len(found) > 2 and sum(abs(total - 100) < 1 for total in totals) > len(totals) / 2:
        return found
    return {at: answer for at, answer in found.items() if _unit(sheet, at) == "%"}


def _number(cell: str) -> float:
    with suppress(ValueError):
        return max(0, parse_numbers.number(cell.removesuffix("%"), {"."}))  # A blank, being NaN, gives 0.
    return 0


def _unit(sheet: Sheet, at: int) -> str:
    has_signs = any(cell.endswith("%") for cell in sheet.distinct(at)[:_SAMPLE])
    return "%" if has_signs else stated_unit(sheet.names[at])


def _fits(sheet: Sheet, at: int, option: Option) -> bool:
    """Whether the column's unit suits this question, and most of its cells could answer it."""
    item, unit = option.item, _unit(sheet, at)
    if unit == "%" and not takes_percent(item):
        return False
    if unit != "%" and option.form.key == "ospaq" and "%" in item.label:
        return False
    is_own = any(unit == stated_unit(name) for name in (item.name, item.label))
    # "Heure de début" and "M/F" state no unit, but "Standing (h)" is not FADI's question about standing.
    is_only_a_word = item.kind == "time" or (item.kind == "radio" and unit == "m")
    if unit not in ("", "%", *units(item)) and not is_own and not is_only_a_word:
        return False
    verdicts = [could_answer(option.form, item, cell, unit) for cell in sheet.cells(at)[:_SAMPLE]]
    return verdicts.count(True) > 2 * verdicts.count(False)
