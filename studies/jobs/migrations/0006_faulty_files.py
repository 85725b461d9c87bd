from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("jobs", "0005_lacks_file")]

    operations = [
        migrations.AddField(model_name="backup", name="faulty_files", field=models.JSONField(default=list)),
    ]
