"""Running an import. It makes the preview's plan again under lock, and stores it only if the two agree."""

import hashlib
from collections.abc import Collection, Mapping

from django.core.exceptions import PermissionDenied
from django.db import transaction

from analysis.errors import InputError
from studies.access import audit
from studies.imports.services import _reports
from studies.imports.services._plans import CORRECTED, ERROR, NEW, THERE, Entry  # noqa: F401
from studies.imports.services._reports import Cell, Record, Remark, Report  # noqa: F401
from studies.imports.services.base import Kind
from studies.imports.services.cohort import Assignments, Devices, Participants
from studies.imports.services.responses import Responses
from studies.imports.services.sheet import Sheet, check_count

KINDS: dict[str, type[Kind]] = {kind.name: kind for kind in (Participants, Devices, Assignments, Responses)}
TOO_SLOW = (
    "This was keeping others from saving their work, so it was stopped and nothing was stored. "
    "Split the file, or try again when the server is less busy."
)


def run(
    kind: Kind,
    data: bytes,
    answers: Mapping[str, str],
    *,
    dry_run: bool = False,
    confirmed: bool = False,
    seal: str = "",
    can_ask: bool = False,
    guess: bool = False,
    take: Collection[str] = (),
    reason: str = "",
) -> Report:
    """Import a file, all of it or nothing, and report on every record.

    `answers` are the user's, to the questions of an earlier report. With a preview's `seal`, nothing is
    stored unless the import comes to just what that preview showed. If the caller `can_ask` the user,
    contradictions are doubts, and otherwise they are warnings. With `guess`, a column with an unknown header
    is read as was remembered or guessed. `take` names, by their keys or as "all", the records whose values
    are to correct the stored ones, for this `reason`.
    """
    if not kind.sites:
        raise PermissionDenied("Your role in this study does not allow that.")
    audit.require_unlocked(kind.study.pk)
    try:
        sheet = Sheet(data, kind.forms(), answers, guess=guess)
        kind.prepare(sheet)
        parts = kind.parts(sheet)
        report = Report(questions=list(sheet.questions.values()))
        if report.unanswered:
            return report
        todo = [(line, part) for part in parts for line, row in sheet.rows.items() if part.is_in(row)]
        check_count(len(todo))
    except InputError as error:
        return Report(errors=[Remark(None, "", str(error))])
    if not todo:
        report.errors.append(Remark(None, "", "No row holds anything to import. Check the file."))
    report.empty_rows = sorted(sheet.rows.keys() - {line for line, _ in todo})
    report.warnings += [Remark(None, "", text) for text in sheet.notes]
    report.warnings += [Remark(line, "", text) for line, text in sheet.left_out.items()]
    _reports.list_unknown_columns(sheet, parts, report)
    entries, taken = [], set(take)
    for line, part in todo:
        key = f"{line}.{part.readings[-1].form.key}"
        row = sheet.rows[line]
        entries.append(Entry(line, part, part.check(row), key, bool({key, "all"} & taken), part.place(row)))
    plan = kind.plan(entries)
    decisions = [plan.decide(entry) for entry in entries]
    for entry, decision in zip(entries, decisions, strict=True):
        _reports.add_record(report, entry, sheet.rows[entry.line], decision, can_ask=can_ask)
    report.seal = hashlib.sha256(data + repr((kind.name, kind.study.pk, report)).encode()).hexdigest()
    if dry_run or report.errors or (report.doubts and not confirmed) or seal not in ("", report.seal):
        return report
    with transaction.atomic():
        plan = kind.plan(entries, lock=True)
        if [plan.decide(entry) for entry in entries] != decisions:
            return report
        to_settle = plan.write(reason, confirmed=confirmed)
        kind.remember(sheet)
        if report.counts[NEW] or report.counts[CORRECTED]:
            _audit(kind, data, report)
    report.imported = True
    kind.settle(to_settle)
    return report


def _audit(kind: Kind, data: bytes, report: Report) -> None:
    """Audit the import, but not the file's name, which could be a person's and would escape erasure."""
    told = {
        "kind": kind.name,
        "added": report.counts[NEW],
        "already there": report.counts[THERE],
        "doubts confirmed": len(report.doubts),
        "answers": {question.name: question.answer for question in report.questions},
        "sha256": hashlib.sha256(data).hexdigest(),
    }
    audit.record(
        kind.user, "import", kind.study, {name: [None, value] for name, value in told.items() if value}
    )
