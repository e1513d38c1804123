from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def check_names(apps: Any, schema_editor: Any) -> None:
    """Ask for `uploads.former_names.check` in each plant that has uploads."""
    job = apps.get_model("jobs", "Job")
    plants = set(apps.get_model("sweeps", "Upload").objects.values_list("plant_id", flat=True))
    job.objects.bulk_create(job(kind="names", subject=each, plant_id=each, lane="bulk") for each in plants)


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0002_open_kinds"),
        ("plants", "0008_placements_by_move"),
        ("sweeps", "0008_unused_inputs"),
    ]

    operations = [
        migrations.CreateModel(
            name="MixedName",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                (
                    "module",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="mixed_names",
                        to="plants.module",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="mixed_names",
                        to="sweeps.upload",
                    ),
                ),
            ],
        ),
        migrations.RunPython(check_names, migrations.RunPython.noop),
    ]
