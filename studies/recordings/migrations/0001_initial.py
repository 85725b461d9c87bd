import django.core.serializers.json
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import studies.cohort.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("access", "0001_initial"),
        ("cohort", "0001_initial"),
        ("jobs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Day",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True)),
                ("start", models.DateTimeField(null=True)),
                ("end", models.DateTimeField(null=True)),
                ("summary", models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
                ("inputs", models.CharField(max_length=64)),
                (
                    "verdict",
                    models.CharField(
                        choices=[("ok", "OK"), ("check", "Check"), ("unusable", "Unusable")], max_length=10
                    ),
                ),
                ("coverage", models.FloatField(null=True)),
                ("sit_min", models.FloatField()),
                ("stand_min", models.FloatField()),
                ("walk_min", models.FloatField()),
                ("weight_bearing_min", models.FloatField()),
                ("steps", models.PositiveIntegerField(null=True)),
                ("seconds", models.BinaryField()),
                ("hours", models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
                ("faults", models.JSONField()),
                ("reasons", models.JSONField()),
                ("classifier", models.CharField(max_length=100)),
                ("settings", models.TextField()),
                ("code_version", models.CharField(max_length=50)),
                ("files", models.JSONField()),
                (
                    "participant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to="cohort.participant",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to="access.site",
                    ),
                ),
            ],
            options={
                "ordering": ["-date", "-start", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="RawFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField()),
                ("sha256", models.CharField(max_length=64)),
                ("size_bytes", models.PositiveBigIntegerField()),
                ("codec", models.CharField(max_length=30)),
                ("file", models.FileField(max_length=200, upload_to="")),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="raw_files",
                        to="access.site",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Recording",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "index",
                    models.PositiveIntegerField(
                        editable=False, help_text="Its place among the file's recordings."
                    ),
                ),
                ("name", models.TextField(editable=False)),
                ("fingerprint", models.CharField(db_index=True, editable=False, max_length=64)),
                ("samples", models.PositiveIntegerField(editable=False)),
                ("duration_s", models.FloatField(editable=False)),
                ("layout", models.CharField(editable=False, max_length=50)),
                (
                    "own_clock",
                    models.BooleanField(
                        editable=False, help_text="False when a file's feet share one clock."
                    ),
                ),
                (
                    "number",
                    models.PositiveIntegerField(editable=False, null=True, verbose_name="logger number"),
                ),
                (
                    "stamp_day",
                    models.PositiveSmallIntegerField(editable=False, help_text="Of the month.", null=True),
                ),
                ("file_date", models.DateField(editable=False, null=True)),
                ("file_time", models.TimeField(editable=False, null=True)),
                ("notes", models.JSONField(default=list, editable=False)),
                (
                    "foot",
                    models.CharField(
                        blank=True, choices=[("left", "Left"), ("right", "Right")], max_length=5
                    ),
                ),
                ("date", models.DateField(blank=True, null=True)),
                ("time", models.TimeField(blank=True, null=True)),
                (
                    "purpose",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("workday", "Workday"),
                            ("calibration", "Calibration"),
                            ("trial", "Gait trial"),
                        ],
                        help_text="Empty unless a person said.",
                        max_length=12,
                    ),
                ),
                ("alone", models.BooleanField(default=False, help_text="Its other foot is not coming.")),
                (
                    "set_aside",
                    models.BooleanField(default=False, help_text="Not study data: kept, but part of no day."),
                ),
                ("doubt", models.TextField(blank=True, editable=False)),
                ("accepted_clashes", models.JSONField(default=list, editable=False)),
                (
                    "question",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("unmatched", "Whose is it?"),
                            ("two_dates", "Which date?"),
                            ("no_date", "When was it recorded?"),
                            ("no_foot", "Which foot?"),
                            ("clash", "Is this match right?"),
                            ("lone_foot", "Waiting for the other foot"),
                            ("short_session", "Work or calibration?"),
                        ],
                        db_index=True,
                        editable=False,
                        max_length=20,
                    ),
                ),
                ("reason", models.TextField(blank=True, editable=False)),
                (
                    "choices",
                    models.JSONField(
                        default=list, editable=False, help_text="Each has a `label` and an `answer`."
                    ),
                ),
                (
                    "matched_by",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "participant",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recordings",
                        to="cohort.participant",
                    ),
                ),
                (
                    "raw_file",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recordings",
                        to="recordings.rawfile",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recordings",
                        to="access.site",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Placement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("clock", models.JSONField()),
                (
                    "recording",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="placements",
                        to="recordings.recording",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="InboxItem",
            fields=[],
            options={
                "verbose_name_plural": "inbox",
                "proxy": True,
                "indexes": [],
                "constraints": [],
            },
            bases=("recordings.recording",),
        ),
        migrations.CreateModel(
            name="Session",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True)),
                ("start", models.DateTimeField(null=True)),
                ("end", models.DateTimeField(null=True)),
                ("summary", models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
                ("inputs", models.CharField(max_length=64)),
                (
                    "purpose",
                    models.CharField(
                        choices=[
                            ("workday", "Workday"),
                            ("calibration", "Calibration"),
                            ("trial", "Gait trial"),
                            ("undecided", "Undecided"),
                        ],
                        max_length=12,
                    ),
                ),
                ("duration_s", models.FloatField()),
                (
                    "day_start_s",
                    models.PositiveIntegerField(
                        help_text="The second of its day at which it starts.", null=True
                    ),
                ),
                (
                    "day",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="sessions",
                        to="recordings.day",
                    ),
                ),
                (
                    "participant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to="cohort.participant",
                    ),
                ),
                (
                    "recordings",
                    models.ManyToManyField(
                        related_name="sessions", through="recordings.Placement", to="recordings.recording"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to="access.site",
                    ),
                ),
            ],
            options={
                "ordering": ["-date", "-start", "-pk"],
            },
        ),
        migrations.AddField(
            model_name="placement",
            name="session",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="placements",
                to="recordings.session",
            ),
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=500)),
                ("size_bytes", models.PositiveBigIntegerField()),
                ("received_bytes", models.PositiveBigIntegerField(default=0, editable=False)),
                (
                    "date",
                    models.DateField(
                        blank=True,
                        help_text="The local date on which it was recorded.",
                        null=True,
                        validators=[studies.cohort.models.validate_year],
                    ),
                ),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "job",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="jobs.job",
                    ),
                ),
                (
                    "participant",
                    models.ForeignKey(
                        blank=True,
                        help_text="Who wore it.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="uploads",
                        to="cohort.participant",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="uploads", to="access.site"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.AddField(
            model_name="recording",
            name="upload",
            field=models.ForeignKey(
                editable=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="recordings.upload",
            ),
        ),
        migrations.CreateModel(
            name="Outcome",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.PositiveIntegerField()),
                ("name", models.TextField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("used", "Used"),
                            ("duplicate", "Duplicate"),
                            ("skipped", "Skipped"),
                            ("failed", "Failed"),
                        ],
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                (
                    "raw_file",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="outcomes",
                        to="recordings.rawfile",
                    ),
                ),
                ("recordings", models.ManyToManyField(related_name="outcomes", to="recordings.recording")),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="outcomes",
                        to="recordings.upload",
                    ),
                ),
            ],
            options={
                "ordering": ["upload_id", "position"],
            },
        ),
        migrations.CreateModel(
            name="Chunk",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("offset", models.PositiveBigIntegerField()),
                ("file", models.FileField(max_length=200, upload_to="")),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="chunks",
                        to="recordings.upload",
                    ),
                ),
            ],
            options={
                "ordering": ["offset"],
            },
        ),
        migrations.AddIndex(
            model_name="day",
            index=models.Index(fields=["site", "-date"], name="recordings__site_id_08422f_idx"),
        ),
        migrations.AddConstraint(
            model_name="rawfile",
            constraint=models.UniqueConstraint(fields=("sha256", "site"), name="bytes_once_at_a_site"),
        ),
        migrations.AddConstraint(
            model_name="outcome",
            constraint=models.UniqueConstraint(fields=("upload", "position"), name="one_outcome_for_a_file"),
        ),
        migrations.AddConstraint(
            model_name="chunk",
            constraint=models.UniqueConstraint(fields=("upload", "offset"), name="one_chunk_at_an_offset"),
        ),
    ]
