"""A kept report, arranged for its page. Whatever can be long is paged or capped."""

from itertools import groupby
from operator import itemgetter
from typing import Any

from django.core.paginator import Paginator
from django.http import QueryDict

from studies.imports.models import Import
from studies.imports.services import _plans, runs
from studies.imports.services._background import _kept_reports
from studies.imports.services._background._kept_reports import PAGE, Json, KeptReport
from studies.imports.services._table._columns import LEFT_OUT, NAMED

OUTCOMES = {
    _plans.NEW: "New",
    _plans.CORRECTED: "Corrected",
    _plans.THERE: "Already there",
    _plans.DIFFERS: "Different, and left as stored",
    _plans.STANDS: "Changed by staff, and left so",
    _plans.LEFT_OUT: "Left out",
    _plans.ERROR: "With errors",
}
MAX_RADIOS = 6
MAX_OPTIONS_ON_PAGE = 20_000  # Beyond that, a column's list is shown only when it is asked for.
MAX_LEFT_OUT_IN_VIEW = 12  # More such columns are folded away, so that they do not bury the guesses.
HEADERS_TO_TELL_BY = 5


def counts(row: Import) -> list[tuple[str, str]]:
    """List the outcomes that occur, each with its number of records."""
    return [(label, f"{row.counts[name]:,}") for name, label in OUTCOMES.items() if row.counts.get(name)]


def summary(row: Import) -> Json:
    """Describe an unfinished import. Its file's name is not kept, so its headers tell it from others."""
    with _kept_reports.opened(row) as kept:
        columns = kept.head["columns"] if kept else []
    headers = [each["header"] for each in columns[:HEADERS_TO_TELL_BY]]
    return {"row": row, "records": sum(row.counts.values()), "headers": headers}


def context(row: Import, kept: KeptReport, query: QueryDict) -> dict[str, Any]:
    head, sizes = kept.head, kept.head["sizes"]
    unanswered = not all(each["answer"] for each in head["questions"])
    groups = head["doubt_groups"] + head["warning_groups"]
    differences, records = _page(kept, "differences", query), _page(kept, "records", query)
    return {
        "head": head,
        "questions": _questions(head["questions"]),
        "unanswered": unanswered,
        **_columns(row, head, query.get("column", "")),
        "errors": [list(same) for _, same in groupby(kept.page("errors", 1), itemgetter("row"))],
        "has_more_errors": sizes["errors"] > PAGE,
        "forms": list(head["forms"].items()),
        "set_aside": kept.page("set_aside", 1),
        "is_capped": max(sizes["errors"], sizes["set_aside"], sizes["differences"]) > PAGE
        or sum(len(each["remarks"]) for each in groups) < sizes["doubts"] + sizes["warnings"],
        "differences": differences | {"rows": [_difference(each) for each in differences["rows"]]},
        "take": set(row.options.get("take", [])),
        "to_take": sum(head["counts"].get(each, 0) for each in (_plans.DIFFERS, _plans.CORRECTED)),
        "can_overrule": runs.KINDS[row.kind].can_overrule_staff,
        "records": records,
        "tables": _tables(records["rows"]),
        "to_store": sum(head["counts"].get(each, 0) for each in (_plans.NEW, _plans.CORRECTED)),
        "changed": row.state == Import.State.REFUSED and not sizes["errors"] and not unanswered,
    }


def _page(kept: KeptReport, name: str, query: QueryDict) -> Json:
    page = Paginator(range(kept.head["sizes"][name]), PAGE).get_page(query.get(name))
    numbers = page.paginator.get_elided_page_range(page.number, on_each_side=1, on_ends=1)
    return {"name": name, "page": page, "numbers": list(numbers), "rows": kept.page(name, page.number)}


def _questions(questions: list[Json]) -> list[Json]:
    """Say which questions get a list instead of buttons: those with many options, or with many siblings."""
    families = [each["name"].partition(".")[0] for each in questions]
    return [
        each
        | {
            "as_list": len(each["options"]) > MAX_RADIOS or families.count(family) > 3,
            "choices": list(each["options"].items()),
            "link_list": list(each["links"].items()),
            "date": "" if each["answer"] in each["options"] else each["answer"],
        }
        for each, family in zip(questions, families, strict=True)
    ]


def _columns(row: Import, head: Json, wanted: str) -> Json:
    groups = [(title, list(options.items())) for title, options in head["column_options"].items()]
    labels = {  # Forms often share a label. The first group is the kind's own, and the last is no form.
        answer: f"{label} ({title})" if 0 < at < len(groups) - 1 else label
        for at, (title, options) in enumerate(groups)
        for answer, label in options
    }
    columns = [
        each | {"label": labels.get(each["answer"], "Left out"), "chosen": row.answers.get(each["name"], "")}
        for each in head["columns"]
    ]
    folded: dict[str, list[Json]] = {NAMED: []}
    if sum(each["how"] == LEFT_OUT for each in columns) > MAX_LEFT_OUT_IN_VIEW:
        folded[LEFT_OUT] = []
    to_check: list[Json] = []
    for each in columns:
        (to_check if each["name"] == wanted else folded.get(each["how"], to_check)).append(each)
    room = MAX_OPTIONS_ON_PAGE
    for some in (to_check, *folded.values()):
        room -= len(some) * len(labels)
        for each in some:
            each["has_list"] = room >= 0 or each["name"] == wanted
    return {
        "option_groups": groups,
        "columns_to_check": to_check,
        "named_columns": folded[NAMED],
        "left_out_columns": folded.get(LEFT_OUT),
        "remembers": "columns" in row.answers or any(each["how"] == "remembered" for each in columns),
    }


def _difference(record: Json) -> Json:
    sides = [(cell.column, record["stored"][name], cell.read) for name, cell in record["cells"].items()]
    return record | {"sides": sides}


def _tables(records: list[Json]) -> list[Json]:
    """Arrange records as a table for each form, in which a record that lacks a cell leaves a gap."""
    tables = []
    for form, same in groupby(records, itemgetter("form")):
        rows = list(same)
        headers = {name: cell.column for each in rows for name, cell in each["cells"].items()}
        filled = [(each, [each["cells"].get(name) for name in headers]) for each in rows]
        tables.append({"form": form, "headers": list(headers.values()), "rows": filled})
    return tables
