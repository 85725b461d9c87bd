from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("questionnaires", "0006_visits_from_set_days")]

    operations = [migrations.RemoveField(model_name="instrument", name="days")]
