"""Pools the baselines of a module type, for its modules with few sweeps to borrow."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from django.db.models import Count, QuerySet

import fitting
from fitting.records import ENOUGH_SWEEPS
from fitting.verdicts import pool_priors
from pvportal.health import codec
from pvportal.health.models import Period, TypeBaseline
from pvportal.plants.models import ModuleType


def update(module_type: ModuleType) -> set[int]:
    """Pool a type's baselines again, and return the modules that were assessed with another pool."""
    assessed = Period.objects.filter(module_type=module_type)
    texts = assessed.exclude(own_prior="null").order_by().values_list("own_prior", flat=True)
    priors = [prior for text in texts if (prior := codec.load_prior(text))]
    values = {
        "calibration": _pooled_calibration(assessed),
        "prior": codec.dump(pool_priors(priors, module_type.datasheet)),
    }
    pool, _ = TypeBaseline.objects.update_or_create(module_type=module_type, defaults=values)
    return set(assessed.exclude(pool_digest=pool.digest).values_list("module_id", flat=True))


def expected_pool(pool: TypeBaseline, calibrated: Sequence[Period]) -> TypeBaseline:
    """Return the pool as `update` will leave it, if only these periods' calibrations change.

    Borrowing from that spares most new modules a second fit. It is not stored, since others may be at work.
    """
    others = Period.objects.filter(module_type=pool.pk).exclude(id__in=[period.id for period in calibrated])
    calibration = _pooled_calibration(others, [period.own_calibration for period in calibrated])
    return TypeBaseline(module_type_id=pool.pk, calibration=calibration, prior=pool.prior)


def _pooled_calibration(periods: QuerySet[Period], more: Iterable[str] = ()) -> str:
    counts = Counter(dict(periods.values_list("own_calibration").annotate(Count("id")).order_by()))
    counts.update(more)
    loaded = Counter({codec.load_calibration(text): count for text, count in counts.items()})
    pooled = fitting.pool_calibrations(loaded.elements())
    # Past enough, the number of sweeps decides nothing, and must not have every module assessed again.
    return codec.dump(pooled and replace(pooled, sweeps=min(pooled.sweeps, ENOUGH_SWEEPS)))
