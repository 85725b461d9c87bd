"""A report as a stored file: a ZIP of short pages, so that showing one costs the same at any size."""

import json
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain, islice
from typing import IO, Any

from django.core.files.storage import default_storage

from studies.imports.models import Import
from studies.imports.services._plans import CORRECTED, DIFFERS, LEFT_OUT, STANDS
from studies.imports.services._reports import Cell, Record, Remark, Report
from studies.imports.services.base import CODE

PAGE = 100
MAX_GROUPS, MAX_IN_GROUP = 50, 20
_DATES = ("date", "from_date")  # The items that tell one person's responses, or assignments, apart.
Json = dict[str, Any]


def write(
    file: IO[bytes],
    report: Report,
    watched: Callable[[list[Record]], Iterable[Record]],
    *,
    taken: set[str],
    examples: bool,
) -> None:
    """Write a report. Without `examples`, it quotes nothing from the columns and rows that are left out.

    A record that is `taken` is listed as a difference whatever came of it, so that it can be unticked.
    """
    codes: dict[int, str] = {}
    differences: list[Json] = []
    stands: list[Json] = []
    set_aside: list[Json] = []

    def records() -> Iterator[Json]:
        for record in watched(report.records):
            cells = dict(record.cells.items())
            codes[record.row] = code = cells[CODE.name].read if CODE.name in cells else ""
            name = code or next((cell.read for cell in cells.values()), "")
            date = next((cells[each].read for each in _DATES if each in cells), "")
            about = vars(record) | {"cells": cells, "name": name, "code": code, "date": date}
            if record.outcome in (DIFFERS, CORRECTED, STANDS) or record.key in taken:
                differing = {name: cells.get(name, Cell(name, "", "")) for name in record.stored}
                (stands if record.outcome == STANDS else differences).append(about | {"cells": differing})
            elif record.outcome == LEFT_OUT:
                set_aside.append(about | {"cells": {}})
            yield about

    def remarks(some: list[Remark]) -> Iterator[Json]:
        in_order = sorted(some, key=lambda each: each.row or 0)
        return (vars(each) | {"code": codes.get(each.row or 0, "")} for each in in_order)

    warnings = report.warnings if examples else _without_rows_left_out(report)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        lists: dict[str, Iterable[Json]] = {
            "records": records(),  # First, since it gathers the next lists and the codes.
            "differences": chain(differences, stands),
            "set_aside": set_aside,
            "errors": remarks(report.errors),
            "doubts": remarks(report.doubts),
            "warnings": remarks(warnings),
        }
        sizes = {name: _write_pages(archive, name, each) for name, each in lists.items()}
        grouped = {"error_groups": report.errors, "doubt_groups": report.doubts, "warning_groups": warnings}
        groups = {name: _groups(some) for name, some in grouped.items()}
        archive.writestr("head", json.dumps(_head(report, examples) | groups | {"sizes": sizes}))


class KeptReport:
    """`head` holds what is not a list of records or remarks, and the `sizes` of those lists."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.head: Json = json.loads(archive.read("head"))

    def pages(self, name: str) -> int:
        return int(-(-self.head["sizes"][name] // PAGE))

    def page(self, name: str, number: int) -> list[Json]:
        """Return a page of a list, counting from 1. A page beyond its end is empty."""
        if not 1 <= number <= self.pages(name):
            return []
        page: list[Json] = json.loads(self.archive.read(f"{name}/{number}"))
        for each in page:
            if "cells" in each:
                each["cells"] = {item: Cell(*cell) for item, cell in each["cells"].items()}
        return page

    def whole(self, name: str) -> Iterator[Json]:
        for number in range(self.pages(name)):
            yield from self.page(name, number + 1)


@contextmanager
def opened(row: Import) -> Iterator[KeptReport | None]:
    """Open an import's latest report, or give None if it has none."""
    try:
        file = default_storage.open(str(row.report)) if row.report else None
    except FileNotFoundError:  # It was replaced or discarded since the row was read.
        file = None
    if file is None:
        yield None
        return
    with file, zipfile.ZipFile(file) as archive:
        yield KeptReport(archive)


def _write_pages(archive: zipfile.ZipFile, name: str, things: Iterable[Json]) -> int:
    size, rest = 0, iter(things)
    while page := list(islice(rest, PAGE)):
        archive.writestr(f"{name}/{size // PAGE + 1}", json.dumps(page))
        size += len(page)
    return size


def _head(report: Report, examples: bool) -> Json:
    questions, columns = ([asdict(each) for each in some] for some in (report.questions, report.columns))
    if not examples:
        questions = [each | {"text": "", "options": {}} for each in questions]
        columns = [each | {"example": ""} for each in columns]
    return {
        "seal": report.seal,
        "counts": report.counts,
        "forms": Counter(record.form for record in report.records),
        "questions": questions,
        "columns": columns,
        "column_options": report.column_options,
        "unknown_columns": report.unknown_columns,
        "empty_rows": report.empty_rows,
    }


def _without_rows_left_out(report: Report) -> list[Remark]:
    """Return the warnings, with no quotation in those about a row from which nothing was read."""
    read = {None, *(record.row for record in report.records)}
    return [
        each
        if each.row in read
        else Remark(each.row, each.column, re.sub("“.*”", "…", each.text, flags=re.S))
        for each in report.warnings
    ]


def _groups(remarks: list[Remark]) -> list[Json]:
    """Group the remarks that say the same of one column, but for their numbers and quotations."""
    alike: dict[tuple[str, str], list[Remark]] = defaultdict(list)
    for each in remarks:
        alike[each.column, re.sub(r"“.*?”|\S*\d\S*", "", each.text) if each.row else each.text].append(each)
    return [
        {"size": len(group), "remarks": [vars(each) for each in group[:MAX_IN_GROUP]]}
        for group in islice(alike.values(), MAX_GROUPS)
    ]
