"""Has every module assessed again: the verdicts of earlier releases name no faults."""

from typing import Any

from django.db import migrations


def assess_again(apps: Any, schema_editor: Any) -> None:
    verdicts, rework = (apps.get_model("health", name).objects for name in ("Verdict", "Rework"))
    outdated, jobs = apps.get_model("sweeps", "OutdatedSpan"), apps.get_model("jobs", "Job")
    for plant_id in apps.get_model("plants", "Plant").objects.values_list("id", flat=True):
        if ids := list(verdicts.filter(plant_id=plant_id).values_list("module", flat=True)):
            rework.update_or_create(plant_id=plant_id, defaults={"modules": len(ids)})
            outdated.objects.bulk_create((outdated(module_id=each) for each in ids), 500)
            work = (jobs(kind="refresh", subject=each, plant_id=plant_id, lane="bulk") for each in ids)
            jobs.objects.bulk_create(work, 500, ignore_conflicts=True)
    jobs.objects.filter(kind="refresh", failed=True).update(failed=False, attempts=0, error="")


class Migration(migrations.Migration):
    dependencies = [("health", "0006_one_judgement")]

    operations = [migrations.RunPython(assess_again, migrations.RunPython.noop)]
