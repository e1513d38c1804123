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
            name="Pool",
            fields=[
                (
                    "module_type",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="plants.moduletype",
                    ),
                ),
                ("calibration", models.TextField(default="null")),
                ("prior", models.TextField(default="null")),
                ("compared", models.IntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name="Verdict",
            fields=[
                (
                    "module",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="verdict",
                        serialize=False,
                        to="plants.module",
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("learning", "learning"),
                            ("ok", "ok"),
                            ("watch", "watch"),
                            ("ageing", "ageing"),
                            ("severe", "severe"),
                        ],
                        max_length=10,
                    ),
                ),
                ("severity", models.IntegerField()),
                ("since", models.DateField(null=True)),
                ("findings", models.JSONField(default=list)),
                ("finding_count", models.IntegerField(default=0)),
                ("sweeps", models.IntegerField(default=0)),
                ("accepted", models.IntegerField(default=0)),
                ("last_sweep", models.DateTimeField(null=True)),
                ("rs", models.FloatField(null=True)),
                ("baseline_rs", models.FloatField(null=True)),
                ("delta_rs", models.FloatField(null=True)),
                ("delta_rs_low", models.FloatField(null=True)),
                ("delta_rs_high", models.FloatField(null=True)),
                ("delta_percent", models.FloatField(null=True)),
                ("loss_watts", models.FloatField(null=True)),
                ("loss_percent", models.FloatField(null=True)),
                ("sparkline", models.JSONField(default=list)),
                ("settled", models.BooleanField(default=False)),
                ("own_digest", models.CharField(blank=True, max_length=32)),
                ("digest", models.CharField(blank=True, max_length=32)),
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="verdicts",
                        to="plants.plant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Period",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.IntegerField()),
                ("start", models.DateTimeField(null=True)),
                ("end", models.DateTimeField(null=True)),
                ("own_calibration", models.TextField(default="null")),
                ("calibrated_until", models.DateTimeField(null=True)),
                ("own_prior", models.TextField(default="null")),
                ("pool_digest", models.CharField(blank=True, max_length=32)),
                ("assessment_json", models.TextField(blank=True)),
                (
                    "module",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="periods",
                        to="plants.module",
                    ),
                ),
                (
                    "module_type",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="periods",
                        to="plants.moduletype",
                    ),
                ),
                (
                    "recipe",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="sweeps.recipe",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Day",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                ("sweeps", models.IntegerField()),
                ("accepted", models.IntegerField()),
                ("rs", models.FloatField(null=True)),
                ("irradiance", models.FloatField(null=True)),
                ("temperature", models.FloatField(null=True)),
                ("packed", models.BinaryField()),
                (
                    "period",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="days",
                        to="health.period",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="VerdictDetail",
            fields=[
                (
                    "verdict",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="detail",
                        serialize=False,
                        to="health.verdict",
                    ),
                ),
                ("assessment_json", models.TextField()),
            ],
        ),
        migrations.AddConstraint(
            model_name="period",
            constraint=models.UniqueConstraint(fields=("module", "number"), name="period_number"),
        ),
        migrations.AddConstraint(
            model_name="day",
            constraint=models.UniqueConstraint(fields=("period", "day"), name="one_summary_a_day"),
        ),
    ]
