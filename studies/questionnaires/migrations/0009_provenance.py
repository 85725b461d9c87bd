import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("access", "0005_encrypted_second_factors"),
        ("cohort", "0004_own_fields"),
        ("questionnaires", "0008_what_a_study_translated"),
        ("recordings", "0017_days_off_and_chosen_visits"),
    ]

    operations = [
        migrations.CreateModel(
            name="Provenance",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField()),
                ("digests", models.JSONField()),
                ("visit", models.TextField(blank=True)),
                ("imported_at", models.DateTimeField(null=True)),
                ("ignored_zone", models.BooleanField(default=False)),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.AddField(
            model_name="response",
            name="event",
            field=models.TextField(blank=True, editable=False),
        ),
        migrations.AddField(
            model_name="response",
            name="instance",
            field=models.TextField(blank=True, editable=False),
        ),
        migrations.AddIndex(
            model_name="response",
            index=models.Index(fields=["participant", "event", "instance"], name="answered_at_events"),
        ),
        migrations.AddField(
            model_name="provenance",
            name="participant",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="cohort.participant",
            ),
        ),
        migrations.AddField(
            model_name="provenance",
            name="response",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="provenances",
                to="questionnaires.response",
            ),
        ),
        migrations.AddIndex(
            model_name="provenance",
            index=models.Index(fields=["participant", "date"], name="came_in_dated"),
        ),
    ]
