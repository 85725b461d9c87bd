"""Print the data dictionary.

Run `.venv/bin/python scripts/data_dictionary.py > docs/reference/data-dictionary.md` to renew the page.
"""

from collections.abc import Iterable

from analysis.columns import DAYS, FILES, SUMMARY, Column
from analysis.columns.gait import MEASURES
from analysis.export.study_tables import PERSON, SCORES, TABLES

INTRODUCTION = """\
# Data dictionary

The tables of `onfeet analyse`, the exports and the API share these columns. They are defined
in `analysis/columns`, from which `scripts/data_dictionary.py` writes this page.

CSV files are UTF-8 with a byte-order mark. Dates and times are ISO 8601. What was not measured is
empty, never zero. Text that a spreadsheet would run as a formula has an apostrophe put before it.
[Methods](../methods/activity.md) says how the figures are found, and
[Exports](../guide/exports.md#de-identified) how the columns of a de-identified export differ."""
ABOUT_FILES = "From `onfeet analyse`: one row for every file that was given, ZIP members included."
ABOUT_PERSON = """\
In `participants` the latest answer counts. `participant_days` and `participant_visits` have each
[as it stood then](../guide/exports.md#covariates). All three also have a column `field_NAME` for each of the
study's own fields, and `participants` has `agreed_NAME` for each of its own consent options."""
ABOUT_VISITS = """
The means have the names of the columns under [summary](#summary), and are of its usable workdays. The study's
forms add [`responses_FORM` and `answer_FORM_ITEM`](../guide/exports.md#visits)."""
ABOUT_SUMMARY = """\
In `days` and `hours`. Sitting, standing, walking, off and unknown minutes add up to the span. A bout is
counted, at its whole length, in the hour in which it begins; its minutes go to the hours in which they
fall."""
ABOUT_SCORES = """\
Each response to a built-in questionnaire has that questionnaire's scores. One is empty when too many answers
are missing: [Questionnaires](../guide/questionnaires.md#scoring) has the rules."""
ABOUT_MEASURES = """\
In `strides`, each is that of one step. In `gait`, each is the mean over steady strides, with each foot
counting equally, and has two more columns: `NAME_sd` is its SD within a foot, and `NAME_asym` is left less
right, over their mean, while both feet were measured. `load_unit` in a unit stands for the row's own."""
OF_A_STEP = tuple(each.column for each in MEASURES)


def section(title: str, about: str, table: Iterable[Column]) -> str:
    rows = (f"| `{c.name}` | {c.unit} | {c.meaning} |" for c in table)
    return "\n".join([f"## {title}", "", about, "", "| Column | Unit | Meaning |", "|---|---|---|", *rows])


def table_section(name: str, about: str, table: tuple[Column, ...]) -> str:
    """Columns that several tables share are listed once."""
    shared = {"summary": SUMMARY, "person": PERSON, "scores": SCORES}
    if name == "participant_days":
        shared = {"days": tuple(each for each in DAYS if each in table), "person": PERSON}
    if name == "participant_visits":
        about += ABOUT_VISITS
        table = tuple(each for each in table if each.name not in {column.name for column in SUMMARY})
    if name in ("gait", "strides"):
        summaries = tuple(column for each in MEASURES for column in each.summaries)
        shared = {"measures": summaries if name == "gait" else OF_A_STEP}
    for title, group in shared.items():
        if set(group) <= set(table):
            which = "most of the columns" if title == "days" else "the columns"
            about += f" It also has {which} under [{title}](#{title})."
            table = tuple(each for each in table if each not in group)
    return section(name, about, table)


print(
    INTRODUCTION,
    section("files", ABOUT_FILES, FILES),
    *(table_section(name, about, table) for name, (about, table) in TABLES.items()),
    section("summary", ABOUT_SUMMARY, SUMMARY),
    section("person", ABOUT_PERSON, PERSON),
    section("scores", ABOUT_SCORES, SCORES),
    section("measures", ABOUT_MEASURES, OF_A_STEP),
    sep="\n\n",
)
