from typing import Any

from django.db import migrations, models


def copy_times(apps: Any, schema_editor: Any) -> None:
    apps.get_model("recordings.Day").objects.update(wear_start=models.F("start"), wear_end=models.F("end"))


class Migration(migrations.Migration):
    dependencies = [("recordings", "0003_shift_reports")]

    operations = [
        migrations.AddField(model_name="day", name="wear_start", field=models.DateTimeField(null=True)),
        migrations.AddField(model_name="day", name="wear_end", field=models.DateTimeField(null=True)),
        migrations.RunPython(copy_times, migrations.RunPython.noop),
    ]
