from django.db import migrations, models


def give_language_to_participants(apps, schema_editor):
    """Each participant takes the language of their latest link."""
    links = apps.get_model("questionnaires.Link").objects.order_by("pk")
    people = apps.get_model("cohort.Participant").objects.filter(language="")
    for pk, language in dict(links.values_list("participant", "language")).items():
        if language not in ("", "en"):
            people.filter(pk=pk).update(language=language)


class Migration(migrations.Migration):
    dependencies = [("questionnaires", "0003_visits")]

    operations = [
        migrations.RunPython(give_language_to_participants, migrations.RunPython.noop),
        migrations.RemoveField(model_name="link", name="language"),
        migrations.AddField(
            model_name="link",
            name="by_email",
            field=models.BooleanField(
                default=False, help_text="OnFeet sent it. Otherwise staff handed it out."
            ),
        ),
    ]
