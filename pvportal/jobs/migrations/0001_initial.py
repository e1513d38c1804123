import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Heartbeat",
            fields=[
                ("name", models.CharField(max_length=30, primary_key=True, serialize=False)),
                ("time", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("collect", "Upload a watched folder's new files"),
                            ("read", "Read an upload"),
                            ("refresh", "Fit and assess a module"),
                            ("three-point", "Judge a module's three-point readings"),
                            ("spectra", "Fit and judge a module's impedance spectra"),
                            ("settle", "Compare a plant's modules and raise alerts"),
                        ],
                        max_length=20,
                    ),
                ),
                ("subject", models.BigIntegerField()),
                ("plant_id", models.BigIntegerField(db_index=True)),
                ("lane", models.CharField(choices=[("quick", "Quick"), ("bulk", "Bulk")], max_length=10)),
                ("requests", models.IntegerField(default=1)),
                ("due", models.DateTimeField(default=django.utils.timezone.now)),
                ("owner", models.CharField(blank=True, max_length=300)),
                ("lease_until", models.DateTimeField(null=True)),
                ("attempts", models.IntegerField(default=0)),
                ("failed", models.BooleanField(default=False)),
                ("error", models.TextField(blank=True)),
            ],
            options={
                "indexes": [
                    models.Index(fields=["lane", "due", "id"], name="jobs_job_lane_c467e6_idx"),
                    models.Index(fields=["owner"], name="jobs_job_owner_0df234_idx"),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("kind", "subject"), name="one_job_per_subject")
                ],
            },
        ),
    ]
