"""How the server is doing, as a page and as Prometheus metrics. Only `faulty_files` can name anyone."""

import datetime as dt
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.apps import apps
from django.conf import settings
from django.db.models import Count
from django.utils import timezone
from prometheus_client.core import GaugeMetricFamily

from analysis.limits import GB
from studies.access.models import User
from studies.access.scoping import Scoped
from studies.access.services import encryption
from studies.jobs.models import Backup, Job, Worker
from studies.jobs.services import queue as jobs
from studies.operations.services import file_faults
from studies.recordings.models import Chunk

if TYPE_CHECKING:
    from shutil import _ntuple_diskusage as DiskUsage

LONG_WAIT = dt.timedelta(minutes=30)
OLD_BACKUP = dt.timedelta(days=2)
LITTLE_ROOM_BYTES = 5 * GB
LITTLE_TEMPORARY_ROOM_BYTES = GB // 2


@dataclass(frozen=True)
class Status:
    workers: int
    jobs: dict[str, int]  # By state.
    waiting_since: dt.datetime | None
    disk: "DiskUsage"
    backup: Backup | None

    @classmethod
    def now(cls) -> "Status":
        unfinished = Job.objects.filter(state__in=[Job.State.WAITING, Job.State.RUNNING]).order_by()
        counts = {"waiting": 0, "running": 0} | dict(unfinished.values_list("state").annotate(Count("pk")))
        return cls(
            workers=Worker.objects.alive().count(),
            jobs=counts | {"failed": Job.objects.still_failed().count()},
            waiting_since=jobs.ready().order_by("pk").values_list("created_at", flat=True).first(),
            disk=shutil.disk_usage(settings.HOME),
            backup=Backup.objects.exclude(finished_at=None).order_by("finished_at").last(),
        )

    def warnings(self) -> Iterator[str]:
        now = timezone.now()
        if not self.workers:
            yield "No worker is running. Uploads are kept, but become days only once one is started."
        elif self.waiting_since and now - self.waiting_since > LONG_WAIT:
            yield "Work has waited for over half an hour. If Background work gives no cause, add a worker."
        if self.disk.free < LITTLE_ROOM_BYTES:
            yield "The disk is nearly full. Uploads are refused when it is, so make room."
        elif shutil.disk_usage(tempfile.gettempdir()).free < LITTLE_TEMPORARY_ROOM_BYTES:
            yield "The temporary folder's disk is nearly full. Uploads and exports need it, so make room."
        with suppress(OSError):  # The storage is away, which says nothing of the key.
            try:
                encryption.check_key()
            except encryption.KeyLost as lost:
                yield str(lost)
        if not (self.backup and self.backup.finished_at) or now - self.backup.finished_at > OLD_BACKUP:
            yield "There is no backup from the last two days. Run “onfeet backup FILE” every night."
        elif self.backup.missing_files or self.backup.faulty_files:
            yield (
                "Stored files were missing or damaged at the last backup, so it has no good copy of them. "
                "Repair them, and then back up again. “onfeet verify” names all that still need it."
            )

    def faulty_files(self, user: User) -> Iterator[str]:
        """Name the last backup's faulty files that this user may see, unless they have been replaced."""
        for label, pk, stored_as in self.backup.faulty_files if self.backup else []:
            row = apps.get_model(label)._base_manager.filter(pk=pk, file=stored_as).first()
            owner = row.upload if isinstance(row, Chunk) else row
            if row and isinstance(owner, Scoped) and type(owner).objects.restrict(user).contains(owner):
                yield file_faults.describe(row)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """Yield the metrics, as a Prometheus collector does."""
        by_state = GaugeMetricFamily("onfeet_jobs", "Jobs that are not done.", labels=["state"])
        for state, count in self.jobs.items():
            by_state.add_metric([state], count)
        yield by_state
        waited = timezone.now() - self.waiting_since if self.waiting_since else dt.timedelta()
        made_at = self.backup.finished_at if self.backup else None
        for name, meaning, value in (
            ("workers", "Workers that were heard from in the last minute.", self.workers),
            ("longest_wait_seconds", "The age of the oldest job that could run.", waited.total_seconds()),
            ("disk_free_bytes", "Free space where ONFEET_HOME is.", self.disk.free),
            ("disk_size_bytes", "The size of that disk.", self.disk.total),
            ("last_backup_timestamp_seconds", "When it ended, or 0.", made_at.timestamp() if made_at else 0),
        ):
            yield GaugeMetricFamily(f"onfeet_{name}", meaning, value)
