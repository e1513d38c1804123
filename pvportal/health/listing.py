"""A plant's modules with their verdicts, for every list of them."""

from typing import Any

from django.db.models import Case, F, QuerySet, Value, When

from pvportal.health.models import Verdict
from pvportal.plants.models import Module, Plant

_FIGURES = ("rs", "baseline_rs", "delta_rs", "delta_rs_low", "delta_rs_high")


# A lost substring or a shunt costs more than an Rs that is only worth watching.
URGENCIES = ("learning", "ok", "watch", "finding", "ageing", "severe")
# For a query of modules: each one's place in `URGENCIES`.
URGENCY = Case(
    *(When(verdict__state=state, then=URGENCIES.index(state)) for state in ("severe", "ageing", "watch")),
    When(verdict__finding_count__gt=0, then=URGENCIES.index("finding")),
    When(verdict__state="ok", then=URGENCIES.index("ok")),
    default=Value(URGENCIES.index("learning")),
)


def worst_first(plant: Plant) -> QuerySet[Module]:
    change = F("verdict__delta_percent").desc(nulls_last=True)
    return plant.modules.select_related("verdict").order_by(URGENCY.desc(), change, "name")


def verdict_of(module: Module) -> Verdict:
    """A module that has no sweeps yet is learning."""
    return getattr(module, "verdict", None) or Verdict(state="learning", severity=0)


def status_of(module: Module) -> dict[str, Any]:
    verdict = verdict_of(module)
    names = ("state", "sweeps", "accepted", *_FIGURES, "findings")
    return {"module": module.name, **{name: getattr(verdict, name) for name in names}}
