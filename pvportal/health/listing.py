"""A plant's modules with their verdicts, for every list of them."""

from typing import Any

from django.db.models import F, QuerySet

from pvportal.health.models import Verdict
from pvportal.plants.models import Module, Plant

_FIGURES = ("rs", "baseline_rs", "delta_rs", "delta_rs_low", "delta_rs_high")


def worst_first(plant: Plant) -> QuerySet[Module]:
    keys = ("verdict__severity", "verdict__finding_count", "verdict__delta_percent")
    return plant.modules.select_related("verdict").order_by(
        *(F(key).desc(nulls_last=True) for key in keys), "name"
    )


def verdict_of(module: Module) -> Verdict:
    """A module that has no sweeps yet is learning."""
    return getattr(module, "verdict", None) or Verdict(state="learning", severity=0)


def status_of(module: Module) -> dict[str, Any]:
    verdict = verdict_of(module)
    names = ("state", "sweeps", "accepted", *_FIGURES, "findings")
    return {"module": module.name, **{name: getattr(verdict, name) for name in names}}
