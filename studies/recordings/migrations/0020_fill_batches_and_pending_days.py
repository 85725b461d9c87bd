"""Group stored recordings as they came, and mark the days that are at a normal step. No match changes."""

import datetime as dt
from collections import defaultdict

from django.db import migrations

SITTING = dt.timedelta(minutes=10)
SHORT_S = 30 * 60


def fill_batches(apps, schema_editor):
    recordings = apps.get_model("recordings", "Recording").objects.using(schema_editor.connection.alias)
    facts = ("pk", "site", "upload__user", "number", "code", "raw_file", "upload__created_at")
    latest, batches = {}, defaultdict(list)
    for pk, site, user, number, code, raw_file, sent in recordings.order_by("pk").values_list(*facts):
        alike = (site, user, number, code) if number is not None or code else raw_file
        batch, last_sent = latest.get(alike, (pk, sent))
        latest[alike] = (batch if sent - last_sent <= SITTING else pk), sent
        batches[latest[alike][0]].append(pk)
    for batch, ids in batches.items():
        recordings.filter(pk__in=ids).update(batch=batch)


def fill_pending(apps, schema_editor):
    database = schema_editor.connection.alias
    days = apps.get_model("recordings", "Day").objects.using(database).exclude(verdict="ok")
    placements = apps.get_model("recordings", "Placement").objects.using(database)
    facts = [f"recording__{name}" for name in ("foot", "own_clock", "alone", "purpose")]
    worn = defaultdict(list)
    for day, *row in placements.filter(session__day__in=days).values_list(
        "session__day", "session", "session__duration_s", *facts
    ):
        worn[day].append(row)
    for pk, verdict, reasons, min_wear_h in list(
        days.values_list("pk", "verdict", "reasons", "site__study__min_wear_h")
    ):
        if not worn[pk] or any(reason["code"] == "overruled" for reason in reasons):
            continue
        sessions, lengths_s, feet, own_clocks, alone, purposes = zip(*worn[pk], strict=True)
        length_s = sum(dict(zip(sessions, lengths_s, strict=True)).values())
        if len(set(feet)) == 1 and any(own_clocks) and not all(alone):
            days.filter(pk=pk).update(pending="foot")
        elif verdict == "unusable" and length_s < min(SHORT_S, min_wear_h * 3600) and not any(purposes):
            days.filter(pk=pk, faulty_feet="").update(pending="purpose")


class Migration(migrations.Migration):
    dependencies = [("recordings", "0019_batches_and_pending_days")]

    operations = [
        migrations.RunPython(fill_batches, migrations.RunPython.noop),
        migrations.RunPython(fill_pending, migrations.RunPython.noop),
    ]
