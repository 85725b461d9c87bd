"""Answers that are carried over to a corrected file, in which rows and columns may have moved.

An answer that goes by a row's number or a column's letter holds only while it still means the same.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from studies.imports.models import Import
from studies.imports.services._background import _kept_reports
from studies.imports.services._reports import Report

_POSITION = re.compile(r"\d+|[A-Z]{1,3}")


def note(row: Import) -> dict[str, str]:
    """Return a digest of what each such answer means in the present file."""
    with _kept_reports.opened(row) as kept:
        head = kept.head if kept else {"questions": [], "columns": []}
    meanings = _meanings(head["questions"], head["columns"], row.answers)
    # One that the latest report did not ask for has no known meaning, unless it is itself carried.
    return {
        name: row.carried.get(name) or meanings.get(name, "")
        for name, answer in row.answers.items()
        if any(map(_POSITION.fullmatch, [answer, *name.split(".")]))
    }


def check(row: Import, report: Report) -> bool:
    """Drop from the row each carried answer that has changed its meaning. Return whether all held."""
    now = _meanings(map(asdict, report.questions), map(asdict, report.columns), row.answers)
    changed = {name for name, meant in row.carried.items() if now.get(name, meant) != meant}
    if report.columns:  # A column that the file no longer has is not asked about later either.
        changed |= {name for name in row.carried if name.startswith("column.") and name not in now}
    row.answers = {name: answer for name, answer in row.answers.items() if name not in changed}
    row.carried = {name: meant for name, meant in row.carried.items() if name not in changed | now.keys()}
    return not changed


def _meanings(
    questions: Iterable[dict[str, Any]], columns: Iterable[dict[str, Any]], answers: Mapping[str, str]
) -> dict[str, str]:
    words = {each["name"]: each["header"] for each in columns}
    for each in questions:
        words[each["name"]] = each["text"] + each["options"].get(answers.get(each["name"]), "")
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in words.items()}
