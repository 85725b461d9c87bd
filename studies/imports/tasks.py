"""The jobs that run an import and settle it, and the chore that clears those that are a day old."""

from studies.imports.models import Import
from studies.imports.services import _watchers
from studies.imports.services._background import _requests, _working
from studies.jobs.models import Job
from studies.jobs.services.queue import chore, handles

chore(_requests.clear_expired)


@handles(_requests.RUN, despite_lock=True)  # It is then refused, and does not wait.
def run_import(job: Job) -> None:
    waiting = _requests.current(Import.objects.filter(state=Import.State.WORKING))
    if row := waiting.filter(pk=job.subject_id, job=job).first():
        _working.run(row, job)


@handles(_watchers.SETTLE)
def settle_import(job: Job) -> None:
    if row := Import.objects.filter(pk=job.subject_id, state=Import.State.STORED).first():
        _working.settle(row, job)
