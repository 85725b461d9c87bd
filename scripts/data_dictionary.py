"""Print the data dictionary: `.venv/bin/python scripts/data_dictionary.py > docs/data-dictionary.md`."""

from collections.abc import Iterable

from analysis import columns
from analysis.columns import SUMMARY, Column
from analysis.forms.builtin import INSTRUMENTS

INTRODUCTION = """\
# Data dictionary

The tables of `onfeet analyse`, the platform's CSV download and the API share these columns. They are defined
in `analysis/columns.py`, from which `scripts/data_dictionary.py` writes this page.

CSV files are UTF-8 with a byte-order mark. Dates and times are ISO 8601. What was not measured is
empty, never zero. Text that a spreadsheet would run as a formula has an apostrophe put before it.
[Methods](methods.md) says how the figures are found."""
TABLES = {
    "files": "One row for every file that was given, ZIP members included.",
    "sessions": "One row for each continuous wear.",
    "days": "One row for each shift. It also has the [summary columns](#summary).",
    "hours": "One row for each clock hour of a day. It also has the [summary columns](#summary).",
    "bouts": "One row for each unbroken stretch of one activity. A day's bouts cover it with no gap.",
}
ABOUT_SUMMARY = """\
In `days` and `hours`. Sitting, standing, walking, off and unknown minutes add up to the span. A bout is
counted, at its whole length, in the hour in which it begins; its minutes go to the hours in which they
fall."""
ABOUT_SCORES = """\
Each response to a built-in questionnaire has that questionnaire's scores. One is empty when too many answers
are missing: [Questionnaires](questionnaires.md#scoring) has the rules."""


def section(title: str, about: str, table: Iterable[Column]) -> str:
    rows = (f"| `{c.name}` | {c.unit} | {c.meaning} |" for c in table)
    return "\n".join([f"## {title}", "", about, "", "| Column | Unit | Meaning |", "|---|---|---|", *rows])


sections = [
    section(name, about, (column for column in getattr(columns, name.upper()) if column not in SUMMARY))
    for name, about in TABLES.items()
]
scores = (score for instrument in INSTRUMENTS.values() for score in instrument.SCORES)
sections += [section("summary", ABOUT_SUMMARY, SUMMARY), section("scores", ABOUT_SCORES, scores)]
print(INTRODUCTION, *sections, sep="\n\n")
