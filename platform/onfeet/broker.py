"""Celery's broker in a folder, such that a message which a full disk cut short does not end the worker."""

from queue import Empty
from typing import Any

from kombu.transport import filesystem


class _Channel(filesystem.Channel):
    def _get(self, queue: str, timeout: object = None) -> Any:
        try:
            return super()._get(queue)
        except ValueError:  # It only woke the worker, which also looks for jobs by itself.
            raise Empty from None


class Transport(filesystem.Transport):
    Channel = _Channel
