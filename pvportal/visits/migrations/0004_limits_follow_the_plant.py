"""A visit's limit of 5 % was the default. Where it equals the plant's, it follows the plant's from now on."""

from typing import Any

from django.db import migrations


def follow_the_plant(apps: Any, schema_editor: Any) -> None:
    settings = apps.get_model("visits", "VisitSettings").objects.filter(plant__loss_watch=5)
    for name in ("sibling_limit", "nameplate_limit"):
        settings.filter(**{name: 5}).update(**{name: None})


class Migration(migrations.Migration):
    dependencies = [("visits", "0003_one_judgement"), ("plants", "0003_power_and_warranty")]

    operations = [migrations.RunPython(follow_the_plant, migrations.RunPython.noop)]
