from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("health", "0001_initial")]

    operations = [
        migrations.RenameModel("Pool", "TypeBaseline"),
        migrations.RenameField("typebaseline", "compared", "modules_compared"),
        migrations.RenameField("verdict", "settled", "compared"),
    ]
