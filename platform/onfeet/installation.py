"""Helpers for the commands that work on an installation which is already there."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from studies.access.models import User


def start(*, up_to_date: bool = False) -> None:
    """Set Django up, on the demo's home if that is the only one, or exit if there is no usable database."""
    import django
    from django.db import DatabaseError, connection
    from django.db.migrations.executor import MigrationExecutor

    from onfeet import home

    real, demo = (Path(folder, home.DATABASE).expanduser() for folder in (home.DEFAULT, home.DEMO_DEFAULT))
    if demo.exists() and not real.exists():
        os.environ.setdefault("ONFEET_HOME", home.DEMO_DEFAULT)
    django.setup()
    try:
        _connect()
        executor = MigrationExecutor(connection)
    except DatabaseError as error:
        sys.exit(f"The database cannot be opened: {error}".strip() + "\nCheck ONFEET_HOME, or DATABASE_URL.")
    if not executor.loader.applied_migrations:
        sys.exit(f"There is no OnFeet database here. {_where()}")
    if up_to_date and executor.migration_plan(executor.loader.graph.leaf_nodes()):
        sys.exit("This database is of an older OnFeet. Run `onfeet migrate` first.")


def _connect() -> None:
    """Open the database, even if the disk is too full for the index file that SQLite's processes share."""
    from django.db import DatabaseError, connection

    from studies.jobs.services import outages

    try:
        connection.introspection.table_names()
    except DatabaseError as error:
        if connection.vendor != "sqlite" or outages.outage_behind(error) != outages.FULL:
            raise
        connection.close()
        # A process that has the database to itself keeps that index in memory.
        options = connection.settings_dict["OPTIONS"]
        options["init_command"] = f"PRAGMA locking_mode=EXCLUSIVE; {options['init_command']}"


@contextmanager
def explaining_faults(outcome: str) -> Iterator[None]:
    """Exit with a sentence, not a traceback, if the disk is full or the database or bucket is away."""
    import sqlite3

    from django import db

    from studies.jobs.services import outages

    try:
        yield
    except (OSError, db.Error, sqlite3.Error) as error:
        fix = "Make room on the disk" if outages.outage_behind(error) == outages.FULL else "Put that right"
        sys.exit(f"{outcome}: {str(error).strip().rstrip('.')}. {fix}, and run it again.")


def find_account(username: str) -> "User":
    """Set Django up and return the active user of that name, or exit."""
    start(up_to_date=True)
    from studies.access.models import User

    user = User.objects.filter(username=username, is_active=True).first()
    if user is None:
        sys.exit(f"There is no active user {username!r}. Check the name. {_where()}")
    return user


def _where() -> str:
    from onfeet import home

    return (
        f"ONFEET_HOME is {home.folder()}: check that this is the folder that `onfeet serve` names "
        f"(for the demo, {home.DEMO_DEFAULT})."
    )
