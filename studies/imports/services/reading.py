"""One form's answers in each row of a sheet. What a whole column leaves open is asked, never guessed."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from functools import partial
from typing import Any

from analysis.errors import InputError
from analysis.files import parse_numbers, parse_times
from analysis.files.tables import key, quoted
from analysis.forms import answers
from analysis.forms.answers import UNIT_SUFFIX
from analysis.forms.builtin import fadi
from analysis.forms.form import CHOICE_KINDS, Form, Item
from studies.imports.services._table._cells import is_gender_m, is_own_number, other_spellings
from studies.imports.services._table._missing import missing_codes
from studies.imports.services._table._stamps import restated
from studies.imports.services.headers import Columns, units
from studies.imports.services.sheet import Sheet

ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
UNITS = {
    "h": "Hours",
    "min": "Minutes",
    "day": "Shares of a day, as a spreadsheet counts time: 0.25 is 6 hours",
    "kg": "Kilograms",
    "lb": "Pounds",
    "cm": "Centimetres",
    "in": "Inches",
    "m": "Metres",
}
TICKED = ("1", "1.0", "checked", "yes", "y", "x", "true")
UNTICKED = ("0", "0.0", "unchecked", "no", "n", "false", *map(str.casefold, parse_numbers.BLANKS))
NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*")
_M_BESIDE = {"f": "man", "w": "man", "h": "woman", "v": "woman"}  # Female, or else hombre and varón.


class Reading:
    """Reads one form's answers from a sheet's rows.

    Making one settles each column's unit, date order and coding, and leaves a question on the sheet for
    whatever the cells do not settle. `defaults` answer for every row that does not.
    """

    def __init__(self, sheet: Sheet, form: Form, columns: Columns, defaults: dict[str, str] | None = None):
        self.sheet, self.form, self.columns, self.defaults = sheet, form, columns, dict(defaults or {})
        self.items = form.questions
        sheet.used.update(columns)
        for at, slot in columns.items():
            sheet.columns.read.setdefault(at, sheet.columns.answer_for(form, slot))
        self._refuse_repeated_columns()
        self._missing = missing_codes(sheet, form, columns)
        self._titles = {slot.name: sheet.title(at) for at, slot in columns.items() if not slot.choice}
        self._blanks = {at: set(filter(partial(self._is_blank, at), sheet.distinct(at))) for at in columns}
        self._refuse_dotted_lengths()
        for at, item in self._of_kind("duration", "measure"):
            self.defaults[item.name + UNIT_SUFFIX] = columns[at].unit or self._unit(at, item)
        self.spelling = answers.ParsingHints(
            {item.name: self._date_orders(at) for at, item in self._of_kind("date", "datetime")},
            self._decimal_marks(),
            {item.name: self._codes(at, item) for at, item in self._of_kind(*CHOICE_KINDS)},
            {item.name: self._missing[at] for at, item in self._of_kind()},
        )
        self._restated_dates = {at: restated(sheet, at, self._answers(at)) for at, _ in self._of_kind("date")}
        self._timed = [name for name, item in self.items.items() if item.kind in ("date", "datetime", "time")]
        self._checkers: dict[tzinfo | None, answers.Checker] = {}

    def check(self, row: list[str]) -> answers.Checked:
        given = {**self.defaults, **self.given(row)}
        for at, dates in self._restated_dates.items():
            if row[at] in dates:
                given[self.columns[at].name] = dates[row[at]]
        has_zone = any(parse_times.has_zone(str(given.get(name, ""))) for name in self._timed)
        return self._checker(self.sheet.zone_of(row) if has_zone else None).check(given)

    def value(self, row: list[str], name: str) -> Any:
        """Return one of a row's values, or None if it is blank or cannot be read."""
        answer = {**self.defaults, **self.given(row)}.get(name)
        return self._checker(None).read(self.items[name], answer).value if name in self.items else None

    def year_first(self, at: int, cell: str) -> str:
        """Rewrite a date so that it means the same outside its column, or return "" if there is none."""
        cell = self._restated_dates[at].get(cell, cell)
        if cell in self._blanks[at]:
            return ""
        if not cell or re.match(r"\d{4}-", cell):
            return cell
        try:
            date = parse_times.date(cell, self.spelling.date_orders[self.columns[at].name])
        except ValueError:
            return ""
        time = parse_times.TRAILING_TIME.search(parse_times.tidy(cell))
        return f"{date}T{time[1]}" if time and parse_times.has_zone(cell) else date.isoformat()

    def _checker(self, zone: tzinfo | None) -> answers.Checker:
        if zone not in self._checkers:
            self._checkers[zone] = answers.Checker(self.form, replace(self.spelling, zone=zone))
        return self._checkers[zone]

    def given(self, row: list[str]) -> dict[str, str | list[str]]:
        """Return a row's answers by item name, without empty cells and checkboxes that have no tick."""
        given: dict[str, str | list[str]] = {}
        for at, (name, choice, _) in self.columns.items():
            if not (cell := row[at]):
                continue
            if not choice:
                given[name] = cell
            elif cell not in self._blanks[at]:
                is_tick = parse_times.tidy(cell) in (
                    *TICKED,
                    parse_times.tidy(self.items[name].choices[choice]),
                )
                # Anything else is worded so that the check refuses it, even if it is another choice's code.
                given[name] = [*given.get(name, []), choice if is_tick else f"{cell} as a tick"]
        return given

    def is_blank(self, row: list[str]) -> bool:
        return not any(row[at] and row[at] not in blanks for at, blanks in self._blanks.items())

    def title(self, name: str) -> str:
        """Return the file's header for a question, or else the question's name."""
        return self._titles.get(name, name)

    def _is_blank(self, at: int, cell: str) -> bool:
        name, choice, _ = self.columns[at]
        if cell in self._missing[at] or name not in self.items:  # A unit by itself is no answer.
            return True
        return parse_times.tidy(cell) in UNTICKED if choice else answers.is_blank(self.items[name], cell)

    def _answers(self, at: int) -> list[str]:
        """Return a column's different cells, without those that mean no answer."""
        return [cell for cell in self.sheet.distinct(at) if cell not in self._blanks[at]]

    def _of_kind(self, *kinds: str) -> Iterator[tuple[int, Item]]:
        """Yield the columns that each hold a whole answer: those of these kinds, or else all."""
        for at, slot in self.columns.items():
            if (
                not slot.choice
                and slot.name in self.items
                and (not kinds or self.items[slot.name].kind in kinds)
            ):
                yield at, self.items[slot.name]

    def _refuse_repeated_columns(self) -> None:
        earlier: dict[str, dict[str, int]] = {}  # By name and choice.
        for at, (name, choice, _) in self.columns.items():
            for was, other in earlier.setdefault(name, {}).items():
                if was == choice or not (was and choice):
                    both = " and ".join(quoted(self.sheet.title(each)) for each in (other, at))
                    raise InputError(
                        f"The columns {both} both stand for {name}. Leave one out, or say what it is. "
                        "From REDCap, export raw data instead of labels."
                    )
            earlier[name][choice] = at

    def _refuse_dotted_lengths(self) -> None:
        """Refuse durations like 2.30 in a file that writes times like 07.30: they may mean 2 h 30 min."""
        times = (cell for at, _ in self._of_kind("time") for cell in self._answers(at))
        if not any(re.fullmatch(r"(?!0\.)\d\d?\.[0-5]\d", cell) for cell in times):
            return
        for at, _ in self._of_kind("duration"):
            for cell in self._answers(at):
                if re.fullmatch(r"\d\d?\.(?!00)[0-5]\d( ?h)?", cell):
                    raise InputError(
                        f"{self.sheet.example(at, cell)} That could be a decimal, or hours and minutes "
                        "as in this file's times. Write lengths of time like 2:30."
                    )

    def _unit(self, at: int, item: Item) -> str:
        """Ask for the unit of a column, if it has numbers other than zero that come with none."""
        bare = [cell for cell in self._answers(at) if NUMBER.fullmatch(cell) and cell.strip("0.,")]
        for unit_at in (each for each, slot in self.columns.items() if slot.name == item.name + UNIT_SUFFIX):
            without = {row[at] for row in self.sheet.rows.values() if not row[unit_at]}
            bare = [cell for cell in bare if cell in without]
        if not bare:
            return ""
        options = {unit: UNITS.get(unit, unit) for unit in units(item)}
        if item.kind == "duration" and all(re.match("0?[.,]", cell) for cell in bare):  # All are under 1.
            options["day"] = UNITS["day"]
        text = f"{self.sheet.example(at, bare[0])} In what unit is that column?"
        return self.sheet.ask(f"unit.{item.name}", text, options)

    def _date_orders(self, at: int) -> tuple[parse_times.Order, ...]:
        """Find the orders of day, month and year that fit a column, and ask if they give different dates."""
        if parse_times.half_converted(self._answers(at)):
            raise InputError(
                f"Under {quoted(self.sheet.title(at))}, some dates are text and the rest may have had "
                "day and month swapped by the spreadsheet. Check them, and write them all like 2026-03-31."
            )
        orders = parse_times.date_orders(self._answers(at))
        for cell in self._answers(at):
            dates = {
                order: date for order, date in parse_times.date_readings(cell).items() if order in orders
            }
            if len(set(dates.values())) > 1:
                options = {str(o): f"{ORDERS[o]}: {date.day} {date:%B %Y}" for o, date in dates.items()}
                text = f"{self.sheet.example(at, cell)} Which date is that?"
                chosen = self.sheet.ask("date_order", text, options)
                return tuple(order for order in orders if order == chosen) or orders
        return orders

    def _decimal_marks(self) -> set[str]:
        """Find the file's decimal mark, and ask if a number like 1.250 depends on one that is not certain."""
        numbers = {}  # The column and the cell in which each was found.
        for at, _ in self._of_kind("integer", "number", "slider", "measure", "duration"):
            for cell in self._answers(at):
                if found := NUMBER.match(cell):
                    numbers[found[0]] = (at, cell)
        marks = parse_numbers.decimal_marks(numbers)
        ambiguous = next(filter(parse_numbers.AMBIGUOUS.fullmatch, numbers), None)
        if len(marks) == 1 or ambiguous is None:
            return marks
        options = {
            mark: f"A {name}, so that is {parse_numbers.number(ambiguous, {mark}):g}"
            for mark, name in ((".", "point"), (",", "comma"))
        }
        text = f"{self.sheet.example(*numbers[ambiguous])} What is this file's decimal mark?"
        return set(self.sheet.ask("decimal_mark", text, options))

    def _codes(self, at: int, item: Item) -> dict[str, str]:
        """Return what the column's cells mean, where they are not the item's own codes or labels."""
        cells, rivals = self._answers(at), self.sheet.site_names if item.name == "site" else []
        codes = other_spellings(self.form, item, cells, rivals) | self._coding(at, item)
        codes |= self._own_numbers(at, item, [cell for cell in cells if cell not in rivals])
        if m := next((cell for cell in cells if is_gender_m(self.form, item, cell)), None):
            beside = {_M_BESIDE[each] for each in map(key, cells) if each in _M_BESIDE}
            text, options = (
                f"{self.sheet.example(at, m)} What does it mean?",
                {"man": "Male", "woman": "Mujer (woman)"},
            )
            codes[parse_times.tidy(m)] = (
                min(beside) if len(beside) == 1 else self.sheet.ask("gender_m", text, options)
            )
        return codes

    def _own_numbers(self, at: int, item: Item, cells: list[str]) -> dict[str, str]:
        """Ask what each number means, in a column such as Sex that the file numbers in its own way."""
        codes = {}
        for cell in cells:
            name = f"code.{item.name}.{cell}"
            if (self.sheet.guess or name in self.sheet.answers) and is_own_number(self.form, item, cell):
                text = f"{self.sheet.example(at, cell)} What does it mean?"
                codes[cell] = self.sheet.ask(name, text, item.choices)
        return codes

    def _coding(self, at: int, item: Item) -> dict[str, str]:
        """Return the file's own codes for an item's choices, asking where a cell can be read in two ways.

        That is so for FADI's pain as a number, and for a cell that is one choice's code and another's label.
        """
        by_label = {parse_times.tidy(label): code for code, label in item.choices.items()}
        for cell in self._answers(at):
            if self.form.key == fadi.FORM.key and item.name in fadi.PAIN_ITEMS and NUMBER.fullmatch(cell):
                options = {
                    name: ", ".join(f"{number} {fadi.PAIN[code].lower()}" for number, code in coding.items())
                    for name, coding in fadi.PAIN_CODINGS.items()
                }
                text = (
                    f"{self.sheet.example(at, cell)} How is FADI's pain numbered in this file? "
                    "In items 1 to 22, 4 must be no difficulty and 0 unable to do."
                )
                return fadi.PAIN_CODINGS.get(self.sheet.ask("pain_coding", text, options), {})
            if cell in item.choices and by_label.get(parse_times.tidy(cell), cell) != cell:
                options = {
                    "codes": f"Codes, so that is {quoted(item.choices[cell])}",
                    "labels": f"Labels, so that is {quoted(cell)}",
                }
                text = (
                    f"{self.sheet.example(at, cell)} Does this file hold the choices' codes or their labels?"
                )
                return by_label if self.sheet.ask("choices", text, options) == "labels" else {}
        return {}
