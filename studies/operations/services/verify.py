"""Recheck the database and every stored file."""

import sqlite3
from collections.abc import Iterator

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import DatabaseError, connection, connections
from django.db.models import FileField, Model

from studies.access.services.snapshot import snapshot
from studies.jobs.services import outages
from studies.operations.services import file_faults


def rows_with_files() -> Iterator[tuple[Model, str]]:
    """Every row that has a stored file, and the field that names it."""
    for model in apps.get_models():
        if model._meta.proxy:
            continue
        for field in model._meta.fields:
            if isinstance(field, FileField):
                rows = model._base_manager.exclude(**{field.name: ""}).order_by("pk")
                ids = list(rows.values_list("pk", flat=True))  # A long read would hold up SQLite's writers.
                yield from ((row, field.name) for pk in ids for row in rows.filter(pk=pk))


def faults_of_database() -> list[str]:
    """Return up to ten faults that SQLite finds in itself. PostgreSQL is not checked."""
    if connection.vendor != "sqlite":
        return []
    try:
        with snapshot() as copy, connections[copy].cursor() as cursor:  # The check would hold up writers.
            found = [line for (line,) in cursor.execute("PRAGMA integrity_check").fetchall() if line != "ok"]
            orphans = cursor.execute("PRAGMA foreign_key_check").fetchall()
    except (DatabaseError, sqlite3.Error) as error:
        if outages.outage_behind(error) == outages.FULL:  # No room for the copy says nothing of the database.
            raise
        found, orphans = [str(error)], []
    found += [f"row {row} of {table} points at nothing" for table, row, *_ in orphans]
    return [f"The database is damaged ({line}). Restore a backup." for line in found[:10]]


def fault(row: Model, field: str) -> str:
    """Say what to do if the row's stored file is missing or damaged. Empty if it is whole."""
    name = str(getattr(row, field))
    if _is_whole(row, name) or not type(row)._base_manager.filter(pk=row.pk, **{field: name}).exists():
        return ""  # It may have been erased, or have expired, meanwhile.
    return file_faults.describe(row, name)


def _is_whole(row: Model, name: str) -> bool:
    try:
        with default_storage.open(name) as file:
            return file_faults.is_whole(row, file)
    except OSError as error:
        if not outages.means_lost(error):
            raise
        return False
