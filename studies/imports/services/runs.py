"""Running an import. It makes the preview's plan again under lock, and stores it only if the two agree."""

import hashlib
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from django.core.exceptions import ValidationError
from django.db import connection, transaction

from analysis import limits
from analysis.errors import InputError
from studies.access import audit
from studies.imports.services import _reports
from studies.imports.services._access import require_access
from studies.imports.services._plans import CORRECTED, ERROR, NEW, THERE, Decision, Entry  # noqa: F401
from studies.imports.services._reports import Cell, Record, Remark, Report  # noqa: F401
from studies.imports.services._table._columns import LEFT_OUT, NAMED
from studies.imports.services._watchers import Watcher
from studies.imports.services.base import Kind, Part
from studies.imports.services.cohort import Assignments, Devices, Participants
from studies.imports.services.responses import Responses
from studies.imports.services.sheet import Sheet, check_count

KINDS: dict[str, type[Kind]] = {kind.name: kind for kind in (Participants, Devices, Assignments, Responses)}
TOO_SLOW = (
    "This was keeping others from saving their work, so it was stopped and nothing was stored. "
    "Split the file, or try again when the server is less busy."
)
_NO_REASON = "Give a reason for the corrections. It goes into the history of each record."
_KEPT_CHANGING = "Nothing was stored, because somebody kept changing these records meanwhile. Try again."
_TRIES = 3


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
    watcher: Watcher | None = None,
) -> Report:
    """Import a file, all of it or nothing, and report on every record.

    `answers` are the user's, to the questions of an earlier report. With a preview's `seal`, nothing is
    stored unless the import comes to just what that preview showed. If the caller `can_ask` the user,
    contradictions are doubts, and otherwise they are warnings. With `guess`, a column with an unknown header
    is read as was remembered or guessed. `take` names, by their keys or as "all", the records whose values
    are to correct the stored ones, for this `reason`.
    """
    require_access(kind)
    this = _Run(kind, data, watcher or Watcher(), can_ask, confirmed, reason.strip())
    if not this.read(answers, guess, set(take)):
        return this.of_file
    this.decide()
    report = this.report()
    for _ in range(_TRIES):
        if dry_run or report.errors or (report.doubts and not confirmed) or seal not in ("", report.seal):
            return report
        if report.counts[CORRECTED] and not this.reason:
            return _refused(report, _NO_REASON)
        try:
            if this.store(report):
                return replace(report, imported=True)
        except _TooSlow:
            return _refused(report, TOO_SLOW)
        except ValidationError as refusal:  # On PostgreSQL, somebody can take a code at that very moment.
            return _refused(report, " ".join(refusal.messages))
        report = this.report()
    return _refused(report, _KEPT_CHANGING)


@dataclass
class _Run:
    """The steps of `run`, in their order, and what each leaves for the next."""

    kind: Kind
    data: bytes
    watcher: Watcher
    can_ask: bool
    confirmed: bool
    reason: str
    of_file: Report = field(default_factory=Report)  # All that is not about one record.
    sheet: Sheet = field(init=False)
    entries: list[Entry] = field(init=False)
    decisions: list[Decision] = field(init=False)

    def read(self, answers: Mapping[str, str], guess: bool, take: set[str]) -> bool:
        """Read the file into entries. Return False if an error or an open question stops that."""
        self.watcher.progress(0, "Opening the file")
        try:
            self.sheet = Sheet(self.data, self.kind.forms(), answers, guess=guess)
            todo = self._find_records()
        except InputError as error:
            self.of_file.errors.append(Remark(None, "", str(error)))
        if self.of_file.errors or self.of_file.unanswered:
            return False
        self.entries = []
        for line, part in self.watcher.each(todo, 0.15, 0.55, "Reading the rows"):
            key, row = f"{line}.{part.readings[-1].form.key}", self.sheet.rows[line]
            named = key in take
            entry = Entry(line, part, part.check(row), key, named or "all" in take, part.place(row), named)
            self.entries.append(entry)
        return True

    def _find_records(self) -> list[tuple[int, Part]]:
        sheet = self.sheet
        self.watcher.counted(len(sheet.rows))
        self.watcher.progress(0.05, "Working out the columns")
        try:
            self.kind.prepare(sheet)
            parts = self.kind.parts(sheet)
        finally:  # Saying what a column is may be the cure for a refusal.
            _reports.add_columns(self.of_file, sheet)
        if self.of_file.unanswered:
            return []
        todo = [(line, part) for part in parts for line, row in sheet.rows.items() if part.is_in(row)]
        check_count(len(todo))
        self.watcher.counted(len(todo))
        _reports.add_left_out(self.of_file, sheet, parts, {line for line, _ in todo})
        if not todo:
            raise InputError("No row holds anything to import. Check the file.")
        return todo

    def decide(self) -> None:
        """Decide each record against what is stored now, with no lock."""
        plan = self.kind.plan(self.entries)
        entries = self.watcher.each(self.entries, 0.55, 0.7, "Comparing them with what is stored")
        self.decisions = [plan.decide(entry) for entry in entries]

    def report(self) -> Report:
        """Report on the latest decisions, and seal the bytes, the answers and all that they came to."""
        report = self.of_file.copy()
        read_as = [(each.name, each.answer) for each in report.questions]
        read_as += [(each.name, each.answer) for each in report.columns]
        seal = hashlib.sha256(self.data)
        seal.update(repr((self.kind.name, self.kind.study.pk, read_as, report.doubts)).encode())
        for entry, decision in zip(self.entries, self.decisions, strict=True):
            _reports.add_record(report, entry, self.sheet.rows[entry.line], decision, can_ask=self.can_ask)
            seal.update(repr((entry.key, entry.checked, entry.place, decision)).encode())
        report.seal = seal.hexdigest()
        if not self.can_ask:
            _reports.warn_of_differences(report)
        return report

    def store(self, report: Report) -> bool:
        """Store what was reported. If that no longer holds, keep the new decisions and return False."""
        kind, counts = self.kind, report.counts
        told = _for_history(kind, self.data, report)
        with self.watcher.storing(kind, report) as mark_stored, transaction.atomic(), _time_limit():
            plan = kind.plan(self.entries, lock=True)
            require_access(kind)
            decisions = [plan.decide(entry) for entry in self.entries]
            if decisions != self.decisions:
                self.decisions = decisions
                return False
            to_settle = plan.write(self.reason, confirmed=self.confirmed)
            kind.remember(self.sheet)
            if counts[NEW] or counts[CORRECTED]:
                audit.record(kind.user, "import", kind.study, told, self.reason if counts[CORRECTED] else "")
            mark_stored(to_settle)
        return True


def _refused(report: Report, why: str) -> Report:
    return replace(report, errors=[*report.errors, Remark(None, "", why)])


class _TooSlow(Exception):
    pass


@contextmanager
def _time_limit() -> Iterator[None]:
    """Give up before anyone who waits for SQLite's one write lock would have to."""
    deadline = time.monotonic() + limits.MAX_IMPORT_S

    def check(execute: Callable[..., Any], sql: str, *more: Any) -> Any:
        if connection.vendor == "sqlite" and time.monotonic() > deadline and "SAVEPOINT" not in sql[:30]:
            raise _TooSlow
        return execute(sql, *more)

    with connection.execute_wrapper(check):
        yield


def _for_history(kind: Kind, data: bytes, report: Report) -> audit.Changes:
    """Describe the import, but not the file's name, which could be a person's and would escape erasure."""
    counts = report.counts
    told = {
        "kind": kind.name,
        "added": counts[NEW],
        "corrected": counts[CORRECTED],
        "already there": counts[THERE],
        "doubts confirmed": len(report.doubts),
        "answers": {question.name: question.answer for question in report.questions},
        "columns": {each.name: each.answer for each in report.columns if each.how not in (NAMED, LEFT_OUT)},
        "sha256": hashlib.sha256(data).hexdigest(),
    }
    return {name: [None, value] for name, value in told.items() if value}
