from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("sweeps", "0009_mixed_names")]

    # Earlier uploads keep None, so that reading them again applies no outdated list.
    operations = [
        migrations.AddField("upload", "applied_lists", models.JSONField(null=True)),
        migrations.AlterField("upload", "applied_lists", models.JSONField(null=True, default=dict)),
    ]
