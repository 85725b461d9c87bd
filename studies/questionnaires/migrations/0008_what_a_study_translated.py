from django.db import migrations, models

from analysis.forms import wording
from analysis.forms.form import Form


def note_what_was_translated(apps, schema_editor):
    """A phrase was translated if its words are none that the form had had in its first language."""
    versions = apps.get_model("questionnaires", "Version").objects.using(schema_editor.connection.alias)
    for instrument_id in list(
        versions.exclude(language="en").order_by().values_list("instrument", flat=True).distinct()
    ):
        english = set()
        for version in versions.filter(instrument=instrument_id).order_by("number"):
            form = Form.from_json(version.definition)
            words = wording.words_of(form)
            if not version.reworded:
                original = form
            if version.language == original.language:
                source, phrases = (
                    words,
                    list(wording.phrases(wording.with_lists(original, wording.lists_of(form)))),
                )
                english |= set(words.items())
                continue
            keys = [each.key for each in phrases if words.get(each.key) and each.key in source]
            translated = {key: source[key] for key in keys if (key, words[key]) not in english}
            versions.filter(pk=version.pk).update(translated_from=translated)


class Migration(migrations.Migration):
    dependencies = [("questionnaires", "0007_no_set_days")]

    operations = [
        migrations.AddField(
            model_name="version", name="retired", field=models.BooleanField(default=False, editable=False)
        ),
        migrations.AddField(
            model_name="version", name="translated_from", field=models.JSONField(default=dict, editable=False)
        ),
        migrations.RunPython(note_what_was_translated, migrations.RunPython.noop),
    ]
