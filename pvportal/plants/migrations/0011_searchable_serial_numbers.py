from django.db import migrations, models

import pvportal.plants.serial_keys


class Migration(migrations.Migration):
    dependencies = [
        ("plants", "0010_serial_numbers_and_places"),
    ]

    operations = [
        migrations.AddField(
            model_name="maintenanceevent",
            name="former_batch",
            field=models.CharField(blank=True, max_length=100, null=True),
        ),
        migrations.AddField(
            model_name="serialnumber",
            name="key",
            field=pvportal.plants.serial_keys.SerialKeyField(db_default="", db_index=True, editable=False),
        ),
        migrations.AlterField(
            model_name="serialnumber",
            name="number",
            field=models.CharField(max_length=100, verbose_name="serial number"),
        ),
    ]
