from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("calibration", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="calibration",
            name="trim_wanted",
            field=models.BooleanField(default=True, verbose_name="to be trimmed off its day"),
        ),
    ]
