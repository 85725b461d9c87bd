"""The table in which tries at logging in are counted, so that limits hold across processes and restarts."""

import base64
import datetime as dt
import pickle
from typing import Any

from django.core.cache.backends import db
from django.core.cache.backends.base import DEFAULT_TIMEOUT
from django.db import Error, connection
from django.utils import timezone

_undeleted: set[str] = set()  # The keys that an outage kept this process from deleting.


class Cache(db.DatabaseCache):
    """Django's database cache, except that a write which fails raises its error.

    Django's hides it. allauth then takes a full disk for too many tries, or leaves a wrong try uncounted.
    """

    _table: str

    def _base_set(self, mode: str, key: str, value: Any, timeout: Any = DEFAULT_TIMEOUT) -> bool:
        if mode == "touch":
            return bool(super()._base_set(mode, key, value, timeout))  # type: ignore[misc]
        self._base_delete_many(list(_undeleted))  # A lock among them would turn logins away.
        ends_s = self.get_backend_timeout(timeout)
        expires = dt.datetime.max if ends_s is None else dt.datetime.fromtimestamp(ends_s, dt.UTC)
        table, moment = connection.ops.quote_name(self._table), connection.ops.adapt_datetimefield_value
        if_held = (
            "NOTHING" if mode == "add" else "UPDATE SET value = excluded.value, expires = excluded.expires"
        )
        with connection.cursor() as cursor:
            cursor.execute(f"DELETE FROM {table} WHERE expires < %s", [moment(timezone.now())])
            cursor.execute(
                f"INSERT INTO {table} (cache_key, value, expires) VALUES (%s, %s, %s) "
                f"ON CONFLICT (cache_key) DO {if_held}",
                [key, base64.b64encode(pickle.dumps(value)).decode(), moment(expires)],
            )
            return bool(cursor.rowcount)

    def _base_delete_many(self, keys: list[str]) -> bool:
        try:
            deleted = bool(super()._base_delete_many(keys))  # type: ignore[misc]
        except Error:
            _undeleted.update(keys)
            raise
        _undeleted.difference_update(keys)
        return deleted
