"""Pools the baselines of each module type, then judges the blocks of strings that have changed."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import QuerySet

from pvportal.health import pooling, verdicts
from pvportal.health.blocks import blocks_of
from pvportal.health.judging import StoredBlock
from pvportal.health.models import Verdict
from pvportal.jobs import lanes, queue
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.plants.models import Plant
from pvportal.sweeps import changes
from pvportal.sweeps.models import OutdatedSpan


def compare_modules(plant: Plant) -> bool:
    """Return whether a string was judged that has evidence other than sweeps."""
    jobs = Job.objects.filter(plant_id=plant.id, kind=Kind.REFRESH)
    outdated = set().union(*map(pooling.update, plant.module_types.all()))
    if outdated:
        # A job that waits will see the new pool anyway. One that runs may not, and keeps its lane.
        waiting, running = _subjects(jobs.filter(owner="")), _subjects(jobs.exclude(owner=""))
        changes.reassess(plant, outdated - waiting - running)
        queue.request(Kind.REFRESH, outdated & running, plant.id, Lane.BULK)
    # Half-way through a change of settings, siblings would be fitted in unlike ways.
    resetting = OutdatedSpan.objects.filter(
        module__in=jobs.filter(failed=False).values("subject"), upload=None, first=None
    )
    unsettled = set(resetting.values_list("module", flat=True))
    rows = plant.verdicts.values_list("module", "own_digest", "compared", "block")
    stored, others_seen = {row[0]: row[1:] for row in rows}, False
    for block in blocks_of(plant):
        # Those that wait for the new pool are judged afterwards. They may be many, and hold up no others.
        digest, marks = (
            block.digest,
            {at: stored[at] for at in block.ids if at in stored and at not in outdated},
        )
        if unsettled.isdisjoint(at for at in block.ids if at in stored) and any(
            mark[1:] != (True, digest) for mark in marks.values()
        ):
            lanes.checkpoint()
            loaded = StoredBlock(plant, block)
            judged = dict(loaded.judge())
            others_seen |= any(string.sightings for string in loaded.strings.values())
            with transaction.atomic():
                verdicts.store(judged, {at: mark[0] for at, mark in marks.items()}, digest)
    return others_seen


def _subjects(jobs: QuerySet[Job]) -> set[int]:
    return set(jobs.values_list("subject", flat=True))


def source_changed(plant_id: int, module_ids: Iterable[int], lane: str = Lane.QUICK) -> None:
    """Have these modules judged again, since a source other than sweeps now shows something else."""
    ids = set(module_ids)
    known = Verdict.objects.filter(module__in=ids)
    known.update(compared=False, own_digest=verdicts.new_mark())
    if new := ids - set(known.values_list("module", flat=True)):
        queue.request(Kind.REFRESH, new, plant_id, lane)
    queue.request(Kind.COMPARE, [plant_id], plant_id, lane)
