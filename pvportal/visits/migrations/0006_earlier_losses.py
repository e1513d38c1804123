from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("visits", "0005_stc_values_and_sensors"),
    ]

    operations = [
        migrations.AddField(
            model_name="stringresult",
            name="loss_is_earlier",
            field=models.BooleanField(db_default=False, default=False),
        ),
    ]
