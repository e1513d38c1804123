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
            name="Outcome",
            fields=[
                (
                    "module",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="three_points",
                        serialize=False,
                        to="plants.module",
                    ),
                ),
                ("period", models.IntegerField()),
                ("state", models.CharField(max_length=10)),
                ("since", models.DateField(null=True)),
                ("missing", models.TextField(blank=True)),
                ("facts", models.JSONField(default=dict)),
                ("now_json", models.TextField(default="{}")),
                ("days_json", models.TextField(default="{}")),
            ],
        ),
        migrations.CreateModel(
            name="Training",
            fields=[
                (
                    "module",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="plants.module",
                    ),
                ),
                ("digest", models.CharField(max_length=32)),
                ("model", models.JSONField(null=True)),
                ("missing", models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name="Reading",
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
                ("series", models.IntegerField(null=True)),
                ("parallel", models.IntegerField(null=True)),
                ("irradiance", models.FloatField(null=True)),
                ("temperature", models.FloatField(null=True)),
                ("points", models.BinaryField()),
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
                "indexes": [models.Index(fields=["module", "time"], name="threepoint__module__c70c57_idx")],
                "constraints": [
                    models.UniqueConstraint(fields=("module", "digest"), name="no_duplicate_reading")
                ],
            },
        ),
    ]
