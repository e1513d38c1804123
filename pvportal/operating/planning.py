"""Finds the groups of a plant whose results are out of date, and asks for their jobs."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, Subquery

from pvportal.health import codec
from pvportal.health.comparing import source_changed
from pvportal.jobs import bulk, queue
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.operating import days, grouping
from pvportal.operating.models import Block, Group, Month, Operation, Outdated, Year
from pvportal.operating.terms import InputFacts
from pvportal.plants.models import Plant
from pvportal.sweeps.models import OutdatedSpan, Upload
from pvportal.uploads import measurements

JOB = "operating"
# Raise it when stored results must be made again. Each plant follows at its next comparison.
VERSION = 1
_QUICK_GROUPS = 3
_UNATTENDED = (Upload.Channel.FOLDER, Upload.Channel.API)


def note_changes(module_ids: Collection[int]) -> None:
    """Copy what has changed in these modules, before their refresh forgets it."""
    logged = Q(Exists(Block.objects.filter(module=OuterRef("module")))) | Q(module__operating__isnull=False)
    spans = OutdatedSpan.objects.filter(logged, module__in=list(module_ids)).exclude(
        upload__state__in=Upload.BUSY
    )
    times: dict[int, list[Any]] = defaultdict(list)
    for module_id, *span in spans.values_list("module_id", "first", "last"):
        times[module_id] += span
    bulk.create(
        Outdated(module_id=each) if None in own else Outdated(module_id=each, first=min(own), last=max(own))
        for each, own in times.items()
    )


def plan(plant: Plant) -> None:
    outdated = set(Outdated.objects.filter(module__plant=plant).values_list("module_id", flat=True))
    stored = {group.key: group for group in plant.input_groups.defer("past")}
    if not (outdated or stored):
        return
    # Only a plant with operating data pays for loading scipy.
    from fitting.operating import SUMMARY_VERSION

    logged, unsettled = _with_readings(plant), _still_changing(plant)
    groups = list(grouping.groups_of(logged))
    sunny = {day for group in stored.values() for day in group.sunny}
    known = InputFacts(plant)
    asked = set(Job.objects.filter(kind=JOB, plant_id=plant.id).values_list("subject", flat=True))
    due = []
    with transaction.atomic():
        for members, as_of in zip(groups, _as_of(plant, groups), strict=True):
            ids = sorted(module.id for module in members)
            group = stored.pop(key := codec.digest(str(ids)), None)
            if unsettled.intersection(ids):
                continue
            members = sorted(members, key=lambda each: each.id)
            wanted = {
                "summaries": [VERSION, SUMMARY_VERSION, plant.timezone],
                "inputs": list(map(known.input, members)),
                "terms": list(map(known.terms, members)),
                "as_of": as_of,
                "sunny": sorted(sunny.intersection(group.dark)) if group else [],
            }
            if group is None:
                group = Group.objects.get_or_create(
                    plant=plant, key=key, defaults={"members": ids, "wanted": wanted}
                )[0]
            elif group.wanted != wanted:
                Group.objects.filter(id=group.id).update(wanted=wanted)
            elif group.done == wanted and not outdated.intersection(ids):
                continue
            elif group.id in asked:
                # Its job asks for this planning when it ends. One that has failed waits for a change.
                continue
            due.append(group.id)
        if not unsettled:
            Group.objects.filter(id__in=[group.id for group in stored.values()]).delete()
        had = outdated | {each for group in stored.values() for each in group.members}
        _forget(plant, had - unsettled - {module.id for module in logged})
        queue.request(JOB, due, plant.id, Lane.QUICK if len(due) <= _QUICK_GROUPS else Lane.BULK)


def _with_readings(plant: Plant) -> list[Any]:
    """Return the modules that have readings, each with the time and the upload of its last block."""
    last = Block.objects.filter(module=OuterRef("id")).order_by("-time")[:1]
    modules = plant.modules.annotate(
        last_time=Subquery(last.values("time")),
        last_original=Subquery(last.values("original")),
        swept_rs=F("verdict__baseline_rs"),
    )
    return [
        each for each in modules.select_related("module_type").order_by("sort_key", "id") if each.last_time
    ]


def _still_changing(plant: Plant) -> set[int]:
    """Return the modules that are still changing. Their refresh asks for this planning again."""
    spans = OutdatedSpan.objects.filter(module__plant=plant, upload__state__in=Upload.BUSY)
    waiting = Job.objects.filter(plant_id=plant.id, kind=Kind.REFRESH, failed=False)
    return {*spans.values_list("module_id", flat=True).distinct(), *waiting.values_list("subject", flat=True)}


def _as_of(plant: Plant, groups: Sequence[list[Any]]) -> list[int]:
    """Return the day up to which each group's readings should reach.

    A person may upload one inverter after another. So a group is held against another's later readings only
    if the two last came together, or if the files come by themselves.
    """
    newest = [max(members, key=lambda each: each.last_time) for members in groups]
    own = [days.day_at(plant, each.last_time) for each in newest]
    latest = max(own, default=0)
    leading = [each.id for each, day in zip(newest, own, strict=True) if day == latest][: measurements.BATCH]
    expected: dict[int, bool] = {}
    for each, day in zip(newest, own, strict=True):
        if day < latest and each.last_original not in expected:
            upload = Upload.objects.only("channel").get(originals=each.last_original)
            together = Block.objects.filter(module__in=leading, original__upload=upload)
            expected[each.last_original] = upload.channel in _UNATTENDED or together.exists()
    return [
        latest if expected.get(each.last_original) else day for each, day in zip(newest, own, strict=True)
    ]


def _forget(plant: Plant, module_ids: set[int]) -> None:
    for ids in measurements.batches(sorted(module_ids)):
        if had := list(Operation.objects.filter(module__in=ids).values_list("module", flat=True)):
            source_changed(plant.id, had)
        for model in (Operation, Month, Year, Outdated):
            model.objects.filter(module__in=ids).delete()
