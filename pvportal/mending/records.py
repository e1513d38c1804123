"""What a correction stores so that it can be undone."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

from django.db.models import Max, QuerySet

from pvportal.plants.models import Module, Placement, Plant, SerialNumber
from pvportal.sweeps import changes
from pvportal.uploads import withdrawal

# A count that a person has confirmed stays so, unless the counts are restored too.
_SIZE = {"series", "parallel", "size_confirmed"}
# Noted among a module's fields: its rows of `SerialNumber`.
_PANELS, _OF_A_PANEL = "serial_numbers", ("number", "batch", "installed", "removed")


@dataclass
class Record:
    """Holds what a correction changed. It is stored as JSON, so a new field needs a default."""

    # The ids of the measurements that changed module, by model. None if only their files can now tell.
    moved: dict[str, list[int]] | None = None
    # The highest id of each model at the time. Rows with higher ids came later.
    last_ids: dict[str, int] = field(default_factory=dict)
    # The target's sweeps that took over the exclusion of their duplicates.
    excluded: list[int] = field(default_factory=list)
    # See `belongings.snapshot` and `belongings.hand_over`.
    removed: str = "[]"
    belongings: dict[str, list[Any]] = field(default_factory=dict)
    # The aliases that a merged module had, or that a module list added.
    other_names: list[str] = field(default_factory=list)
    # The target's alerts that got their assignee by a merge.
    assigned_alerts: list[int] = field(default_factory=list)
    # By module id: its changed fields "before" and "after", and the "digest" of all its fields after.
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    added_modules: list[int] = field(default_factory=list)
    # For a moved upload: one of its files, whose id stays the same, and the type that was copied for it.
    original: int | None = None
    added_type: int | None = None
    was_undone: bool = False


def last_ids() -> dict[str, int]:
    tables = [*withdrawal.tables(), Placement.objects.all()]
    return {rows.model._meta.label: rows.aggregate(last=Max("id"))["last"] or 0 for rows in tables}


def _settings_of(modules: QuerySet[Module]) -> dict[str, dict[str, Any]]:
    """Return each module's fields as JSON holds them."""
    rows: dict[int, Any] = {row["id"]: {**row, _PANELS: []} for row in modules.values()}
    panels = SerialNumber.objects.filter(module__in=modules)
    for module_id, *panel in panels.values_list("module", *_OF_A_PANEL):
        rows[module_id][_PANELS].append(panel)
    settings: dict[str, dict[str, Any]] = json.loads(json.dumps(rows, default=str))
    return settings


def _digest(settings: dict[str, Any]) -> str:
    return blake2b(json.dumps(settings, sort_keys=True).encode(), digest_size=8).hexdigest()


@contextmanager
def noting_settings(record: Record, modules: QuerySet[Module]) -> Iterator[None]:
    """Note in the record what the block changes in these modules, and which it adds to them."""
    earlier = _settings_of(modules)
    yield
    for module_id, after in _settings_of(modules).items():
        if (before := earlier.get(module_id)) is None:
            record.added_modules.append(int(module_id))
        elif names := {name for name in after if after[name] != before[name]}:
            names |= _SIZE if names & _SIZE else set()
            record.settings[module_id] = {
                "before": {name: before[name] for name in names},
                "after": {name: after[name] for name in names},
                "digest": _digest(after),
            }


def changed_fields(change: dict[str, Any]) -> set[str]:
    """Return the settings of a module that a correction changed, without the portal's own flag."""
    return set(change["after"]) - {"discovered"}


def _restore_panels(module_id: int, panels: list[list[Any]]) -> None:
    SerialNumber.objects.filter(module=module_id).delete()
    SerialNumber.objects.bulk_create(
        SerialNumber(module_id=module_id, **dict(zip(_OF_A_PANEL, panel, strict=True))) for panel in panels
    )


def restore_settings(plant: Plant, record: Record) -> int:
    """Put the noted settings back. Return how many modules are left alone, being changed or gone since."""
    present = _settings_of(plant.modules.filter(id__in=list(record.settings)))
    types = {None, *plant.module_types.values_list("id", flat=True)}
    restored, fields = [], set()
    for module_id, now in present.items():
        change = record.settings[module_id]
        before = {name: value for name, value in change["before"].items() if name in now}
        if change["digest"] != _digest(now):
            # Someone has edited it since, so undoing its uploads must not remove it.
            before.pop("discovered", None)
        unchanged = all(now[name] == change["after"][name] for name in before)
        if unchanged and before.get("module_type_id") in types:
            if _PANELS in before:
                _restore_panels(int(module_id), before.pop(_PANELS))
            plant.modules.filter(id=module_id).update(**before)
            restored.append(module_id)
            fields |= changed_fields(change)
    changes.settings_changed(plant, plant.modules.filter(id__in=restored), fields)
    return len(record.settings) - len(restored)
