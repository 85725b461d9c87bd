"""Find the headings, totals and footnotes among a table's rows, and ask whether to leave them out."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import filterfalse, pairwise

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


def ask_about_strays(sheet: Sheet, is_stored: Callable[[str], bool]) -> None:
    """Ask about totals in one question, and about headings and notes in another.

    `is_stored` tells a participant's code. A program is not asked about a row that holds nothing to import,
    nor about one that is only a little unlike a code.
    """
    own = sheet.columns.forms[0]
    name_at = sheet.column_of_names(own)
    names = {line: "" if name_at is None else row[name_at] for line, row in sheet.rows.items()}
    codes, records_at = _likely_codes(names), _record_columns(sheet, name_at)
    mostly_digits = 2 * sum(map(_has_digit, names.values())) >= sum(map(bool, names.values()))
    needs_more = any(item.required and item.name != "site" for item in own.items[1:])
    typical = next((row for line, row in sheet.rows.items() if names[line]), [])
    has_words = not all(map(_is_number, filter(None, typical)))
    sites, is_stored = set(map(_plain, sheet.site_names)), cache(is_stored)

    def is_heading(line: int, label: str) -> bool:
        if name_at is not None and not names[line]:
            return True
        is_words = _is_words(label, mostly_digits, eager=sheet.guess or needs_more)
        return line not in codes and (is_words or _plain(label) in sites)

    totals, headings = {}, {}
    for line, row in sheet.rows.items():
        name = names[line]
        if (name and is_stored(name)) or not (sheet.guess or any(row[at] for at in records_at)):
            continue
        filled = [cell for cell in row if cell]
        label = name or next(filterfalse(_is_number, filled), filled[0])
        # Among codes such as AB and KG, SD is somebody.
        is_initials = 0 < len(name) <= 3 and not (mostly_digits or any(map(_is_number, filled)))
        if _TOTAL.fullmatch(_plain(label)) and not is_initials:
            totals[line] = label
        elif len(set(filled)) == 1 and not _is_number(label) and is_heading(line, label):
            headings[line] = label
        elif has_words and not name and _is_number(label):
            totals[line] = label  # It has only numbers.
    if len(headings) < len(sheet.rows):
        _ask(sheet, "totals", totals, "a total or a mean", "totals or means")
        _ask(sheet, "headings", headings, "a heading or a note", "headings or notes")


def _record_columns(sheet: Sheet, name_at: int | None) -> list[int]:
    """List the columns that make a row a record. With responses, a code and a date alone do not."""
    columns = sheet.columns
    holding = {form.key for form in columns.forms[1:] or columns.forms}
    answers = {answer for answer, option in columns.options.items() if option.form.key in holding}
    found = [at for at in range(len(sheet.names)) if not answers.isdisjoint(columns.meanings(at))]
    return found if name_at is None or columns.forms[1:] else [name_at, *found]


def _likely_codes(names: dict[int, str]) -> set[int]:
    """Return the lines of runs like Unit 01 and Unit 02. Headings mostly have other rows between them."""
    stems = {
        line: re.split(r"[\d ]", name)[0] if _has_digit(name) and not re.search("[:=*†]", name) else ""
        for line, name in names.items()
    }
    counts = Counter(stems.values())
    in_runs = Counter(stem for stem, next_stem in pairwise(stems.values()) if stem == next_stem)
    return {line for line, stem in stems.items() if stem and 2 * in_runs[stem] >= counts[stem]}


def _is_words(label: str, mostly_digits: bool, *, eager: bool) -> bool:
    """Whether a row's one cell reads as words. If `eager`, "Cardiology" among numbered codes is enough."""
    text = _plain(label)
    long_words = len(re.findall(r"\b[^\W\d_]{3,}\b", text)) if " " in text else 0
    if _HEADING.fullmatch(text) or long_words > 2:
        return True
    if not mostly_digits or re.search(r"\d\d$", text):
        return False
    is_capitalised = any(word.isalpha() and word.istitle() and len(word) > 3 for word in label.split())
    return (long_words > 1 and not _has_digit(text)) or (eager and (long_words > 1 or is_capitalised))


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
