import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("plants", "0010_serial_numbers_and_places"),
    ]

    operations = [
        migrations.CreateModel(
            name="IssuedClaim",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.IntegerField()),
                ("title", models.CharField(max_length=200)),
                ("issued", models.DateTimeField(default=django.utils.timezone.now)),
                ("by", models.CharField(max_length=254)),
                ("pdf", models.BinaryField()),
                ("xlsx", models.BinaryField()),
                ("manufacturer", models.CharField(blank=True, max_length=300)),
                ("headline", models.TextField(blank=True)),
                (
                    "plant",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="issued_claims",
                        to="plants.plant",
                    ),
                ),
            ],
            options={
                "ordering": ["-number"],
                "constraints": [
                    models.UniqueConstraint(fields=("plant", "number"), name="claim_number_in_plant")
                ],
            },
        ),
    ]
