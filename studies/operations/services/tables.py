"""A database's rows as lines of JSON, which any kind of database can take back.

The models are those of the migrations that were applied, so this works on the schema of any release.
"""

import base64
import datetime as dt
import io
import json
from collections.abc import Container, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import IO, Any

import zstandard
from django.apps.registry import Apps
from django.db import DataError, IntegrityError, connection, connections, models
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from studies.operations.services.archive import Refused

Migrations = list[tuple[str, str]]

LEFT_OUT = {"django_session", "jobs_worker", "jobs_backup"}  # They are about a server, not a study.
BATCH = 500


def applied(database: str) -> Migrations:
    return sorted(MigrationRecorder(connections[database]).applied_migrations())


def unknown(migrations: Migrations) -> Migrations:
    """Return the migrations that this release does not have, which must be a newer one's."""
    return sorted(set(migrations) - set(MigrationLoader(None).graph.nodes))


def models_at(migrations: Migrations) -> list[type[models.Model]]:
    """Return the models to back up, as they were after these migrations."""
    found = registry_at(tuple(migrations)).get_models(include_auto_created=True)
    return [each for each in found if not each._meta.proxy and each._meta.db_table not in LEFT_OUT]


@lru_cache(maxsize=1)
def registry_at(migrations: tuple[tuple[str, str], ...]) -> Apps:
    """Return all the models as they were after these migrations."""
    return MigrationLoader(None).project_state(list(migrations)).apps


def stored_files(model: type[models.Model], database: str) -> Iterator[str]:
    """Yield the name of each stored file that the model's rows point at."""
    return (name for name, _ in files_and_rows(model, database))


def files_and_rows(
    model: type[models.Model], database: str, wanted: Container[str] = ()
) -> Iterator[tuple[str, models.Model]]:
    """Yield the name of each stored file with its row, of which only the `wanted` fields are loaded."""
    loaded = [field.name for field in model._meta.fields if field.name in wanted]
    for field in model._meta.fields:
        if isinstance(field, models.FileField):
            rows = model._base_manager.using(database).only(field.name, *loaded).order_by("pk")
            yield from ((name, row) for row in rows.iterator(BATCH) if (name := vars(row)[field.name]))


def dump(model: type[models.Model], database: str) -> Iterator[bytes]:
    """Yield a table as compressed lines of JSON. The first line names the columns."""
    names = [field.attname for field in model._meta.local_concrete_fields if not field.generated]
    rows = model._base_manager.using(database).order_by("pk").values_list(*names).iterator(BATCH)
    packer = zstandard.ZstdCompressor().compressobj()
    yield packer.compress(f"{json.dumps(names)}\n".encode())
    for row in rows:
        yield packer.compress(f"{json.dumps(row, default=_text)}\n".encode())
    yield packer.flush()


def load(model: type[models.Model], file: IO[bytes]) -> None:
    """Replace a table's rows with those from `dump`, in plain SQL, since `save` would stamp them anew."""
    lines = map(json.loads, io.TextIOWrapper(zstandard.ZstdDecompressor().stream_reader(file), "utf-8"))
    fields: list[Any] = [model._meta.get_field(name) for name in next(lines)]
    quote = connection.ops.quote_name
    columns = ", ".join(quote(each.column) for each in fields)
    insert = f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES "
    one_row = f"({', '.join(['%s'] * len(fields))})"
    size = min(BATCH, (connection.features.max_query_params or 10**6) // len(fields))
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {quote(model._meta.db_table)}")  # What a migration put there.
        while batch := list(islice(lines, size)):
            try:
                cursor.execute(insert + ", ".join([one_row] * len(batch)), list(_values(fields, batch)))
            except (DataError, IntegrityError) as error:
                raise _refusal(f"a row of {model._meta.db_table}", str(error).partition("\n")[0]) from None


def _text(value: object) -> str:
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, dt.date | dt.time) else str(value)


def _values(fields: list[Any], rows: Iterable[list[Any]]) -> Iterator[Any]:
    for row in rows:
        for field, value in zip(fields, row, strict=True):
            fault = _unfit(field, value) if connection.vendor == "postgresql" else ""
            if fault:
                table, pk = field.model._meta.db_table, row[fields.index(field.model._meta.pk)]
                raise _refusal(f"the {field.name} of row {pk} of {table}", fault)
            is_null = value is None and field.null  # Otherwise None is JSON's own null.
            yield None if is_null else field.get_db_prep_value(field.to_python(value), connection)


def _unfit(field: "models.Field[Any, Any]", value: object) -> str:
    """Say why PostgreSQL cannot hold a text that SQLite took. Empty if it can."""
    if isinstance(value, str) and "\0" in value:
        return "it has a NUL character"
    if isinstance(field, models.CharField) and field.max_length and len(str(value or "")) > field.max_length:
        return f"it is longer than {field.max_length} characters"
    return ""


def _refusal(what: str, why: str) -> Refused:
    return Refused(
        f"{connection.display_name} cannot hold {what}: {why}. "
        "Correct it where the backup was made, and make another."
    )
