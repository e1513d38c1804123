from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django.db import migrations, models

from pvportal.sweeps import points


def take_samples(apps: Any, schema_editor: Any) -> None:
    """As `finding` does, so that a visit is recognised even if correcting its date is the first change."""
    sweeps = apps.get_model("sweeps", "Sweep").objects.order_by("-points")
    for visit in apps.get_model("visits", "Visit").objects.filter(strings__gt=0).select_related("plant"):
        start, end = (
            datetime.combine(day, time.min, ZoneInfo(visit.plant.timezone))
            for day in (visit.first_day, visit.last_day + timedelta(days=1))
        )
        own = sweeps.filter(module__in=visit.results.values("module"), time__gte=start, time__lt=end)
        chosen = own.values_list("points", flat=True)[:64]
        visit.sample = [points.digest(bytes(each), None) for each in chosen if not points.is_flat(each)]
        visit.save(update_fields=["sample"])


class Migration(migrations.Migration):
    dependencies = [
        ("visits", "0001_initial"),
        ("sweeps", "0005_open_questions"),
    ]

    operations = [
        migrations.AddField(
            model_name="issuedreport",
            name="dates",
            field=models.CharField(blank=True, max_length=60),
        ),
        migrations.AddField(
            model_name="visit",
            name="sample",
            field=models.JSONField(default=list),
        ),
        migrations.RunPython(take_samples, migrations.RunPython.noop),
    ]
