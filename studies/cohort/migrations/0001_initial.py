import django.db.models.deletion
from django.db import migrations, models

import studies.cohort.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("access", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Device",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(choices=[("logger", "Logger"), ("insole", "Insole")], max_length=10),
                ),
                ("serial", models.CharField(help_text="What is written on it.", max_length=40)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="devices", to="access.site"
                    ),
                ),
            ],
            options={
                "ordering": ["kind", "serial", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Participant",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "code",
                    models.CharField(help_text="A pseudonym, such as N014. Never a name.", max_length=40),
                ),
                (
                    "consent_date",
                    models.DateField(blank=True, null=True, validators=[studies.cohort.models.validate_year]),
                ),
                ("key", models.TextField(blank=True, editable=False)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="participants",
                        to="access.site",
                    ),
                ),
                (
                    "study",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="participants",
                        to="access.study",
                    ),
                ),
            ],
            options={
                "ordering": ["code", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Assignment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.PositiveIntegerField(
                        help_text="The number that the loggers write in their file names: 6 in 090712L6.bin.",
                        verbose_name="logger number",
                    ),
                ),
                (
                    "from_date",
                    models.DateField(validators=[studies.cohort.models.validate_year], verbose_name="from"),
                ),
                (
                    "until_date",
                    models.DateField(
                        blank=True,
                        help_text="The last day of wear. Leave it empty while they are still out.",
                        null=True,
                        verbose_name="until",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="assignments",
                        to="access.site",
                    ),
                ),
                (
                    "left_insole",
                    models.ForeignKey(
                        blank=True,
                        limit_choices_to={"kind": "insole"},
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cohort.device",
                    ),
                ),
                (
                    "left_logger",
                    models.ForeignKey(
                        blank=True,
                        limit_choices_to={"kind": "logger"},
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cohort.device",
                    ),
                ),
                (
                    "right_insole",
                    models.ForeignKey(
                        blank=True,
                        limit_choices_to={"kind": "insole"},
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cohort.device",
                    ),
                ),
                (
                    "right_logger",
                    models.ForeignKey(
                        blank=True,
                        limit_choices_to={"kind": "logger"},
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="cohort.device",
                    ),
                ),
                (
                    "participant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="assignments",
                        to="cohort.participant",
                    ),
                ),
            ],
            options={
                "ordering": ["-from_date", "-pk"],
            },
        ),
        migrations.AddConstraint(
            model_name="device",
            constraint=models.UniqueConstraint(
                fields=("site", "kind", "serial"), name="serial_once_at_a_site"
            ),
        ),
        migrations.AddConstraint(
            model_name="participant",
            constraint=models.UniqueConstraint(fields=("study", "key"), name="code_once_in_a_study"),
        ),
        migrations.AddIndex(
            model_name="assignment",
            index=models.Index(fields=["site", "number"], name="cohort_assi_site_id_925373_idx"),
        ),
    ]
