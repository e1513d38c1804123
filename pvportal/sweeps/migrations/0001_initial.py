import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("plants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Original",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField()),
                ("sha256", models.CharField(max_length=64)),
                ("size", models.BigIntegerField()),
                ("compressed", models.BooleanField()),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Recipe",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(max_length=32, unique=True)),
                ("contents", models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name="Sweep",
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
                ("exclusion", models.TextField(blank=True)),
                ("set_aside", models.BooleanField(default=False)),
                ("points", models.BinaryField()),
                (
                    "module",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sweeps",
                        to="plants.module",
                    ),
                ),
                (
                    "original",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sweeps",
                        to="sweeps.original",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="RememberedAnswer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("layout", models.TextField()),
                ("key", models.TextField()),
                ("question", models.TextField()),
                ("answer", models.TextField()),
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="remembered_answers",
                        to="plants.plant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Suspect",
            fields=[
                (
                    "module",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="plants.module",
                    ),
                ),
                ("tries", models.IntegerField()),
                ("sweep", models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to="sweeps.sweep")),
            ],
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("title", models.CharField(max_length=300)),
                (
                    "channel",
                    models.CharField(
                        choices=[
                            ("browser", "Browser"),
                            ("command", "Command line"),
                            ("folder", "Watched folder"),
                            ("api", "API"),
                        ],
                        max_length=10,
                    ),
                ),
                ("by", models.CharField(blank=True, max_length=254)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("size", models.BigIntegerField(default=0)),
                ("questions", models.JSONField(default=list)),
                ("answers", models.JSONField(default=dict)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("reading", "Reading"),
                            ("read", "Read"),
                            ("undoing", "Undoing"),
                            ("undone", "Undone"),
                            ("failed", "Failed"),
                        ],
                        default="reading",
                        max_length=10,
                    ),
                ),
                ("clear_first", models.BooleanField(default=False)),
                ("exclusions", models.JSONField(default=dict)),
                ("stored", models.IntegerField(default=0)),
                ("duplicates", models.IntegerField(default=0)),
                ("refused", models.IntegerField(default=0)),
                ("unreadable_files", models.IntegerField(default=0)),
                ("skipped", models.IntegerField(default=0)),
                ("weather_rows", models.IntegerField(default=0)),
                (
                    "module_type",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="plants.moduletype",
                    ),
                ),
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="uploads", to="plants.plant"
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Remark",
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
                            ("unreadable", "File not read"),
                            ("refused", "Refused"),
                            ("notice", "Note"),
                            ("skipped", "Skipped"),
                        ],
                        max_length=10,
                    ),
                ),
                ("file", models.TextField()),
                ("line", models.IntegerField(null=True)),
                ("text", models.TextField()),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="remarks",
                        to="sweeps.upload",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddField(
            model_name="original",
            name="upload",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="originals", to="sweeps.upload"
            ),
        ),
        migrations.CreateModel(
            name="Change",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first", models.DateTimeField(null=True)),
                ("last", models.DateTimeField(null=True)),
                ("refit", models.BooleanField(default=False)),
                (
                    "module",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="changes",
                        to="plants.module",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="changes",
                        to="sweeps.upload",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="WatchedFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField()),
                ("size", models.BigIntegerField()),
                ("modified_ns", models.BigIntegerField()),
                ("unchanged_since", models.DateTimeField()),
                ("uploaded", models.BooleanField(default=False)),
                (
                    "plant",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="watched_files",
                        to="plants.plant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="WeatherReading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("time", models.DateTimeField()),
                ("irradiance", models.FloatField(null=True)),
                ("temperature", models.FloatField(null=True)),
                (
                    "plant",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="weather",
                        to="plants.plant",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="weather",
                        to="sweeps.upload",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Fit",
            fields=[
                (
                    "sweep",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="fit",
                        serialize=False,
                        to="sweeps.sweep",
                    ),
                ),
                ("time", models.DateTimeField(null=True)),
                ("counts", models.BooleanField()),
                ("excluded", models.BooleanField()),
                ("series", models.IntegerField()),
                ("parallel", models.IntegerField()),
                ("measured_irradiance", models.FloatField(null=True)),
                ("measured_temperature", models.FloatField(null=True)),
                ("status", models.CharField(max_length=20)),
                ("refusal", models.CharField(blank=True, max_length=20)),
                ("reason", models.TextField(blank=True)),
                ("points", models.IntegerField()),
                ("partial", models.BooleanField()),
                ("iterations", models.IntegerField()),
                ("isc", models.FloatField(null=True)),
                ("voc", models.FloatField(null=True)),
                ("imp", models.FloatField(null=True)),
                ("vmp", models.FloatField(null=True)),
                ("pmp", models.FloatField(null=True)),
                ("irradiance", models.FloatField(null=True)),
                ("temperature", models.FloatField(null=True)),
                ("photocurrent", models.FloatField(null=True)),
                ("saturation_current", models.FloatField(null=True)),
                ("a", models.FloatField(null=True)),
                ("ideality", models.FloatField(null=True)),
                ("rs", models.FloatField(null=True)),
                ("shunt_conductance", models.FloatField(null=True)),
                ("rs_error", models.FloatField(null=True)),
                ("shunt_conductance_error", models.FloatField(null=True)),
                ("photocurrent_error", models.FloatField(null=True)),
                ("temperature_error", models.FloatField(null=True)),
                ("rmse", models.FloatField(null=True)),
                ("area_error", models.FloatField(null=True)),
                ("photocurrent_stc", models.FloatField(null=True)),
                ("shunt_conductance_stc", models.FloatField(null=True)),
                (
                    "module",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="fits",
                        to="plants.module",
                    ),
                ),
                (
                    "recipe",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="sweeps.recipe",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="sweep",
            index=models.Index(fields=["module", "time"], name="sweeps_swee_module__b25583_idx"),
        ),
        migrations.AddConstraint(
            model_name="sweep",
            constraint=models.UniqueConstraint(fields=("module", "digest"), name="no_duplicate_sweep"),
        ),
        migrations.AddConstraint(
            model_name="rememberedanswer",
            constraint=models.UniqueConstraint(fields=("plant", "layout", "key"), name="one_answer"),
        ),
        migrations.AddConstraint(
            model_name="watchedfile",
            constraint=models.UniqueConstraint(fields=("plant", "name"), name="one_watched_file"),
        ),
        migrations.AddConstraint(
            model_name="weatherreading",
            constraint=models.UniqueConstraint(fields=("plant", "time", "upload"), name="one_reading"),
        ),
        migrations.AddIndex(
            model_name="fit",
            index=models.Index(fields=["module", "time"], name="sweeps_fit_module__191cd5_idx"),
        ),
    ]
