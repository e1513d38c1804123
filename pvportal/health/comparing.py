"""Pool the baselines of each module type, then compare each module with its siblings."""

from collections import defaultdict
from collections.abc import Iterator

from django.db import transaction
from django.db.models import QuerySet

from fitting.verdicts import compare_siblings
from fitting.verdicts.siblings.untyped import compare_untyped
from pvportal.health import codec, pooling, spot_checks, verdicts
from pvportal.health.models import Period, TypeBaseline, Verdict
from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.plants.models import Module, ModuleType, Plant
from pvportal.sweeps import changes
from pvportal.sweeps.models import OutdatedSpan


def compare_modules(plant: Plant, alerted: QuerySet[Module]) -> None:
    """`alerted` are the modules with an open alert."""
    jobs = Job.objects.filter(plant_id=plant.id, kind=Kind.REFRESH)
    working = jobs.filter(failed=False).values("subject")
    # Half-way through a change of settings, siblings would be fitted in unlike ways.
    resetting = OutdatedSpan.objects.filter(module__in=working, upload=None, first=None)
    for module_type in (*plant.module_types.all(), None):
        settled = not resetting.filter(module__module_type=module_type).exists()
        if module_type and settled and spot_checks.suffice(module_type, alerted):
            continue
        outdated = pooling.update(module_type) if module_type else set()
        if outdated:
            # A job that waits will see the new pool anyway. One that runs may not, and keeps its lane.
            waiting, running = _subjects(jobs.filter(owner="")), _subjects(jobs.exclude(owner=""))
            changes.reassess(plant, outdated - waiting - running)
            queue.request(Kind.REFRESH, outdated & running, plant.id, Lane.BULK)
        if settled:
            _compare(plant, module_type, outdated)


def _subjects(jobs: QuerySet[Job]) -> set[int]:
    return set(jobs.values_list("subject", flat=True))


def _compare(plant: Plant, module_type: ModuleType | None, outdated: set[int]) -> None:
    """`outdated` modules serve as siblings, but count as compared only once they have been assessed again."""
    present = Period.objects.filter(module__plant=plant, module_type=module_type, end__isnull=True)
    waiting = Verdict.objects.filter(module__in=present.values("module"), compared=False)
    pool, members = TypeBaseline.objects.filter(module_type=module_type), present.count()
    # When a module has left, the others are compared again though none of them has changed.
    if (
        outdated.issuperset(waiting.values_list("module", flat=True))
        and not pool.exclude(modules_compared=members, spot_checked=None).exists()
    ):
        return
    outcomes = [
        each for each in _outcomes(present, module_type is not None) if each.module_id not in outdated
    ]
    with transaction.atomic():
        pool.update(modules_compared=members, spot_checked=None)
        verdicts.store_compared(outcomes)


def _outcomes(present: QuerySet[Period], typed: bool) -> Iterator[verdicts.Compared]:
    """Of the modules whose stored verdict is not yet what the comparison gives."""
    columns = ("module", "assessment_json", "module__orientation", "module__retired", "module__name")
    assessed = present.exclude(assessment_json="").order_by("module__sort_key")
    groups = defaultdict(list)
    for module_id, text, orientation, retired, name, *stored in assessed.values_list(
        *columns, "module__verdict__compared", "module__verdict__digest"
    ).iterator():
        alone = retired or name == Module.MIXED
        member = (module_id, codec.digest(text), codec.load_assessment(text), stored)
        groups[module_id if alone else orientation.strip().casefold()].append(member)
    for group in groups.values():
        own = [assessment for _, _, assessment, _ in group]
        compared = compare_siblings(own) if typed else compare_untyped(own)
        for (module_id, own_digest, _, stored), after in zip(group, compared, strict=True):
            outcome = verdicts.Compared.of(module_id, own_digest, after)
            if stored != [True, outcome.digest]:
                yield outcome
