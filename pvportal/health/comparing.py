"""Pool the baselines of each module type, then compare each module with its siblings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from fitting.verdicts import Assessment, compare_siblings
from fitting.verdicts.siblings.memory import ProvenLoss, with_memory
from fitting.verdicts.siblings.power import FEWEST_SIBLINGS
from fitting.verdicts.siblings.untyped import compare_untyped
from pvportal.health import codec, memory, pooling, spot_checks, verdicts
from pvportal.health.memory import Remembered
from pvportal.health.models import Period, TypeBaseline, Verdict
from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.plants.models import Module, ModuleType, Plant
from pvportal.sweeps import changes
from pvportal.sweeps.models import OutdatedSpan

_SET_UP = ("module_type", "series", "parallel")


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
    earlier, outcomes, losses = memory.load(present), [], {}
    for group in _groups(present):
        for member, (verdict, loss) in zip(
            group, _judged(group, module_type is not None, earlier), strict=True
        ):
            outcome = verdicts.Compared.of(member.module_id, member.own_digest, verdict)
            if outcome.digest != member.digest and member.module_id not in outdated:
                outcomes.append(outcome)
            if loss:
                losses[member.period_id] = Remembered(member.set_up, loss)
    with transaction.atomic():
        pool.update(modules_compared=members, spot_checked=None)
        verdicts.store_compared(outcomes)
        memory.store(present, losses)


class _Member(NamedTuple):
    module_id: int
    period_id: int
    set_up: str
    own: Assessment
    own_digest: str
    # Of its verdict, if that has been compared.
    digest: str | None


def _groups(present: QuerySet[Period]) -> Iterable[list[_Member]]:
    """Each in order of name."""
    rows = present.exclude(assessment_json="").order_by("module__sort_key")
    of_module = ("orientation", "retired", "name", "verdict__compared", "verdict__digest", *_SET_UP)
    groups = defaultdict(list)
    for module_id, period_id, text, orientation, retired, name, compared, digest, *size in rows.values_list(
        "module", "id", "assessment_json", *(f"module__{name}" for name in of_module)
    ).iterator():
        group = module_id if retired or name == Module.MIXED else orientation.strip().casefold()
        own = (codec.load_assessment(text), codec.digest(text), digest if compared else None)
        groups[group].append(_Member(module_id, period_id, repr((group, *size)), *own))
    return groups.values()


def _judged(
    group: list[_Member], typed: bool, earlier: dict[int, Remembered]
) -> Iterator[tuple[Assessment, ProvenLoss | None]]:
    def loss_of(member: _Member) -> ProvenLoss | None:
        held = earlier.get(member.period_id)
        return held.loss if held and held.set_up == member.set_up and len(group) >= FEWEST_SIBLINGS else None

    own = [member.own for member in group]
    compared = compare_siblings(own) if typed else compare_untyped(own)
    return with_memory(own, compared, list(map(loss_of, group)))
