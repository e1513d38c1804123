import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("plants", "0001_initial"),
        ("sweeps", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Spectrum",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("member", models.TextField(blank=True)),
                ("line", models.IntegerField(null=True)),
                ("time", models.DateTimeField(null=True)),
                ("digest", models.BigIntegerField()),
                (
                    "module",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(class)s_set",
                        to="plants.module",
                    ),
                ),
                (
                    "original",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(class)s_set",
                        to="sweeps.original",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "indexes": [models.Index(fields=["module", "time"], name="spectra_spe_module__eb6ba0_idx")],
                "constraints": [
                    models.UniqueConstraint(fields=("module", "digest"), name="no_duplicate_spectrum")
                ],
            },
        ),
    ]
