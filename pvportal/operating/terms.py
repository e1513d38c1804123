"""Collects what the portal knows of an input besides its readings, as JSON that a group keeps."""

from collections import defaultdict
from datetime import date
from functools import lru_cache
from typing import Any

import fitting
from fitting.records import Datasheet
from pvportal.health.warranty import warranty_of
from pvportal.plants.models import MaintenanceEvent, Plant

_Kind = MaintenanceEvent.Kind
_MENDING = (_Kind.REPAIR, _Kind.REPLACEMENT)


class InputFacts:
    """Describes a plant's inputs. Each module must be annotated with `swept_rs`, its baseline Rs."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._events: dict[int, list[MaintenanceEvent]] = defaultdict(list)
        for event in MaintenanceEvent.objects.filter(module__plant=plant).defer("note"):
            self._events[event.module_id].append(event)

    def _days(self, module: Any, *kinds: str, other_type: bool = False) -> list[date]:
        return [
            event.time.astimezone(self.plant.zone).date()
            for event in self._events[module.id]
            if event.kind in kinds and (event.former_type_id or not other_type)
        ]

    def _last(self, module: Any, *kinds: str) -> str | None:
        return max(map(str, self._days(module, *kinds)), default=None)

    def input(self, module: Any) -> dict[str, Any]:
        """Return the fields of a `fitting.operating.Input`."""
        baselines = self._days(module, _Kind.REPLACEMENT, other_type=True)
        found: dict[str, Any] = {
            "inverter": module.inverter,
            "repairs": list(map(str, self._days(module, *_MENDING, _Kind.CLEANING))),
            "baselines": list(map(str, baselines)),
            "accepted": self._last(module, _Kind.ACCEPTED),
        }
        if is_counted(module):
            kind = module.module_type
            if rs := module.swept_rs or (kind and _rs_of(kind.datasheet)):
                found["baseline_rs"] = float(f"{max(rs, 0) * module.series / module.parallel:.2g}")
            if kind:
                found["nameplate"] = kind.datasheet.nameplate * module.series * module.parallel
                found["power_per_kelvin"] = kind.gamma_pmp and kind.gamma_pmp / (kind.imp * kind.vmp)
        return found

    def terms(self, module: Any) -> dict[str, Any]:
        """Return the fields of a `fitting.verdicts.operating.Terms`."""
        plant, limits, kind = self.plant, module.thresholds, is_counted(module) and module.module_type
        line, start = warranty_of(plant, module, module.module_type, self._events[module.id])
        rules = {
            "thresholds": {name: getattr(limits, name) for name in ("watch", "ageing", "severe", "unit")},
            "loss_limits": [plant.loss_watch / 100, plant.loss_warning / 100, plant.loss_severe / 100],
            "commissioned": start and str(start),
            "warranty": line and list(line),
        }
        return {
            "rules": rules,
            "series": module.series if is_counted(module) else None,
            "parallel": module.parallel,
            "nameplate": kind.datasheet.nameplate if kind else None,
            "tolerance": (kind and kind.tolerance) or 0.0,
            "accepted": self._last(module, _Kind.ACCEPTED),
        }


def is_counted(module: Any) -> bool:
    """Return whether its count in series is known."""
    return bool(module.series > 1 or module.size_confirmed)


@lru_cache(maxsize=64)
def _rs_of(datasheet: Datasheet) -> float | None:
    try:
        return fitting.datasheet_model(datasheet).rs
    except ValueError:
        return None
