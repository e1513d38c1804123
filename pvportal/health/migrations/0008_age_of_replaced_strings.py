"""Has the modules with a replacement assessed again: one new panel no longer restarts a string's age."""

from typing import Any

from django.db import migrations


def assess_again(apps: Any, schema_editor: Any) -> None:
    outdated, jobs = apps.get_model("sweeps", "OutdatedSpan"), apps.get_model("jobs", "Job")
    modules = apps.get_model("plants", "Module").objects.filter(events__kind="replacement")
    replaced = set(modules.values_list("id", "plant"))
    outdated.objects.bulk_create((outdated(module_id=module) for module, _ in replaced), 500)
    work = (jobs(kind="refresh", subject=module, plant_id=plant, lane="bulk") for module, plant in replaced)
    jobs.objects.bulk_create(work, 500, ignore_conflicts=True)


class Migration(migrations.Migration):
    dependencies = [("health", "0007_assess_again")]

    operations = [migrations.RunPython(assess_again, migrations.RunPython.noop)]
