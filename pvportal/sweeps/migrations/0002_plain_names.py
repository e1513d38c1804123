from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("sweeps", "0001_initial")]

    operations = [
        migrations.RenameModel("Change", "OutdatedSpan"),
        migrations.RenameModel("Suspect", "CrashSuspect"),
        migrations.RenameField("fit", "counts", "usable"),
    ]
