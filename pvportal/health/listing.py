"""Ranks a plant's modules: for pages as the work list does, and by attention where scripts rely on that."""

import sys
from typing import Any

from django.db.models import Case, F, IntegerField, Q, QuerySet, TextField, Value, When
from django.db.models.functions import Cast, Coalesce, Least

from fitting.verdicts import Assessment, Attention
from pvportal.health import codec
from pvportal.health.models import Verdict
from pvportal.plants.models import Module, Plant

ATTENTIONS = list(Attention)
IS_HAZARD = Q(verdict__hazard=True, retired=None)
_HAZARDS_FIRST = Case(When(IS_HAZARD, then=0), default=1)
_FIGURES = ("rs", "baseline_rs", "delta_rs", "delta_rs_low", "delta_rs_high")
_POWER = ("power_loss", "power_loss_low", "power_loss_high")
_RATE = ("power_rate", "power_rate_low", "power_rate_high")


def with_attention(modules: QuerySet[Module]) -> QuerySet[Any]:
    """Adds `urgency`, the rank of each module's attention."""
    own = Coalesce("verdict__attention", Attention.UNKNOWN.rank)
    urgency = Case(When(retired__isnull=False, then=Attention.NONE.rank), default=own)
    return modules.annotate(urgency=urgency)


def by_power_lost(verdict: str = "verdict") -> tuple[Any, ...]:
    """Return the sort keys within one level of attention. `verdict` is the lookup path to the verdict."""
    keys = ("loss_percent", "loss_watts", "power_loss", "delta_percent", "rs")
    return tuple(F(f"{verdict}__{key}").desc(nulls_last=True) for key in keys)


def ranked(modules: QuerySet[Any]) -> QuerySet[Any]:
    """Order modules from `with_attention` as the work list does: hazards first, then by the watts lost."""
    # What is severe and has no known loss comes before the known losses, and what has no fault after them.
    unknown = Case(When(verdict__attention=Attention.SEVERE.rank, then=sys.float_info.max), default=0.0)
    faulty = Q(verdict__attention__gte=Attention.WATCH.rank, retired=None)
    watts = Case(When(faulty, then=Coalesce("verdict__loss_watts", unknown)), default=-1.0)
    return by_attention(modules, watts.desc())


def by_attention(modules: QuerySet[Any], *before: Any) -> QuerySet[Any]:
    """Put hazards first. Then order by the keys `before`, by attention, and by the share of power lost."""
    order: tuple[Any, ...] = (_HAZARDS_FIRST, *before, "-urgency", *by_power_lost(), "sort_key", "name")
    return modules.select_related("verdict").order_by(*order)


def with_faults(modules: QuerySet[Any]) -> QuerySet[Any]:
    """For long lists: loads the whole assessment only of those that have a fault to name."""
    faulty = When(verdict__attention__gte=Attention.WATCH.rank, then="verdict__detail__assessment_json")
    return modules.annotate(assessment_json=Case(faulty, default=Value(""), output_field=TextField()))


def assessment_of(module: Any) -> Assessment:
    """Return a module's assessment. After `with_faults` it is blank, unless the module has a fault."""
    if hasattr(module, "assessment_json"):
        return codec.load_assessment(module.assessment_json)
    return verdict_of(module).assessment


def worst_first(plant: Plant) -> QuerySet[Any]:
    return ranked(with_readings(with_attention(plant.modules.filter(retired=None))))


def with_place(modules: QuerySet[Any]) -> QuerySet[Any]:
    """Adds `place`, a whole number that rises down `by_attention`, for paging by key."""
    above_nameplate = Least(Coalesce(100 * F("verdict__power_loss"), 0.0), Value(0.0))
    lost = Coalesce(F("verdict__loss_percent") + above_nameplate, -900.0)
    tier = _HAZARDS_FIRST * len(ATTENTIONS) + Attention.SEVERE.rank - F("urgency")
    return modules.annotate(place=tier * 10**8 + Cast((100 - lost) * 10**4, IntegerField()))


def verdict_of(module: Module) -> Verdict:
    """Return a module's verdict, or an unsaved `learning` one if it has none yet."""
    return getattr(module, "verdict", None) or Verdict(state="learning", severity=0)


def with_readings(modules: QuerySet[Any]) -> QuerySet[Any]:
    """Adds how many `readings` of operating data each module has, and their `energy_kwh`."""
    return modules.annotate(
        readings=Coalesce("operating__readings", 0), energy_kwh=F("operating__energy") / 1000
    )


def status_of(module: Any) -> dict[str, Any]:
    """Return the JSON fields of a module that comes from `with_attention` and `with_readings`."""
    verdict = verdict_of(module)
    return {
        "module": module.name,
        **{name: getattr(verdict, name) for name in ("state", "sweeps", "accepted", *_FIGURES, "findings")},
        "attention": str(ATTENTIONS[module.urgency]),
        **{name: getattr(verdict, name) for name in _POWER},
        "power_basis": verdict.power_basis or None,
        "power_change": verdict.power_change,
        "sources": verdict.sources,
        "since": verdict.fault_since and verdict.fault_since.isoformat(),
        **{name: getattr(verdict, name) for name in _RATE},
        "readings": module.readings,
        "energy_kwh": module.energy_kwh,
    }
