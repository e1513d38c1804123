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
            name="Diagnosis",
            fields=[
                (
                    "module",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="impedance",
                        serialize=False,
                        to="plants.module",
                    ),
                ),
                ("period", models.IntegerField()),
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
                ("lasting_mismatch", models.BooleanField()),
                (
                    "light",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sensor", "from the files or the plant's weather log"),
                            ("current", "estimated from the DC current and the type's Imp"),
                        ],
                        max_length=10,
                    ),
                ),
                ("spectra", models.IntegerField()),
                ("left_out", models.JSONField(default=list)),
                ("unchecked", models.IntegerField(default=0)),
                ("judgement_json", models.TextField()),
            ],
        ),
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
                ("series", models.IntegerField(null=True)),
                ("parallel", models.IntegerField(null=True)),
                ("irradiance", models.FloatField(null=True)),
                ("temperature", models.FloatField(null=True)),
                ("voltage", models.FloatField(null=True)),
                ("current", models.FloatField(null=True)),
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
            },
        ),
        migrations.CreateModel(
            name="SpectrumFit",
            fields=[
                (
                    "spectrum",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="fit",
                        serialize=False,
                        to="spectra.spectrum",
                    ),
                ),
                ("version", models.IntegerField()),
                ("refusal", models.CharField(blank=True, max_length=20)),
                ("arcs", models.IntegerField(null=True)),
                ("terminal_r0", models.FloatField(null=True)),
                ("terminal_r0_doubt", models.FloatField()),
                ("result_json", models.TextField()),
                ("r0", models.FloatField(null=True)),
                ("irradiance", models.FloatField(null=True)),
                ("expected_r0", models.FloatField(null=True)),
            ],
        ),
        migrations.AddIndex(
            model_name="spectrum",
            index=models.Index(fields=["module", "time"], name="spectra_spe_module__eb6ba0_idx"),
        ),
        migrations.AddConstraint(
            model_name="spectrum",
            constraint=models.UniqueConstraint(fields=("module", "digest"), name="no_duplicate_spectrum"),
        ),
    ]
