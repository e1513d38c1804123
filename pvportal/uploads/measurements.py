"""Gives stored measurements to another module."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import F, QuerySet

from pvportal.plants import belongings
from pvportal.plants.models import Module
from pvportal.sweeps.models import OutdatedSpan, Sweep, Upload
from pvportal.uploads import withdrawal
from pvportal.uploads.placements import BATCH


@dataclass(frozen=True)
class Handover:
    # The ids of those that now are the module's.
    moved: list[int]
    # By upload: how many the module had already. Each is now stored once.
    duplicates: Counter[int]
    # The ids of the module's own sweeps that took over the exclusion of a duplicate.
    excluded: list[int]


def batches(values: Sequence[int]) -> Iterator[Sequence[int]]:
    return (values[offset : offset + BATCH] for offset in range(0, len(values), BATCH))


def twins(rows: QuerySet[Any], module: Module) -> QuerySet[Any]:
    """Return those of `rows` that the module has too, with the same time and points."""
    return rows.filter(digest__in=rows.model._default_manager.filter(module=module).values("digest"))


def rivals(rows: QuerySet[Any], module: Module) -> QuerySet[Any]:
    """Return those of `rows` at whose time the module has a measurement with other points."""
    own = rows.model._default_manager.filter(module=module)
    return rows.filter(time__in=own.values("time")).exclude(digest__in=own.values("digest"))


def hand_over(rows: QuerySet[Any], target: Module) -> Handover:
    """Give measurements of one kind to `target`. They keep their ids, so links to them still work."""
    owners = {target.id, *rows.values_list("module_id", flat=True).distinct()}
    doubled = twins(rows, target)
    duplicates = Counter(dict(doubled.values_list("original__upload").annotate(count=rows.model.tally)))
    excluded = _keep_exclusions(doubled, target) if rows.model is Sweep else []
    for ids in batches(list(doubled.values_list("id", flat=True))):
        rows.filter(id__in=ids).only("id").delete()
    # An upload with duplicates is read again if the one that stored them is undone.
    for upload_id, count in duplicates.items():
        Upload.objects.filter(id=upload_id).update(
            stored=F("stored") - count, duplicates=F("duplicates") + count
        )
    # Results that name the module as well as the measurement, such as fits, are made again.
    of_modules = {link.model for link in belongings.links_to(Module) if belongings.is_derived(link.model)}
    for link in belongings.links_to(rows.model):
        if link.model in of_modules:
            belongings.rows_of(link, id__in=rows.values("id")).delete()
    moved = list(rows.values_list("id", flat=True))
    rows.update(module=target)
    if moved or duplicates:
        OutdatedSpan.objects.bulk_create(OutdatedSpan(module_id=module_id) for module_id in owners)
    return Handover(moved, duplicates, excluded)


def _keep_exclusions(doubled: QuerySet[Sweep], target: Module) -> list[int]:
    """Copy the exclusions of duplicates to the target's sweeps, and return the ids of those sweeps."""
    excluded = []
    for sweep in doubled.filter(set_aside=False).exclude(exclusion=""):
        for kept in target.sweeps.filter(digest=sweep.digest, exclusion=""):
            kept.exclusion = sweep.exclusion
            kept.save(update_fields=["exclusion"])
            target.outdated.create(first=sweep.time, last=sweep.time, refit=True)
            excluded.append(kept.id)
        upload = sweep.original.upload
        upload.exclusions[withdrawal.exclusion_key(sweep.points)] = sweep.exclusion
        upload.save(update_fields=["exclusions"])
    return excluded
