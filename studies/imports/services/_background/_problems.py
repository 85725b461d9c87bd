"""All that a report has to say of its rows, as a table to open beside the file."""

from collections.abc import Iterator
from itertools import chain

from analysis.columns import Column, csv_out
from studies.access.models import Site, User
from studies.access.services import downloads
from studies.cohort.models import Participant, code_key
from studies.imports.models import Import
from studies.imports.services._background._kept_reports import Json, KeptReport

COLUMNS = [
    Column("row", int, "", ""),
    *(Column(name, str, "", "") for name in ("kind", "code", "column", "text")),
]


def download(user: User, row: Import, kept: KeptReport) -> str:
    """Return the table as CSV. It can quote what is stored, so it is recorded under those whom it names."""
    problems = sorted(_problems(kept), key=lambda each: each["row"] or 0)
    keys = {code_key(each["code"]) for each in problems}
    people = Participant.objects.restrict(user).filter(study=row.study).values_list("key", "site", "pk")
    held = [downloads.Held(site, pk) for key, site, pk in people if key in keys]
    sites = Site.objects.restrict(user, "change").filter(study=row.study).values_list("pk", flat=True)
    downloads.record_table(user, "import problems", held or [downloads.Held(each) for each in sites])
    return "".join(csv_out.lines(COLUMNS, problems))


def _problems(kept: KeptReport) -> Iterator[Json]:
    for name, kind in (("errors", "error"), ("doubts", "doubt"), ("warnings", "note")):
        yield from (each | {"kind": kind} for each in kept.whole(name))
    for each in chain(kept.whole("set_aside"), kept.whole("differences")):
        if each["note"]:
            yield each | {"kind": each["outcome"], "column": "", "text": each["note"]}
        for name, cell in each["cells"].items():
            text = f"Stored: {each['stored'][name] or 'nothing'}. In the file: {cell.read or 'nothing'}."
            yield each | {"kind": each["outcome"], "column": cell.column, "text": text}
