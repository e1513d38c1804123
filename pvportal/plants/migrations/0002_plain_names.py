from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("plants", "0001_initial")]

    operations = [
        migrations.RenameField("module", "counts_confirmed", "size_confirmed"),
    ]
