"""Put each overruled verdict on the recordings that it is about, and add where a moved recording came from."""

import datetime as dt
from zoneinfo import ZoneInfo

import django.db.models.deletion
from django.db import migrations, models


def anchor_verdicts(apps, schema_editor):
    """One that is about no recording stays on none, so that it cannot land on a card that comes later."""
    database = schema_editor.connection.alias
    Overrule, Day, Recording = (
        apps.get_model("recordings", name) for name in ("Overrule", "Day", "Recording")
    )
    for ruling in Overrule.objects.using(database).select_related("site"):
        near = {
            "participant": ruling.participant_id,
            "site": ruling.site_id,
            "date__range": (ruling.date - dt.timedelta(days=3), ruling.date + dt.timedelta(days=3)),
        }
        days = Day.objects.using(database).filter(**near).only("date", "wear_start", "wear_end")
        recordings = Recording.objects.using(database)
        about = [day.pk for day in days if is_about_day(ruling, day)]
        found = list(recordings.filter(placements__session__day__in=about))
        # A day that is set aside, or still waits for its rebuild, is not stored.
        found = found or [each for each in recordings.filter(**near) if is_about_recording(ruling, each)]
        ruling.judged, ruling.by_wall_time = {str(each.pk): each.duration_s for each in found}, True
        ruling.save(update_fields=["judged", "by_wall_time"])
        ruling.recordings.set(found)


def is_about_day(ruling, day):
    if ruling.time is None or not day.wear_start:
        return ruling.time is None and ruling.date == day.date
    zone = ZoneInfo(ruling.site.time_zone)
    moment = dt.datetime.combine(ruling.date, ruling.time, zone)
    return day.wear_start.astimezone(zone) <= moment < day.wear_end.astimezone(zone)


def is_about_recording(ruling, recording):
    if ruling.time is None or recording.time is None:
        return ruling.time is None and ruling.date == recording.date
    since = dt.datetime.combine(ruling.date, ruling.time) - dt.datetime.combine(
        recording.date, recording.time
    )
    return 0 <= since.total_seconds() < recording.duration_s


class Migration(migrations.Migration):
    dependencies = [
        ("cohort", "0001_initial"),
        ("recordings", "0012_methods"),
    ]

    operations = [
        migrations.AddField(
            model_name="overrule",
            name="by_wall_time",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="overrule",
            name="judged",
            field=models.JSONField(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="overrule",
            name="recordings",
            field=models.ManyToManyField(editable=False, related_name="overrules", to="recordings.recording"),
        ),
        migrations.AlterField(
            model_name="overrule",
            name="participant",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="overrules",
                to="cohort.participant",
            ),
        ),
        migrations.CreateModel(
            name="Origin",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(null=True)),
                (
                    "participant",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="cohort.participant",
                    ),
                ),
                (
                    "recording",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="recordings.recording",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.RunPython(anchor_verdicts, migrations.RunPython.noop),
    ]
