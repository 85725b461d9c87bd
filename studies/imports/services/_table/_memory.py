"""Remember what the user said that columns are, for the next file with the same headers."""

from collections import Counter
from hashlib import sha256
from typing import Any

from analysis.files.parse_times import tidy
from studies.access import audit
from studies.access.models import Study, User
from studies.imports.models import RememberedColumns
from studies.imports.services._table._columns import CHOSEN, NONE, REMEMBERED
from studies.imports.services.sheet import Sheet


def recall(user: User, study: Study, kind: str, sheet: Sheet) -> dict[int, str]:
    """Return the remembered answers by column, without those whose question has gone."""
    marks = _marks(study, sheet)
    row = RememberedColumns.objects.restrict(user).filter(study=study, kind=kind, headers=_digest(marks))
    choices = row.values_list("choices", flat=True).first() or {}
    found = {at: choices.get(mark) for at, mark in marks.items()}
    return {at: answer for at, answer in found.items() if answer == NONE or answer in sheet.columns.options}


def store(user: User, study: Study, kind: str, sheet: Sheet) -> None:
    """Keep this import's choices for its headers. Call it in the import's transaction."""
    marks = _marks(study, sheet)
    made = {at: each.answer for at, each in sheet.columns.decided.items() if each.how in (CHOSEN, REMEMBERED)}
    if not made and not sheet.forgets:
        return
    choices = {marks[at]: answer for at, answer in made.items() if at in marks}
    whose: dict[str, Any] = {"study": study, "kind": kind, "headers": _digest(marks)}
    rows = RememberedColumns.objects.restrict(user).filter(**whose)
    before = rows.values_list("choices", flat=True).first() or {}
    if choices == before:
        return
    if choices:
        RememberedColumns.objects.update_or_create(**whose, defaults={"choices": choices})
    else:
        rows.delete()
    changes = {
        sheet.answer_name(at): [before.get(mark), choices.get(mark)]
        for at, mark in marks.items()
        if before.get(mark) != choices.get(mark)
    }
    audit.record(user, "change", study, {"columns of": [None, kind], **changes})


def _marks(study: Study, sheet: Sheet) -> dict[int, str]:
    """Hash each header, since it is the user's text and could name someone who is later erased."""
    marks, seen = {}, Counter[str]()
    for at, name in enumerate(map(tidy, sheet.names)):
        if name:
            seen[name] += 1
            marks[at] = sha256(f"{study.pk} {seen[name]} {name}".encode()).hexdigest()
    return marks


def _digest(marks: dict[int, str]) -> str:
    return sha256("".join(sorted(marks.values())).encode()).hexdigest()
