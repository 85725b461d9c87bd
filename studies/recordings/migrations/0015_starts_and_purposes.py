import datetime as dt
from zoneinfo import ZoneInfo

from django.db import migrations, models


def _offsets(wall, zone):
    return [wall.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)]


def keep_what_was_taken(apps, schema_editor):
    """Write down the hour that each start and diary was taken to mean, so that no stored day changes."""
    Recording = apps.get_model("recordings", "Recording")
    Recording.objects.update(steps_compared=True)
    rows = Recording.objects.values_list(
        "pk", "site__time_zone", "date", "time", "file_date", "file_time", "file_fold", "own_clock"
    )
    for pk, time_zone, date, time, file_date, file_time, file_fold, own_clock in list(rows):
        zone, began = ZoneInfo(time_zone), None
        if file_date and file_time is not None and (own_clock or file_fold):  # Its file gave an instant.
            began = dt.datetime.combine(file_date, file_time.replace(fold=file_fold))
        if date and time is not None:
            start = dt.datetime.combine(date, time)
            first, second = _offsets(start, zone)
            if start != began and first > second:
                began = start
        if began:
            Recording.objects.filter(pk=pk).update(began_at=began.replace(tzinfo=zone).astimezone(dt.UTC))

    ShiftReport = apps.get_model("recordings", "ShiftReport")
    diaries = ShiftReport.objects.filter(start__isnull=False, end__isnull=False)
    for pk, time_zone, date, start, end in list(
        diaries.values_list("pk", "site__time_zone", "date", "start", "end")
    ):
        walls = dt.datetime.combine(date, start), dt.datetime.combine(date + dt.timedelta(end <= start), end)
        if any(len(set(_offsets(wall, ZoneInfo(time_zone)))) > 1 for wall in walls):
            ShiftReport.objects.filter(pk=pk).update(start_fold=0, end_fold=0)


class Migration(migrations.Migration):
    dependencies = [
        ("recordings", "0014_out_of_date"),
    ]

    operations = [
        migrations.AddField(
            model_name="recording",
            name="began_at",
            field=models.DateTimeField(
                blank=True,
                help_text="Its start as an instant, if its file or a person gave one. It counts only while it agrees with the date and time.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="recording",
            name="steps_compared",
            field=models.BooleanField(default=False, editable=False),
        ),
        migrations.AddField(
            model_name="shiftreport",
            name="end_fold",
            field=models.PositiveSmallIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="shiftreport",
            name="start_fold",
            field=models.PositiveSmallIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="upload",
            name="purpose",
            field=models.CharField(
                blank=True,
                choices=[("workday", "Workday"), ("calibration", "Calibration"), ("trial", "Gait trial")],
                help_text="What its sender said that it was.",
                max_length=12,
            ),
        ),
        migrations.AlterField(
            model_name="recording",
            name="question",
            field=models.CharField(
                blank=True,
                choices=[
                    ("unmatched", "Whose is it?"),
                    ("two_dates", "Which date?"),
                    ("no_date", "When was it recorded?"),
                    ("no_foot", "Which foot?"),
                    ("clash", "Is this match right?"),
                    ("lone_foot", "Waiting for the other foot"),
                    ("short_session", "Is it part of the workday?"),
                    ("which_hour", "Before or after the clocks went back?"),
                ],
                db_index=True,
                editable=False,
                max_length=20,
            ),
        ),
        migrations.AddIndex(
            model_name="recording",
            index=models.Index(
                condition=models.Q(("stamp_day__isnull", False), ("steps_compared", False)),
                fields=["site"],
                name="cards_to_compare",
            ),
        ),
        migrations.RunPython(keep_what_was_taken, migrations.RunPython.noop),
    ]
