"""Judges each visit as of its own days, and stores the results."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from hashlib import blake2b

from django.db import transaction

from fitting.records import FitResult
from fitting.verdicts.decision import Limits
from pvportal.health.blocks import blocks_of
from pvportal.health.judging import StoredBlock
from pvportal.jobs import bulk, lanes
from pvportal.jobs.models import Job, Kind
from pvportal.plants.models import Plant
from pvportal.visits import finding, loading, rows
from pvportal.visits.loading import Taken
from pvportal.visits.models import StringResult, SweptDay, Visit, VisitSettings


def update(plant_id: int) -> None:
    plant = Plant.objects.filter(id=plant_id, purging=False).first()
    waiting = Job.objects.filter(plant_id=plant_id, kind=Kind.REFRESH, owner="", attempts=0, failed=False)
    # Each of those asks for this step again when it is done.
    if plant is None or waiting.filter(subject__in=SweptDay.objects.values("module")).exists():
        return
    limits, fingerprint = VisitSettings.of(plant).limits, ""
    for visit, modules in finding.arrange(plant):
        lanes.checkpoint()
        visit.plant = plant
        met = (block for block in blocks_of(plant, visit.first_day) if not modules.isdisjoint(block.ids))
        blocks = [StoredBlock(plant, block, visit.last_day) for block in met]
        fingerprint = _fingerprint(visit, blocks, limits, fingerprint)
        complete = visit.results.exclude(attention=None).count() == visit.strings
        if fingerprint != visit.fingerprint or not complete:
            results = list(_judge(visit, modules, blocks, limits))
            rows.add_changes(visit, results)
            _store(visit, results, limits, fingerprint)


def _fingerprint(visit: Visit, blocks: list[StoredBlock], limits: Limits, earlier: str) -> str:
    """Nothing that a later visit brings is in it. `earlier` is the previous visit's."""
    digest = blake2b(repr((earlier, visit.days, limits, loading.sweep_marks(visit))).encode(), digest_size=16)
    for block in blocks:
        # Who is compared with whom counts too.
        digest.update(b"block")
        for module_id, string in block.strings.items():
            if (history := string.history).days:
                faults = [(fault.key, fault.attention) for seen in string.sightings for fault in seen.faults]
                set_up = (str(string.period.module_type), history.group, history.faces_alike, history.rules)
                digest.update(repr((module_id, set_up, history.work, faults)).encode())
                digest.update(b"".join(history.days))
    return digest.hexdigest()


def _judge(
    visit: Visit, modules: set[int], blocks: list[StoredBlock], limits: Limits
) -> Iterator[StringResult]:
    swept: dict[int, list[tuple[Taken, FitResult]]] = defaultdict(list)
    for taken, fit in loading.sweeps(visit, modules):
        swept[taken.module_id].append((taken, fit))
    limit = limits.nameplate or visit.plant.loss_watch / 100
    for block in blocks:
        lanes.checkpoint()
        judged = dict(block.judge(limits, visit.first_day))
        # A visit's own limits change its results, but neither attention nor hazards.
        usual = judged if limits == Limits() else dict(block.judge(None, visit.first_day))
        for module_id, string in block.strings.items():
            if own := swept[module_id]:
                row = rows.result_of(visit, string.period, own, judged[module_id].assessment, limit)
                standing = usual[module_id].assessment
                row.attention, row.hazard = standing.attention.rank, standing.hazard
                yield row


@transaction.atomic
def _store(visit: Visit, results: list[StringResult], limits: Limits, fingerprint: str) -> None:
    visit.results.all().delete()
    bulk.create(results)
    visit.strings, visit.counts = len(results), Counter(str(row.result) for row in results)
    visit.limits, visit.fingerprint = asdict(limits.or_else(visit.plant.loss_watch / 100)), fingerprint
    visit.save(update_fields=["strings", "counts", "limits", "fingerprint"])
