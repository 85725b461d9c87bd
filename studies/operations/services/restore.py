"""Fill an empty installation from a backup of this release or an earlier one, on either kind of database."""

import datetime as dt
from zipfile import ZipFile

from django.apps import apps
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DEFAULT_DB_ALIAS, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Model

from studies.access.models import Study, User
from studies.operations.receivers import RESTORED
from studies.operations.services import ids, tables
from studies.operations.services.archive import FILES, Manifest, Refused, pieces, table_member
from studies.reminders.services import _sending


def restore(archive: ZipFile, manifest: Manifest) -> None:
    """Restore the files, then the rows, and migrate them to this release.

    The rows go in late and in one transaction, so after an interruption it can be run again.
    """
    if tables.unknown(manifest.migrations):
        raise Refused(f"This backup was made by a newer OnFeet, {manifest.version}. Upgrade this one.")
    models = tables.models_at(manifest.migrations)
    if absent := {table_member(each._meta.db_table) for each in models} - set(manifest.sha256):
        raise Refused(f"This backup lacks {min(absent)}. Use another.")
    if not _rows_are_in(manifest):
        _require_empty()
        wanted = [
            each for each in manifest.sha256 if each.startswith(FILES) and not _is_stored(archive, each)
        ]
        for member in wanted:
            default_storage.delete(member.removeprefix(FILES))
            with archive.open(member) as file:
                default_storage.save(member.removeprefix(FILES), File(file))
        _make_tables(manifest.migrations)
        _load_rows(archive, manifest, models)
    call_command("migrate", interactive=False, verbosity=0)
    _sending.assume_sent_since(dt.datetime.fromisoformat(manifest.made_at))


def _rows_are_in(manifest: Manifest) -> bool:
    """Whether an interrupted restore of this backup has only its migrations left to do."""
    return RESTORED in connection.introspection.table_names() and _first(RESTORED) == (manifest.made_at,)


def _first(table: str) -> object:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT * FROM {table} LIMIT 1")
        return cursor.fetchone()


def _require_empty() -> None:
    held = connection.introspection.table_names()
    if any(_first(table) for table in {User._meta.db_table, Study._meta.db_table} & set(held)):
        raise Refused(
            "This installation already holds accounts or studies, and a restore never overwrites. "
            "Set ONFEET_HOME to a new folder, or DATABASE_URL to a new database."
        )
    ours = ("django_", *(f"{app.label}_" for app in apps.get_app_configs()))
    if foreign := [table for table in held if not table.startswith(ours) and table != "cache"]:
        raise Refused(f"This database has tables of something else, such as {foreign[0]}. Use a new one.")


def _is_stored(archive: ZipFile, member: str) -> bool:
    """Whether this file is already stored whole.

    An interrupted restore leaves a file whole or cut short. Any other of that name is refused.
    """
    name = member.removeprefix(FILES)
    if not default_storage.exists(name):
        return False
    with default_storage.open(name) as stored, archive.open(member) as file:
        if any(piece != file.read(len(piece)) for piece in pieces(stored)):
            raise Refused(
                f"A different {name} is already stored here, and a restore never overwrites. "
                "Set ONFEET_HOME to a new folder, or ONFEET_BUCKET to a new bucket."
            )
        return not file.read(1)


def _make_tables(migrations: tables.Migrations) -> None:
    """Make the tables as they were at these migrations, dropping any that a first start has made."""
    cascade = " CASCADE" if connection.vendor == "postgresql" else ""
    with connection.constraint_checks_disabled(), transaction.atomic(), connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"DROP TABLE {connection.ops.quote_name(table)}{cascade}")
    executor = MigrationExecutor(connection)
    nodes = executor.loader.graph.node_map
    executor.migrate(
        [key for key in migrations if not any(each.key in migrations for each in nodes[key].children)]
    )


@transaction.atomic
def _load_rows(archive: ZipFile, manifest: Manifest, models: list[type[Model]]) -> None:
    for model in models:
        with archive.open(table_member(model._meta.db_table)) as file:
            tables.load(model, file)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
        ids.advance_sequences(DEFAULT_DB_ALIAS, manifest.last_ids)
        cursor.execute(f"CREATE TABLE {RESTORED} (made_at text)")
        cursor.execute(f"INSERT INTO {RESTORED} VALUES (%s)", [manifest.made_at])
