"""Wakes a worker through Celery, which spares a job the second or two until one looks for itself."""

import threading
from contextlib import suppress

from celery import current_app

_callers = threading.Semaphore(4)


def wake() -> None:
    """Ask a worker to look for jobs. This never waits and never fails, even if the broker is down."""
    if _callers.acquire(blocking=False):
        try:
            threading.Thread(target=_call, daemon=True).start()
        except (RuntimeError, MemoryError):  # No room for a thread.
            _callers.release()


def _call() -> None:
    with suppress(Exception):
        current_app.send_task("studies.jobs.tasks.work", retry=False, ignore_result=True)
    _callers.release()
