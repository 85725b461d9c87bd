"""An import's two jobs: its run, and settling what it stored. Each is safe to run twice."""

import hashlib
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from functools import partial

from django.core.exceptions import PermissionDenied
from django.core.files import File
from django.db import transaction

from studies.imports.models import Import
from studies.imports.services import runs
from studies.imports.services._access import require_access
from studies.imports.services._background import _carried_answers, _kept_reports, _requests
from studies.imports.services._background._requests import Outdated
from studies.imports.services._reports import Remark, Report
from studies.imports.services._watchers import MarkStored, Watcher, leave_to_settle
from studies.imports.services.base import Kind
from studies.jobs.models import Job
from studies.jobs.services import queue
from studies.recordings.services.storage import orphan_files

REPORT_EVERY_S = 0.5
TURN_S = 3  # After working for so long, it lets other jobs start,
OTHERS_TURN_S = 1  # for so long.
PEOPLE_A_STEP = 200
State = Import.State


def run(row: Import, job: Job) -> None:
    """Do what was last asked of an import, and keep the report."""
    watcher = _InWorker(row, job)
    with suppress(Outdated):
        report = _report(row, watcher)
        while not report.imported and not _carried_answers.check(row, report):
            report = _report(row, watcher)
        if not report.imported:
            watcher.keep_unimported(report)


def settle(row: Import, job: Job) -> None:
    """Bring up to date what follows from an import's records."""
    kind, pace, ids = _kind(row), _Pace(job), row.to_settle
    for at in range(0, len(ids), PEOPLE_A_STEP):
        pace.step(at / len(ids), "Bringing days and visits up to date")
        kind.settle(ids[at : at + PEOPLE_A_STEP])
    Import.objects.filter(pk=row.pk).update(state=State.DONE, to_settle=[])


def _kind(row: Import) -> Kind:
    return runs.KINDS[row.kind](row.user, row.study)


def _report(row: Import, watcher: Watcher) -> Report:
    try:
        with row.file.open("rb") as file:
            data = file.read()
    except FileNotFoundError:
        data = b""
    if hashlib.sha256(data).hexdigest() not in str(row.file):
        return Report(errors=[Remark(None, "", "The server's copy of the file is damaged. Choose it again.")])
    try:
        kind = _kind(row)
        report = runs.run(kind, data, row.answers, watcher=watcher, **row.options)
        if report.errors:  # To somebody who lost their role meanwhile, every code has become nobody's.
            require_access(kind)
        return report
    except PermissionDenied as refusal:  # A lock too: an import must not happen by itself once it is lifted.
        return Report(errors=[Remark(None, "", f"The import was stopped, and nothing was stored. {refusal}")])


class _Pace:
    """Reports a job's progress now and then, and shares the worker once the job has proved long."""

    def __init__(self, job: Job) -> None:
        self.job = copy(job)
        self.job.priority = Job.Priority.BACKGROUND  # Only here, so that a card's jobs count as more urgent.
        self.reported_at = self.turn_began = time.monotonic()

    def step(self, share: float, step: str, *, always: bool = False) -> None:
        now = time.monotonic()
        if always or now - self.reported_at > REPORT_EVERY_S:
            queue.report_progress(self.job, share, step)
            self.reported_at = now
        if now - self.turn_began > TURN_S:
            queue.run_more_urgent_jobs(self.job, until=lambda: time.monotonic() - now > OTHERS_TURN_S)
            self.turn_began = time.monotonic()


class _InWorker(Watcher):
    """Follows a run for its row. It raises `Outdated` once something else is asked, or the file is gone."""

    def __init__(self, row: Import, job: Job) -> None:
        self.row, self.pace, self.last_step = row, _Pace(job), ""

    def progress(self, share: float, step: str) -> None:
        self.pace.step(share, step, always=step != self.last_step)
        self.last_step = step
        if not Import.objects.filter(pk=self.row.pk, turn=self.row.turn, state=State.WORKING).exists():
            raise Outdated

    @contextmanager
    def storing(self, kind: Kind, report: Report) -> Iterator[MarkStored]:
        with self._stored_report(report, examples=False) as stored_as:

            def mark_stored(to_settle: list[int]) -> None:
                row = self._with_report(stored_as)
                _requests.drop_files(row, "file")
                row.answers, row.options, row.carried = {}, {}, {}
                leave_to_settle(row, report, to_settle)

            self.progress(0.9, "Saving")
            yield mark_stored

    def keep_unimported(self, report: Report) -> None:
        with self._stored_report(report, examples=True) as stored_as, transaction.atomic():
            row = self._with_report(stored_as)
            if not row.on_page:  # A program sends its file again.
                _requests.drop_files(row, "file")
            passed = row.options.get("dry_run") and not report.errors and not report.unanswered
            row.state, row.counts = State.PREVIEWED if passed else State.REFUSED, report.counts
            row.answers, row.carried = self.row.answers, self.row.carried
            row.save()

    @contextmanager
    def _stored_report(self, report: Report, *, examples: bool) -> Iterator[str]:
        with tempfile.TemporaryFile() as file:
            watched = partial(self.each, start=0.7, end=0.9, step="Writing the report")
            taken = set(self.row.options.get("take", []))
            _kept_reports.write(file, report, watched, taken=taken, examples=examples)
            file.seek(0)
            with orphan_files.storing(f"imports/{self.row.study_id}/report", File(file), ".zip") as stored_as:
                yield stored_as

    def _with_report(self, stored_as: str) -> Import:
        """Lock the row, and give it this report. Of two workers with the same job, only one gets here."""
        row = _requests.locked(self.row, self.row.turn)
        if row.state != State.WORKING:
            raise Outdated
        orphan_files.keep(stored_as)
        _requests.drop_files(row, "report")
        row.report = stored_as
        return row
