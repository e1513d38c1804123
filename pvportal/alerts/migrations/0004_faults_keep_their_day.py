from typing import Any

from django.db import migrations, models


def forget_periods(apps: Any, schema_editor: Any) -> None:
    """A module's alert no longer belongs to one period between repairs, so it must outlast the upgrade."""
    apps.get_model("alerts", "Alert").objects.filter(module__isnull=False).update(epoch="", stamp="")


class Migration(migrations.Migration):
    dependencies = [("alerts", "0003_rechecks")]

    operations = [
        migrations.AddField(model_name="alert", name="since", field=models.DateField(null=True)),
        migrations.RunPython(forget_periods, migrations.RunPython.noop),
    ]
