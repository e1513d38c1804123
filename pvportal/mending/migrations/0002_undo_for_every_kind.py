"""Every kind of correction gets an undo record. Those of merges so far are put into the new form."""

from typing import Any

from django.db import migrations, models

_LINKS = {
    "events": "plants.MaintenanceEvent.module",
    "alerts": "alerts.Alert.module",
    "aliases": "plants.ModuleAlias.module",
    "placements": "plants.Placement.module",
}


def convert(apps: Any, schema_editor: Any) -> None:
    corrections = apps.get_model("mending", "Correction").objects
    for undo in corrections.filter(kind="undo_merge"):
        undo.kind, undo.arguments = "undo", {"done_id": undo.arguments["merge_id"]}
        undo.save()
    for merge in corrections.filter(kind="merge", undo__isnull=False):
        _pause_alerts(apps, merge)
        old, target_id = merge.undo, merge.arguments["modules"][1]
        # With no ids of what was moved, its undo has the uploads read again.
        merge.undo = {
            "removed": old["removed"],
            "belongings": {_LINKS[name]: ids for name, ids in old["belongings"].items()},
            "assigned_alerts": old.get("assigned_alerts", []),
            "settings": {},
        }
        if filled := {name: value for name, value in old["filled_gaps"].items() if value not in (None, "")}:
            empty = {name: "" if isinstance(value, str) else None for name, value in filled.items()}
            merge.undo["settings"][target_id] = {"before": empty, "after": filled, "digest": ""}
        merge.save()


def _pause_alerts(apps: Any, merge: Any) -> None:
    states = dict(merge.undo["closed_alerts"])
    for alert in apps.get_model("alerts", "Alert").objects.filter(id__in=states, active=False):
        standing = {name: getattr(alert, name) for name in ("snoozed_until", "repair", "repair_note")}
        apps.get_model("alerts", "PausedAlert").objects.update_or_create(
            alert=alert, defaults={"correction": merge.id, "state": states[alert.id], **standing}
        )


class Migration(migrations.Migration):
    dependencies = [("mending", "0001_initial"), ("alerts", "0003_rechecks")]

    operations = [
        migrations.AlterField(
            model_name="correction",
            name="kind",
            field=models.CharField(
                choices=[
                    ("merge", "Merge"),
                    ("undo", "Undo"),
                    ("edit", "Edit"),
                    ("move_sweeps", "Move Sweeps"),
                    ("move_upload", "Move Upload"),
                    ("read_all_again", "Read All Again"),
                ],
                max_length=20,
            ),
        ),
        migrations.RunPython(convert),
    ]
