import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import pvportal.plants.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="ModuleType",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "threshold_unit",
                    models.CharField(
                        choices=[
                            ("percent", "% of the baseline Rs"),
                            ("ohm", "Ω per module"),
                            ("power", "% of power at STC"),
                        ],
                        default="percent",
                        max_length=10,
                    ),
                ),
                ("threshold_watch", models.FloatField(blank=True, null=True, verbose_name="watch from")),
                ("threshold_ageing", models.FloatField(blank=True, null=True, verbose_name="ageing from")),
                ("threshold_severe", models.FloatField(blank=True, null=True, verbose_name="severe from")),
                ("name", models.CharField(max_length=200)),
                ("isc", models.FloatField(verbose_name="short-circuit current Isc (A)")),
                ("voc", models.FloatField(verbose_name="open-circuit voltage Voc (V)")),
                ("imp", models.FloatField(verbose_name="current at maximum power Imp (A)")),
                ("vmp", models.FloatField(verbose_name="voltage at maximum power Vmp (V)")),
                ("alpha_isc", models.FloatField(verbose_name="temperature coefficient of Isc")),
                ("beta_voc", models.FloatField(verbose_name="temperature coefficient of Voc")),
                ("cells_in_series", models.PositiveIntegerField()),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Plant",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "threshold_unit",
                    models.CharField(
                        choices=[
                            ("percent", "% of the baseline Rs"),
                            ("ohm", "Ω per module"),
                            ("power", "% of power at STC"),
                        ],
                        default="percent",
                        max_length=10,
                    ),
                ),
                ("threshold_watch", models.FloatField(blank=True, null=True, verbose_name="watch from")),
                ("threshold_ageing", models.FloatField(blank=True, null=True, verbose_name="ageing from")),
                ("threshold_severe", models.FloatField(blank=True, null=True, verbose_name="severe from")),
                ("name", models.CharField(max_length=200, unique=True)),
                (
                    "timezone",
                    models.CharField(
                        default="UTC",
                        max_length=64,
                        validators=[pvportal.plants.models.validate_zone],
                        verbose_name="time zone",
                    ),
                ),
                ("simulated", models.BooleanField(default=False)),
                (
                    "method",
                    models.CharField(
                        choices=[
                            ("kalliojarvi", "kalliojarvi"),
                            ("lappalainen", "lappalainen"),
                            ("five-parameter", "five-parameter"),
                            ("phang", "phang"),
                            ("toledo", "toledo"),
                        ],
                        default="kalliojarvi",
                        max_length=20,
                    ),
                ),
                (
                    "objective",
                    models.CharField(
                        choices=[("i", "i"), ("v", "v"), ("iv", "iv"), ("vi", "vi")],
                        default="i",
                        max_length=2,
                    ),
                ),
                ("window", models.CharField(default="power:100", max_length=40)),
                (
                    "min_irradiance",
                    models.FloatField(
                        default=700,
                        validators=[
                            django.core.validators.MinValueValidator(100),
                            django.core.validators.MaxValueValidator(1100),
                        ],
                        verbose_name="least irradiance (W/m²)",
                    ),
                ),
                (
                    "baseline_days",
                    models.PositiveIntegerField(
                        default=14,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(730),
                        ],
                    ),
                ),
                (
                    "recent_days",
                    models.PositiveIntegerField(
                        default=7,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(365),
                        ],
                        verbose_name="days that make “now”",
                    ),
                ),
                (
                    "yearly_yield",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(1)],
                        verbose_name="yearly yield (kWh/kWp)",
                    ),
                ),
                (
                    "price",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="price per kWh",
                    ),
                ),
                ("currency", models.CharField(default="EUR", max_length=8)),
                (
                    "silent_after_days",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(3650),
                        ],
                        verbose_name="alert when a module is silent for (days)",
                    ),
                ),
                (
                    "alert_on_failed_imports",
                    models.BooleanField(default=False, verbose_name="alert when imports fail"),
                ),
                ("watched_folder", models.CharField(blank=True, max_length=1000)),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Module",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "threshold_unit",
                    models.CharField(
                        choices=[
                            ("percent", "% of the baseline Rs"),
                            ("ohm", "Ω per module"),
                            ("power", "% of power at STC"),
                        ],
                        default="percent",
                        max_length=10,
                    ),
                ),
                ("threshold_watch", models.FloatField(blank=True, null=True, verbose_name="watch from")),
                ("threshold_ageing", models.FloatField(blank=True, null=True, verbose_name="ageing from")),
                ("threshold_severe", models.FloatField(blank=True, null=True, verbose_name="severe from")),
                ("name", models.CharField(max_length=200)),
                ("inverter", models.CharField(blank=True, max_length=200)),
                ("combiner", models.CharField(blank=True, max_length=200)),
                (
                    "series",
                    models.PositiveIntegerField(
                        default=1,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(1000),
                        ],
                        verbose_name="modules in series",
                    ),
                ),
                (
                    "parallel",
                    models.PositiveIntegerField(
                        default=1,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(1000),
                        ],
                        verbose_name="strings in parallel",
                    ),
                ),
                ("counts_confirmed", models.BooleanField(default=False)),
                (
                    "cable_resistance",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="cable resistance, there and back (Ω)",
                    ),
                ),
                ("baseline_start", models.DateField(blank=True, null=True, verbose_name="baseline from")),
                ("baseline_end", models.DateField(blank=True, null=True, verbose_name="baseline until")),
                ("filed_under", models.JSONField(default=list)),
                ("discovered", models.BooleanField(default=False)),
                (
                    "module_type",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="modules",
                        to="plants.moduletype",
                    ),
                ),
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="modules", to="plants.plant"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="MaintenanceEvent",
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
                            ("repair", "Repair"),
                            ("replacement", "Replacement"),
                            ("tracer", "Change of tracer"),
                            ("cleaning", "Cleaning"),
                            ("inspection", "Inspection"),
                        ],
                        max_length=20,
                    ),
                ),
                ("time", models.DateTimeField()),
                ("note", models.TextField(blank=True, max_length=2000)),
                ("by", models.CharField(blank=True, max_length=254)),
                (
                    "module",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="events", to="plants.module"
                    ),
                ),
                (
                    "former_type",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.RESTRICT,
                        related_name="+",
                        to="plants.moduletype",
                    ),
                ),
            ],
            options={
                "ordering": ["time", "id"],
            },
        ),
        migrations.AddField(
            model_name="moduletype",
            name="plant",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="module_types", to="plants.plant"
            ),
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("role", models.IntegerField(choices=[(1, "Viewer"), (2, "Operator"), (3, "Manager")])),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to="plants.plant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="AuditEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("time", models.DateTimeField(default=django.utils.timezone.now)),
                ("actor", models.CharField(max_length=254)),
                ("action", models.TextField()),
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="audit_entries",
                        to="plants.plant",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.AddConstraint(
            model_name="moduletype",
            constraint=models.UniqueConstraint(fields=("plant", "name"), name="type_name_in_plant"),
        ),
        migrations.AddConstraint(
            model_name="module",
            constraint=models.UniqueConstraint(fields=("plant", "name"), name="module_name_in_plant"),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.UniqueConstraint(fields=("plant", "user"), name="one_role_in_plant"),
        ),
    ]
