from typing import Any

from django.db import migrations, models


def mark_uncounted_strings(apps: Any, schema_editor: Any) -> None:
    apps.get_model("plants", "Module").objects.filter(question__voc__gt=250).update(high_voltage=True)


class Migration(migrations.Migration):
    dependencies = [("plants", "0012_empty_row_and_batch"), ("sweeps", "0005_open_questions")]

    operations = [
        migrations.RemoveIndex(model_name="module", name="plants_modu_plant_i_49e668_idx"),
        migrations.AddField(
            model_name="module",
            name="high_voltage",
            field=models.BooleanField(db_default=False, default=False, editable=False),
        ),
        migrations.AddIndex(
            model_name="module",
            index=models.Index(
                fields=["plant", "series", "high_voltage", "size_confirmed"],
                name="plants_modu_plant_i_0927bd_idx",
            ),
        ),
        migrations.RunPython(mark_uncounted_strings, migrations.RunPython.noop),
    ]
