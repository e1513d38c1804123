"""Has every module assessed again, idle ones too, since the verdicts of 0.1.0 say nothing of power."""

from typing import Any

from django.db import migrations
from django.db.models import Q

NONE, WATCH, WARNING, SEVERE = 0, 2, 3, 4


def assess_again(apps: Any, schema_editor: Any) -> None:
    plants, modules = (apps.get_model("plants", name).objects for name in ("Plant", "Module"))
    verdicts, rework = (apps.get_model("health", name).objects for name in ("Verdict", "Rework"))
    outdated, jobs = apps.get_model("sweeps", "OutdatedSpan"), apps.get_model("jobs", "Job")

    # Until then, each keeps the place in the ranking that its state and findings gave it.
    for attention, holds in (
        (NONE, Q(rs__isnull=False)),
        (WATCH, Q(state="watch") | Q(finding_count__gt=0)),
        (WARNING, Q(state="ageing")),
        (SEVERE, Q(state="severe")),
    ):
        verdicts.filter(holds).update(attention=attention)
    verdicts.filter(loss_watts__lte=0).update(loss_watts=None, loss_percent=None)

    for plant_id in plants.values_list("id", flat=True):
        if ids := list(modules.filter(plant_id=plant_id, verdict__isnull=False).values_list("id", flat=True)):
            rework.create(plant_id=plant_id, modules=len(ids))
            outdated.objects.bulk_create((outdated(module_id=each) for each in ids), 500)
            work = (jobs(kind="refresh", subject=each, plant_id=plant_id, lane="bulk") for each in ids)
            jobs.objects.bulk_create(work, 500, ignore_conflicts=True)
    jobs.objects.filter(kind="refresh", failed=True).update(failed=False, attempts=0, error="")


class Migration(migrations.Migration):
    dependencies = [("health", "0003_power"), ("jobs", "0002_open_kinds"), ("sweeps", "0004_power")]

    operations = [migrations.RunPython(assess_again, migrations.RunPython.noop)]
