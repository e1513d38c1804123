"""Pool the baselines of each module type, then compare each module with its siblings."""

from collections import defaultdict
from dataclasses import replace

from django.db import transaction
from django.db.models import QuerySet

import fitting
from fitting.records import ENOUGH_SWEEPS
from fitting.verdicts import compare_siblings, pool_priors
from fitting.verdicts.siblings.untyped import compare_untyped
from pvportal.health import codec, verdicts
from pvportal.health.models import Period, TypeBaseline, Verdict
from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.plants.models import Module, ModuleType, Plant
from pvportal.sweeps import changes
from pvportal.sweeps.models import OutdatedSpan

_BATCH = 2000


def compare_modules(plant: Plant) -> None:
    jobs = Job.objects.filter(plant_id=plant.id, kind=Kind.REFRESH)
    working = jobs.filter(failed=False).values("subject")
    # Half-way through a change of settings, siblings would be fitted in unlike ways.
    resetting = OutdatedSpan.objects.filter(module__in=working, upload=None, first=None)
    for module_type in (*plant.module_types.all(), None):
        outdated = _update_pool(module_type) if module_type else set()
        if outdated:
            # A job that waits will see the new pool anyway. One that runs may not, and keeps its lane.
            waiting, running = _subjects(jobs.filter(owner="")), _subjects(jobs.exclude(owner=""))
            changes.reassess(plant, outdated - waiting - running)
            queue.request(Kind.REFRESH, outdated & running, plant.id, Lane.BULK)
        if not resetting.filter(module__module_type=module_type).exists():
            _compare(plant, module_type, outdated)


def _subjects(jobs: QuerySet[Job]) -> set[int]:
    return set(jobs.values_list("subject", flat=True))


def _update_pool(module_type: ModuleType) -> set[int]:
    """Returns the modules that were assessed with another pool."""
    assessed = Period.objects.filter(module_type=module_type)
    rows = list(assessed.values_list("own_calibration", "own_prior"))
    calibrations = [own for text, _ in rows if (own := codec.load_calibration(text))]
    priors = [prior for _, text in rows if (prior := codec.load_prior(text))]
    pooled = fitting.pool_calibrations(calibrations)
    # Past enough, the number of sweeps decides nothing, and must not have every module assessed again.
    pooled = pooled and replace(pooled, sweeps=min(pooled.sweeps, ENOUGH_SWEEPS))
    values = {
        "calibration": codec.dump(pooled),
        "prior": codec.dump(pool_priors(priors, module_type.datasheet)),
    }
    pool, _ = TypeBaseline.objects.update_or_create(module_type=module_type, defaults=values)
    return set(assessed.exclude(pool_digest=pool.digest).values_list("module_id", flat=True))


def _compare(plant: Plant, module_type: ModuleType | None, outdated: set[int]) -> None:
    """`outdated` modules serve as siblings, but count as compared only once they have been assessed again."""
    present = Period.objects.filter(module__plant=plant, module_type=module_type, end__isnull=True)
    rows = Verdict.objects.filter(module__in=present.values("module"))
    pool, members = TypeBaseline.objects.filter(module_type=module_type), present.count()
    # When a module has left, the others are compared again though none of them has changed.
    if (
        outdated.issuperset(rows.filter(compared=False).values_list("module", flat=True))
        and not pool.exclude(modules_compared=members).exists()
    ):
        return
    columns = ("module", "assessment_json", "module__orientation", "module__retired", "module__name")
    groups: dict[object, list[tuple[int, str]]] = defaultdict(list)
    for module_id, text, orientation, retired, name in (
        present.exclude(assessment_json="").order_by("module__sort_key").values_list(*columns)
    ):
        alone = retired or name == Module.MIXED
        groups[module_id if alone else orientation.strip().casefold()].append((module_id, text))
    outcomes = {}
    for group in groups.values():
        own = [codec.load_assessment(text) for _, text in group]
        compared = compare_siblings(own) if module_type else compare_untyped(own)
        for (module_id, text), before, after in zip(group, own, compared, strict=True):
            if module_id not in outdated:
                outcomes[module_id] = (
                    codec.digest(text),
                    after,
                    text if after is before else codec.dump(after),
                )
    with transaction.atomic():
        pool.update(modules_compared=members)
        current, differing = [], []
        locked = rows.select_for_update().order_by("module_id")
        for module_id, own_digest, digest, is_compared in locked.values_list(
            "module", "own_digest", "digest", "compared"
        ):
            # A module that was assessed again meanwhile has asked for this step again.
            if module_id in outcomes and outcomes[module_id][0] == own_digest:
                if not is_compared:
                    current.append(module_id)
                if codec.digest(outcomes[module_id][2]) != digest:
                    differing.append(module_id)
        for offset in range(0, len(differing), _BATCH):
            verdicts.store_compared(
                {each: outcomes[each][1:] for each in differing[offset : offset + _BATCH]}
            )
        for offset in range(0, len(current), _BATCH):
            Verdict.objects.filter(module__in=current[offset : offset + _BATCH]).update(compared=True)
