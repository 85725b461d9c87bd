"""Keep the audit trail append-only through migrations, and connect the account events to their signals.

Triggers make the database itself refuse to change an event. SQLite loses a table's triggers whenever a
migration remakes it, so no migration holds them: they are taken off before each run of migrations, and put on
again after it.
"""

from typing import Any

from allauth.account import signals as account
from allauth.mfa import signals as mfa
from django.apps import AppConfig
from django.contrib.auth import signals as auth
from django.db import connections
from django.db.models.signals import post_migrate, pre_migrate
from django.dispatch import receiver

from studies.access.accounts import events

TABLE = "access_auditevent"
BLANKED = {"label": "''", "changes": "'{}'", "reason": "''", "erased": "TRUE"}
STRUCK_MARK = "[erased]"  # All that can ever be written over a part of an event.
# What a download held is part of the trail. An erasure can delete a person's place in it, and its dates.
_OF_DOWNLOADS = {
    "part_no_update": ("update", "access_downloadpart"),
    "part_no_delete": ("delete", "access_downloadpart"),
    "subject_no_update": ("update", "access_downloadsubject"),
}
_UNDATED = {"first_date": "NULL", "last_date": "NULL"}
REFUSAL = "'The audit trail is append-only.'"


for _signal in events.ACTIONS:
    _signal.connect(events.record)
auth.user_login_failed.connect(events.record_wrong_password)
auth.user_logged_in.connect(events.start_idle_clock)
account.password_changed.connect(events.withdraw_reset_links)
mfa.authentication_failed.connect(events.record_wrong_code)
mfa.authenticator_added.connect(events.end_logins_that_gave_no_code)


@receiver(pre_migrate)
def drop_triggers_before_migrating(using: str, app_config: AppConfig, **_: Any) -> None:
    """Drop the triggers before a run of migrations."""
    if app_config.label == "sessions":  # Late among the apps, so a refused upgrade leaves them on.
        drop_audit_triggers(using)


def drop_audit_triggers(using: str) -> None:
    """Drop the triggers that keep the audit trail append-only."""
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("DROP FUNCTION IF EXISTS audit_refuse CASCADE")
        else:
            for name in ("no_update", "no_delete", *_OF_DOWNLOADS):
                cursor.execute(f"DROP TRIGGER IF EXISTS audit_{name}")


@receiver(post_migrate)
def create_audit_triggers(using: str, app_config: AppConfig, **_: Any) -> None:
    """Create the triggers, which refuse every change to an event except blanking it or striking a part."""
    connection = connections[using]
    if app_config.label != "access" or TABLE not in connection.introspection.table_names():
        return
    drop_audit_triggers(using)
    with connection.cursor() as cursor:
        columns = [each.name for each in connection.introspection.get_table_description(cursor, TABLE)]
        same = "IS NOT DISTINCT FROM" if connection.vendor == "postgresql" else "IS"
        blanking = " AND ".join(
            f'NEW."{name}" {same} ' + BLANKED.get(name, f'OLD."{name}"') for name in columns
        )
        striking = " AND ".join(
            _only_struck(name, connection.vendor)
            if name in ("label", "changes", "reason")
            else f'NEW."{name}" {same} OLD."{name}"'
            for name in columns
        )
        triggers = {"update": f"FOR EACH ROW WHEN (NOT ({blanking} OR {striking}))", "delete": "FOR EACH ROW"}
        refuse = f"BEGIN SELECT RAISE(ABORT, {REFUSAL}); END"
        if connection.vendor == "postgresql":
            cursor.execute(
                "CREATE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql AS "
                f"$$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = {REFUSAL}; END $$"
            )
            triggers["truncate"], refuse = "FOR EACH STATEMENT", "EXECUTE FUNCTION audit_refuse()"
        for verb, when in triggers.items():
            cursor.execute(f"CREATE TRIGGER audit_no_{verb} BEFORE {verb} ON {TABLE} {when} {refuse}")
        tables = connection.introspection.table_names(cursor)
        for name, (verb, table) in _OF_DOWNLOADS.items():
            if table in tables:
                when = "FOR EACH ROW"
                if name == "part_no_update":
                    undated = " AND ".join(
                        f'NEW."{each.name}" {same} ' + _UNDATED.get(each.name, f'OLD."{each.name}"')
                        for each in connection.introspection.get_table_description(cursor, table)
                    )
                    when += f" WHEN (NOT ({undated}))"
                cursor.execute(f"CREATE TRIGGER audit_{name} BEFORE {verb} ON {table} {when} {refuse}")


def _only_struck(column: str, vendor: str) -> str:
    """Write the SQL condition that a column is as it was, but for parts that gave way to the mark.

    The new text serves as a pattern for the old, with a wildcard for each mark. So nothing can be added,
    reworded, or taken out unmarked. In JSON, a quoted mark can stand for a value of any type.
    """
    old, new = (f'CAST({row}."{column}" AS TEXT)' for row in ("OLD", "NEW"))
    if vendor == "postgresql":
        matches, mark, wildcard = "LIKE", STRUCK_MARK, "_%"
        swaps = [(each, f"\\{each}") for each in "\\%_"]
    else:  # SQLite's LIKE ignores case.
        matches, mark, wildcard = "GLOB", f"[[]{STRUCK_MARK[1:]}", "?*"
        swaps = [(each, f"[{each}]") for each in "[*?"]
    if column == "changes":
        swaps.append((f'"{mark}"', wildcard))
    pattern = new
    for found, put in (*swaps, (mark, wildcard)):
        pattern = f"replace({pattern}, '{found}', '{put}')"
    return f"({old} = {new} OR {old} {matches} {pattern})"
