"""The chores: end long waits, and clear away old uploads, files, sessions, workers and backups."""

import datetime as dt

from django.core.management import call_command
from django.utils import timezone

from studies.jobs.models import Backup, Worker
from studies.jobs.services.queue import chore
from studies.recordings.services.derive import _pending
from studies.recordings.services.ingest import uploads
from studies.recordings.services.storage import orphan_files

chore(uploads.clear_abandoned)
chore(_pending.end_long_waits)
chore(orphan_files.sweep)


@chore
def forget_what_has_ended() -> None:
    call_command("clearsessions")
    yesterday = timezone.now() - dt.timedelta(days=1)
    Worker.objects.filter(seen_at__lt=yesterday).delete()
    Backup.objects.filter(finished_at=None, seen_at__lt=yesterday).delete()
