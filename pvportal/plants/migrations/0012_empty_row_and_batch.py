from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("plants", "0011_searchable_serial_numbers"),
    ]

    operations = [
        migrations.AlterField(
            model_name="module",
            name="batch",
            field=models.CharField(blank=True, db_default="", default="", max_length=100),
        ),
        migrations.AlterField(
            model_name="module",
            name="row",
            field=models.CharField(blank=True, db_default="", default="", max_length=60),
        ),
    ]
