"""Adds the sensors, and to each result its hazard and values at STC, which judging it again fills in."""

from typing import Any

from django.db import migrations, models


def judge_again(apps: Any, schema_editor: Any) -> None:
    jobs, plants = (
        apps.get_model("jobs", "Job"),
        apps.get_model("visits", "Visit").objects.values_list("plant", flat=True),
    )
    work = (jobs(kind="visits", subject=plant, plant_id=plant, lane="bulk") for plant in set(plants))
    jobs.objects.bulk_create(work, 500, ignore_conflicts=True)


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0003_session"),
        ("visits", "0004_limits_follow_the_plant"),
    ]

    operations = [
        migrations.AddField(
            model_name="stringresult",
            name="attention",
            field=models.IntegerField(null=True),
        ),
        migrations.AddField(
            model_name="stringresult",
            name="hazard",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="stringresult",
            name="isc_stc",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="stringresult",
            name="loss_is_partial",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="stringresult",
            name="performance_limit",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="stringresult",
            name="rated_isc",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="stringresult",
            name="rated_voc",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="stringresult",
            name="voc_stc",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="visitsettings",
            name="irradiance_sensor",
            field=models.CharField(blank=True, db_default="", default="", max_length=300),
        ),
        migrations.AddField(
            model_name="visitsettings",
            name="irradiance_sensor_calibrated",
            field=models.DateField(blank=True, null=True, verbose_name="its calibration date"),
        ),
        migrations.AddField(
            model_name="visitsettings",
            name="temperature_sensor",
            field=models.CharField(blank=True, db_default="", default="", max_length=300),
        ),
        migrations.AddField(
            model_name="visitsettings",
            name="temperature_sensor_calibrated",
            field=models.DateField(blank=True, null=True, verbose_name="its calibration date"),
        ),
        migrations.AddField(
            model_name="stringresult",
            name="adjustment",
            field=models.FloatField(null=True),
        ),
        migrations.RunPython(judge_again, migrations.RunPython.noop),
    ]
