from typing import Any

from django.db import migrations

from pvportal.plants.sorting import SortKeyField, sort_key


def fill(apps: Any, schema_editor: Any) -> None:
    modules = apps.get_model("plants", "Module").objects.using(schema_editor.connection.alias)
    rows = list(modules.only("name"))
    for module in rows:
        module.sort_key = sort_key(module.name)
    modules.bulk_update(rows, ["sort_key"], batch_size=300)


class Migration(migrations.Migration):
    dependencies = [("plants", "0004_aliases_and_archive")]

    operations = [
        migrations.AddField("module", "sort_key", SortKeyField(db_default="", editable=False)),
        migrations.RunPython(fill, migrations.RunPython.noop),
    ]
