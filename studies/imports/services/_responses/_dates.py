"""Where each response's date comes from.

A REDCap project may keep it in another form, on another row, or nowhere. So the user names a source, and
then another for the rows that are still without a date, until each has one or is left out.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import count

from openpyxl.utils import get_column_letter

from analysis.files import parse_numbers, parse_times
from analysis.files.tables import quoted
from analysis.forms.form import Form, Item
from analysis.reporting.wording import counted
from studies.imports.services._redcap_rows import RowKey
from studies.imports.services._responses._events import Events
from studies.imports.services.base import Kind
from studies.imports.services.headers import Columns, Slot
from studies.imports.services.reading import Reading

DATE = Item("date", "date", "Date", "The day on which the shift began, or else of answering.", required=True)
# The first is REDCap's time stamp of a survey that was begun and never submitted.
_NO_DATE = {"[not completed]", *parse_numbers.BLANKS}
MOST_ASKED_SINGLY = 2  # With more forms than this, one question serves them all.
MOST_ROWS_ASKED = 12

Source = Callable[[list[str]], str]  # Gives a row's date, or "".


@dataclass
class Dating:
    """One form's rows, and the sources of their dates in order."""

    form: Form
    lacking: dict[int, list[str]]  # The rows that have no date yet, by line.
    sources: list[Source] = field(default_factory=list)
    columns: Columns = field(default_factory=dict)  # That of the first source, if it is a column.
    left_out: dict[int, list[str]] = field(default_factory=dict)

    def add(self, source: Source) -> None:
        self.sources.append(source)
        self.lacking = {line: row for line, row in self.lacking.items() if not source(row)}


class DatedReading(Reading):
    """Reads whose a response is, and its date from the first source that has one."""

    def __init__(self, who: Reading, form: Form, dating: Dating) -> None:
        self.sources = dating.sources
        super().__init__(who.sheet, form, who.columns | dating.columns)

    def given(self, row: list[str]) -> dict[str, str | list[str]]:
        date = next(filter(None, (source(row) for source in self.sources)), "")
        return super().given(row) | ({DATE.name: date} if date else {})


@dataclass(frozen=True)
class _Option:
    label: str
    apply: Callable[[Dating], None]
    asks_more: bool = False  # Its own questions settle all the rows.


class Dates:
    """Asks what it takes to date the forms of one sheet."""

    def __init__(self, kind: Kind, events: Events) -> None:
        self.kind, self.events, self.rows, self.sheet = kind, events, events.rows, events.sheet
        self.form = replace(kind.form, items=(DATE,))

    def settle(self, datings: dict[Reading, Dating], answered: set[int]) -> None:
        """Give each form, known by its answers' reading, its sources. `answered` are all forms' columns."""
        named = list(self.sheet.match(self.form))
        undated = []
        for reading, dating in datings.items():
            is_another_forms = answered.intersection(named) - reading.columns.keys()
            if len(named) == 1 and self.sheet.cells(named[0]) and not is_another_forms:
                self._use_column(named[0], dating)
                self._ask_of_the_rest(f"date.{dating.form.key}", [dating])
            else:
                undated.append(dating)
        unasked = [each for each in undated if f"date.{each.form.key}" not in self.sheet.answers]
        if undated and (
            "date" in self.sheet.answers or (self.sheet.guess and len(unasked) > MOST_ASKED_SINGLY)
        ):
            text = f"What is the date of each response? {DATE.help}"
            singly = {"forms": _Option("Ask me for each form", self._ask_of_one, asks_more=True)}
            if self._ask("date", text, undated, singly):
                self._ask_of_the_rest("date", undated)
        else:
            for dating in undated:
                self._ask_of_one(dating)

    def _ask_of_one(self, dating: Dating) -> None:
        name = f"date.{dating.form.key}"
        if self._ask(name, f"What is the date of each {dating.form.title}? {DATE.help}", [dating], {}):
            self._ask_of_the_rest(name, [dating])

    def _ask_of_the_rest(self, name: str, datings: list[Dating]) -> None:
        """Ask about the rows that still have no date. In a table that someone typed, they are errors."""
        leave_out = {"none": _Option("Leave them out", self._leave_out)}
        for step in count(2):
            datings = [each for each in datings if each.lacking]
            if not (datings and self.sheet.is_from_redcap):
                return
            lacking = sum(len(each.lacking) for each in datings)
            first = f"{datings[0].form.title} in row {min(datings[0].lacking)}"
            text = f"{counted(lacking, 'response')} have no date there, such as {first}. What is their date?"
            if lacking == 1:
                text = f"{first} has no date there. What is its date?"
                leave_out = {"none": _Option("Leave it out", self._leave_out)}
            if not self._ask(f"{name}.{step}", text, datings, leave_out):
                return

    def _ask(self, name: str, text: str, datings: list[Dating], more: dict[str, _Option]) -> bool:
        """Offer the sources that would date some of these forms' rows, and add the chosen one to each.

        Return whether it is now time to ask about the rows that are left.
        """
        options = self._options(name, datings) | more
        answer = self.sheet.ask(name, text, {each: option.label for each, option in options.items()})
        date = self.sheet.accept_date(name)
        for dating in datings:
            if answer:
                options[answer].apply(dating)
            elif date:
                dating.add(lambda row: date)
        return bool(answer) and not options[answer].asks_more

    def _options(self, name: str, datings: list[Dating]) -> dict[str, _Option]:
        rows = {line: row for each in datings for line, row in each.lacking.items()}
        keys = {line: self.rows.key(row) for line, row in rows.items()}
        options = {}
        # Programs may name any column of dates in answer to the first question.
        is_first = not any(each.sources for each in datings)
        for at in self._date_columns:
            if (is_first and not self.sheet.guess) or any(_cell(at, row) for row in rows.values()):
                example = next(filter(None, map(partial(_cell, at), self.sheet.rows.values())))
                label = f"{self._column_title(at)}, such as {quoted(example)}"
                options[get_column_letter(at + 1)] = _Option(label, partial(self._use_column, at))
        if not self.sheet.is_from_redcap:
            return options
        for at, by_event in self._dates_by_event.items():
            if any(key[:2] in by_event and not _cell(at, rows[line]) for line, key in keys.items()):
                whose = "the same person and event" if self.events.all else "the same person"
                label = f"{self._column_title(at)}, from the first row of {whose}"
                options[f"{get_column_letter(at + 1)}.event"] = _Option(
                    label, partial(self._use_event_row, at)
                )
        stamped = ((self._stamp_column(each.form), each) for each in datings)
        if len(datings) > 1 and any(_cell(at, row) for at, each in stamped for row in each.lacking.values()):
            options["stamps"] = _Option("Each form's own survey time stamp", self._use_stamp)
        if any(map(self._planned, rows.values())):
            label = "The date planned for the event's visit, counted from the person's enrolment"
            options["planned"] = _Option(label, lambda dating: dating.add(self._planned))
        cells = dict.fromkeys(key.event for key in keys.values())
        if len(cells) > 1 and all(cells):
            options["events"] = _Option(
                "A date for each event", partial(self._ask_by_event, name), asks_more=True
            )
        if 1 < len(rows) <= MOST_ROWS_ASKED and len(set(keys.values())) == len(rows):
            options["rows"] = _Option("A date for each row", partial(self._ask_by_row, name), asks_more=True)
        return options

    @cached_property
    def _date_columns(self) -> list[int]:
        def has_dates(at: int) -> bool:
            cells = [cell for cell in self.sheet.cells(at) if cell not in _NO_DATE]
            return any(map(parse_times.date_readings, cells[:20]))

        return [at for at in range(len(self.sheet.names)) if at != self.rows.code_at and has_dates(at)]

    @cached_property
    def _dates_by_event(self) -> dict[int, dict[tuple[str, ...], str]]:
        """Each column's dates, by person and event, in the rows that are not those of a repeat."""
        keyed = ((self.rows.key(row), row) for row in self.sheet.rows.values())
        single = [(key[:2], row) for key, row in keyed if not key.instance]
        return {at: {key: row[at] for key, row in single if _cell(at, row)} for at in self._date_columns}

    def _column_title(self, at: int) -> str:
        return f"{self.sheet.title(at)} (column {get_column_letter(at + 1)})"

    def _use_column(self, at: int, dating: Dating) -> None:
        if dating.sources:
            read = self._reader(at)
            dating.add(lambda row: read(_cell(at, row)))
        else:
            dating.columns = {at: Slot(DATE.name)}
            dating.add(partial(_cell, at))

    def _use_event_row(self, at: int, dating: Dating) -> None:
        read, by_event = self._reader(at), self._dates_by_event[at]
        dating.add(lambda row: read(_cell(at, row) or by_event.get(self.rows.key(row)[:2], "")))

    def _reader(self, at: int) -> Callable[[str], str]:
        """Return a function that writes a column's dates year first, as another's order may not be theirs."""
        return partial(Reading(self.sheet, self.form, {at: Slot(DATE.name)}).year_first, at)

    def _stamp_column(self, form: Form) -> int | None:
        name = f"{form.key}_timestamp"
        return next((at for at in self._date_columns if parse_times.tidy(self.sheet.names[at]) == name), None)

    def _use_stamp(self, dating: Dating) -> None:
        if (at := self._stamp_column(dating.form)) is not None:
            self._use_column(at, dating)

    def _planned(self, row: list[str]) -> str:
        visit = self.events.place(row).visit
        person = self.kind.people.get(self.rows.key(row).person) if visit else None
        if not (visit and person and person.enrolment_date):
            return ""
        return visit.window(person.enrolment_date).planned.isoformat()

    def _ask_by_event(self, name: str, dating: Dating) -> None:
        dates = {
            cell: self._ask_for_date(
                f"{name}.{self.events.all[cell].unique_name}",
                f"What is the date of the event {quoted(cell)}?",
            )
            for cell in dict.fromkeys(key.event for key in self._keys(dating))
        }
        dating.add(lambda row: dates.get(self.rows.key(row).event, ""))

    def _ask_by_row(self, name: str, dating: Dating) -> None:
        dates = {
            key: self._ask_for_date(f"{name}.row{line}", f"What is the date of row {line}?")
            for line, key in zip(dating.lacking, self._keys(dating), strict=True)
        }
        dating.add(lambda row: dates.get(self.rows.key(row), ""))

    def _keys(self, dating: Dating) -> Iterable[RowKey]:
        return map(self.rows.key, dating.lacking.values())

    def _ask_for_date(self, name: str, text: str) -> str:
        self.sheet.ask(name, text, {})
        return self.sheet.accept_date(name)

    def _leave_out(self, dating: Dating) -> None:
        dating.left_out, dating.lacking = dating.lacking, {}


def _cell(at: int | None, row: list[str]) -> str:
    return "" if at is None or row[at] in _NO_DATE else row[at]
