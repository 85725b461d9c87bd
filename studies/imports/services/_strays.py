"""Find the headings, totals and footnotes among a table's rows, and ask whether to leave them out."""

import re
from collections.abc import Callable
from itertools import pairwise

from analysis.files import parse_times
from analysis.files.tables import quoted, unaccented
from analysis.reporting.wording import counted
from studies.imports.services.sheet import Sheet

LEAVE_OUT, KEEP, EACH = "leave_out", "keep", "each"
_MOST_ASKED_SINGLY = 50
_EXAMPLES = 5

_TOTAL = re.compile(
    r"(.* )?((sub|sous|grand)[- ]?)?(totals?|totaux|totales|mean|average|median|moyenne|mediane|promedio)"
    r"([ :=(].*)?|(sum|avg|sd|std|stdev|count|overall|somme|suma|media|ecart.type)\.? ?([:=(].*|of .*)?"
    r"|(n|min|max|minimum|maximum) ?[:=].*"
)
_HEADING = re.compile(
    r"(ward|site|unit|group|arm|cohort|clinic|team|floor|week|wave|batch|department|dept|notes?|source|"
    r"service|salle|unite|groupe|semaine|sala|planta|unidad|grupo|semana|nota|fuente)\b[ :].*"
    r"|[*†‡].*|(#|\(\w\)|\w\)) .*|.*:|[-=_ ]{3,}"
)
_NUMBER = re.compile(r"[-−+]?[\d.,: ]+%?")


def ask_about_strays(
    sheet: Sheet, name_at: int | None, is_known: Callable[[str], bool], *, lone_rows_are_records: bool
) -> None:
    """Ask about totals in one question, and about headings and notes in another.

    `name_at` is the column of codes or serials, and `is_known` tells one that is stored. Unless
    `lone_rows_are_records`, a row with one cell holds nothing to import, and only a page asks about it.
    """
    totals, headings = {}, {}
    names = {line: "" if name_at is None else row[name_at] for line, row in sheet.rows.items()}
    codes = _likely_codes(names)
    mostly_digits = 2 * sum(map(_has_digit, names.values())) >= len(names)
    has_words = name_at is not None and not all(map(_NUMBER.fullmatch, filter(None, names.values())))
    for line, row in sheet.rows.items():
        name, filled = names[line], [cell for cell in row if cell]
        if name and is_known(name):
            continue
        label, is_lone = name or filled[0], len(set(filled)) == 1
        if is_lone and not (lone_rows_are_records or sheet.guess):
            continue
        if _TOTAL.fullmatch(_plain(label)) and line not in codes:
            totals[line] = label
        elif (is_lone and name_at is not None and not name) or (
            is_lone and line not in codes and _is_heading(label, mostly_digits, sheet.guess)
        ):
            headings[line] = label
        elif has_words and not name and all(map(_is_number, filled)):
            totals[line] = label
    if len(headings) < len(sheet.rows):
        _ask(sheet, "totals", totals, "a total or a mean", "totals or means")
        _ask(sheet, "headings", headings, "a heading or a note", "headings or notes")


def _likely_codes(names: dict[int, str]) -> set[int]:
    """Return the lines of runs like Unit 01 and Unit 02. Headings have other rows between them."""
    stems = [(line, re.split(r"[\d ]", name)[0]) for line, name in names.items()]
    is_plain = {line: _has_digit(name) and not re.search("[:=*†]", name) for line, name in names.items()}
    pairs = pairwise(stems)
    runs = {a for (one, a), (next_, b) in pairs if a and a == b and is_plain[one] and is_plain[next_]}
    return {line for line, stem in stems if stem in runs and is_plain[line] and len(names[line]) <= 20}


def _is_heading(label: str, mostly_digits: bool, is_on_page: bool) -> bool:
    """Whether a row's one cell reads as words. On a page, a lone "Cardiology" among codes is enough."""
    text = _plain(label)
    long_words = re.findall(r"\b[^\W\d_]{3,}\b", text)
    if _HEADING.fullmatch(text) or (len(long_words) > 2 and " " in text):
        return True
    if not mostly_digits or re.search(r"\d\d$", text):
        return False
    if len(long_words) > 1 and " " in text:
        return True
    return is_on_page and bool(re.match(r"[^\W\d_]{4,}( |$)", label)) and label.split()[0].istitle()


def _ask(sheet: Sheet, name: str, labels: dict[int, str], one: str, several: str) -> None:
    """Leave these rows out, unless the user says that they are records."""
    if not labels:
        return
    shown = ", ".join(f"{quoted(label)} in row {line}" for line, label in list(labels.items())[:_EXAMPLES])
    if len(labels) == 1:
        text = f"{shown} looks like {one}. Should it be left out?"
        options = {LEAVE_OUT: "Leave it out", KEEP: "Import it"}
    else:
        more = f", and {counted(len(labels) - _EXAMPLES, 'other')}" if len(labels) > _EXAMPLES else ""
        text = f"{len(labels):,} rows look like {several}: {shown}{more}. Should they be left out?"
        options = {LEAVE_OUT: "Leave them out", KEEP: "Import them"}
        options |= {EACH: "Ask me about each"} if len(labels) <= _MOST_ASKED_SINGLY else {}
    answer = sheet.ask(f"rows.{name}", text, options)
    answers = dict.fromkeys(labels, answer)
    if answer == EACH:
        for line, label in labels.items():
            text = f"Row {line} has {quoted(label)}. Should it be left out?"
            answers[line] = sheet.ask(f"row.{line}", text, {LEAVE_OUT: "Leave it out", KEEP: "Import it"})
    why = {line: f"{quoted(labels[line])} is left out, as {one}." for line in labels if answers[line] != KEEP}
    sheet.leave_out(why)


def _plain(label: str) -> str:
    return parse_times.tidy(unaccented(label))


def _has_digit(name: str) -> bool:
    return any(map(str.isdigit, name))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and not parse_times.date_readings(cell)
