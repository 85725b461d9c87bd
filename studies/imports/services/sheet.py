"""An uploaded table: its rows, the columns that were used, and what had to be asked about it."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from openpyxl.utils import get_column_letter

from analysis import limits
from analysis.errors import InputError
from analysis.files import tables
from analysis.files.parse_times import tidy
from analysis.files.tables import key, quoted
from analysis.forms.form import Form
from studies.imports.services.headers import REDCAP_OWN, Headers


@dataclass(frozen=True)
class Question:
    """Something that the file leaves open, and the user's answer once it is given."""

    name: str
    text: str
    options: dict[str, str]  # Labels by answer.
    answer: str = ""
    takes_a_date: bool = False  # Instead of an option.
    links: dict[str, str] = field(default_factory=dict)  # Pages that would add an option, by their labels.


class Sheet:
    """A table's cells as text, by line number. Columns are known by their position, `at`."""

    def __init__(
        self, data: bytes, forms: list[Form], answers: Mapping[str, str], *, guess: bool = False
    ) -> None:
        table = _find_table(data, {name for form in forms for name in Headers(form).loose})
        if table.cell_count > limits.MAX_IMPORT_CELLS:
            raise InputError(
                f"The table has more than {limits.MAX_IMPORT_CELLS:,} cells. "
                "Delete unused rows and columns, or split it."
            )
        read = table.read(texts=range(len(table.names)))
        check_count(len(read.lines))
        self.names, self.answers, self.guess = table.names, answers, guess
        self.rows = {
            int(line): [_plain(column[at]) for column in read.texts.values()]
            for at, line in enumerate(read.lines)
        }
        if not self.rows:
            raise InputError("The table has a header and no rows. Fill it in and save it again.")
        self.used: set[int] = set()
        self.questions: dict[str, Question] = {}
        self.left_out: dict[int, str] = {}  # Why, by line.
        self.notes: list[str] = []  # What the user should know of how the file was read.

    def cells(self, at: int) -> list[str]:
        """Return a column's cells, without the empty ones."""
        return [row[at] for row in self.rows.values() if row[at]]

    def title(self, at: int) -> str:
        return " ".join(self.names[at].split()) or f"column {get_column_letter(at + 1)}"

    def example(self, at: int, cell: str) -> str:
        """Say in a sentence where a cell is, to begin a question or an error about its column."""
        line = next(line for line, row in self.rows.items() if row[at] == cell)
        return f"Row {line} has {quoted(cell)} under {quoted(self.title(at))}."

    def ask(
        self,
        name: str,
        text: str,
        options: dict[str, str],
        default: str = "",
        links: dict[str, str] | None = None,
    ) -> str:
        """Put a question to the user, once for each name. Return its answer, or "" while there is none."""
        answer = self.answers.get(name) or default
        question = Question(name, text, options, answer if answer in options else "", links=links or {})
        return self.questions.setdefault(name, question).answer

    def ask_column(self, name: str, text: str, positions: list[int]) -> int | None:
        """Ask the user to choose one of these columns. They go by their letters, since names may repeat."""
        by_letter = {get_column_letter(at + 1): at for at in positions}
        options = {
            letter: f"{self.title(at)} (column {letter}), such as {quoted(self.cells(at)[0])}"
            for letter, at in by_letter.items()
        }
        return by_letter.get(self.ask(name, text, options))

    def accept_date(self, name: str) -> str:
        """Let one date answer a question that has been asked. Return that date, or "" if none is given."""
        date = self.answers.get(name, "")
        date = date if re.fullmatch(r"\d{4}-\d\d-\d\d", date) else ""
        asked = self.questions[name]
        self.questions[name] = replace(asked, takes_a_date=True, answer=asked.answer or date)
        return date

    def code_column(self, named: list[int]) -> int | None:
        """Find the column of participants' codes, asking unless just one is likely.

        The likely ones are those `named` as codes, and the first of a REDCap export. With none, any unused
        column is offered. Until the user has answered, the first that is offered stands in.
        """
        is_redcap = any(REDCAP_OWN.fullmatch(tidy(name)) for name in self.names)
        likely = set(named)
        if is_redcap and 0 in self.spare():
            likely.add(0)
        if len(likely) == 1:
            return likely.pop()
        offered = sorted(likely) or self.spare()
        if not offered:
            return None
        chosen = self.ask_column("code_column", "Which column holds the participants' codes?", offered)
        return offered[0] if chosen is None else chosen

    def spare(self) -> list[int]:
        """List the columns that hold something, and are neither used nor REDCap's bookkeeping."""
        unused = (at for at in range(len(self.names)) if at not in self.used and self.cells(at))
        return [at for at in unused if not REDCAP_OWN.fullmatch(tidy(self.names[at]))]

    def nearest(self, at: int, names: Iterable[str]) -> str:
        """Return the one of `names` that this column's header may be a slip for, or ""."""
        header, by_key = key(self.names[at]), {key(name): name for name in names}
        close = difflib.get_close_matches(header, by_key, 1, 0.8) or [
            name for name in by_key if len(name) > 2 and header.startswith(name)
        ]
        return by_key[close[0]] if close else ""


def check_count(records: int) -> None:
    """Refuse more records than one import takes."""
    if records > limits.MAX_IMPORT_RECORDS:
        raise InputError(
            f"The file holds {records:,} rows or filled-in forms, and one import takes up to "
            f"{limits.MAX_IMPORT_RECORDS:,}. Split it."
        )


def _find_table(data: bytes, known: set[str]) -> tables.Table:
    """Find the table by its header, which is a row with two known names.

    Failing that, one known name will do, though a title above the table could have that too.
    """
    if len(data) > limits.MAX_IMPORT_BYTES:
        raise InputError(
            f"The file is over {limits.size_text(limits.MAX_IMPORT_BYTES)}, the limit for an import. "
            "Delete unused sheets and columns, or split it."
        )
    for is_header in (
        lambda cells: len(known.intersection(map(key, cells))) > 1,
        lambda cells: any(key(cell) in known and not re.search("[,;\t]", cell) for cell in cells),
    ):
        if table := tables.find(data, is_header, limits.MAX_IMPORT_UNPACKED_BYTES):
            return table
    raise InputError(
        "No row of this file names the columns that this import needs. "
        "Give it the template's first row, and save it as CSV or XLSX."
    )


def _plain(cell: str) -> str:
    """Strip invisible marks, and those that make a spreadsheet keep a cell as text: '007 and ="007"."""
    text = cell.strip("\u200b\u200e\u200f\ufeff \xa0")
    return re.sub(r"""^(?:="(.*)"$|'(?=[-+=@\d]))""", r"\1", text)
