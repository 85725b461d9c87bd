"""What a run tells its caller as it goes, and how what follows from its records is made sure of."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from django import db
from django.db import transaction
from django.utils import timezone

from studies.access.audit import StudyLocked
from studies.imports.models import Import
from studies.imports.services._reports import Report
from studies.imports.services.base import Kind
from studies.jobs.models import Job
from studies.jobs.services.queue import LEASE, enqueue

logger = logging.getLogger(__name__)

SETTLE = "settle_import"
RECORDS_A_STEP = 500
MarkStored = Callable[[list[int]], None]  # Takes the ids of the participants who are left to settle.
_T = TypeVar("_T")


class Watcher:
    """Follows a run whose caller waits for it, and so shows no progress."""

    def counted(self, records: int) -> None:
        """Hear that the file has at least so many rows or records."""

    def progress(self, share: float, step: str) -> None:
        """Hear how far the run has come. It is never called inside the run's transaction."""

    def each(self, things: Sequence[_T], start: float, end: float, step: str) -> Iterator[_T]:
        """Yield these, while the progress goes from `start` to `end`."""
        for at, thing in enumerate(things):
            if at % RECORDS_A_STEP == 0:
                self.progress(start + (end - start) * at / len(things), step)
            yield thing

    @contextmanager
    def storing(self, kind: Kind, report: Report) -> Iterator[MarkStored]:
        """Surround the run's transaction, and give it the function to call last if it stores the records.

        This one settles at once. The transaction leaves a job behind, in case the process dies before that.
        """
        left: list[Import] = []

        def mark_stored(to_settle: list[int]) -> None:
            if to_settle:
                row = Import.objects.create(study=kind.study, user=kind.user, kind=kind.name)
                leave_to_settle(row, report, to_settle, after=LEASE)
                left.append(row)

        yield mark_stored
        for row in left:
            try:
                kind.settle(row.to_settle)
                with transaction.atomic():
                    Job.objects.filter(name=SETTLE, subject_id=row.pk, state=Job.State.WAITING).delete()
                    Import.objects.filter(pk=row.pk).delete()
            except (StudyLocked, db.OperationalError):  # The records are stored, and the caller must hear so.
                logger.warning("Job %s is left to finish an import", row.job_id, exc_info=True)


def leave_to_settle(
    row: Import, report: Report, to_settle: list[int], after: dt.timedelta | None = None
) -> None:
    """Mark an import as stored, and queue what is left of it. Call it in the transaction that stores it."""
    row.state = Import.State.STORED if to_settle else Import.State.DONE
    row.counts, row.to_settle = report.counts, to_settle
    if to_settle:
        title = f"Finish an import of {row.noun}"
        row.job = job = enqueue(
            SETTLE, row.pk, within=row.study, user=row.user, title=title, priority=Job.Priority.URGENT
        )
        if after:
            Job.objects.filter(pk=job.pk).update(lease_until=timezone.now() + after)
    row.save()
