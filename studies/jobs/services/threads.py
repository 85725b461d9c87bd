"""The loop of a worker's threads, which must outlast any error."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from django.db import close_old_connections, connection

from studies.jobs.services import outages

logger = logging.getLogger(__name__)


def repeat(action: Callable[[], object], every_s: float, done: threading.Event, wait_s: float = 0) -> None:
    """Call `action` every `every_s` until `done` is set, logging any error. Run it in a thread of its own."""
    while not done.wait(wait_s):
        with suppress(MemoryError):  # Even logging an error needs some.
            _try(action)
        wait_s = every_s
    connection.close()


def _try(action: Callable[[], object]) -> None:
    try:
        action()
    except Exception as error:
        outage = outages.outage_behind(error)
        logger.warning(outage.cause if outage else "A worker's thread failed", exc_info=not outage)
    close_old_connections()
