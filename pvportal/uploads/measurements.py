"""Gives stored measurements to another module."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import F, QuerySet

from pvportal.plants.models import Module
from pvportal.sweeps.models import CrashSuspect, Fit, OutdatedSpan, Sweep, Upload
from pvportal.uploads import withdrawal
from pvportal.uploads.placements import BATCH


@dataclass(frozen=True)
class Handover:
    moved: int
    # By upload: how many the module had already. Each is now stored once.
    duplicates: Counter[int]


def batches(values: Sequence[int]) -> Iterator[Sequence[int]]:
    return (values[offset : offset + BATCH] for offset in range(0, len(values), BATCH))


def twins(rows: QuerySet[Any], module: Module) -> QuerySet[Any]:
    """Those of `rows` that the module has too: the same time and the same points."""
    return rows.filter(digest__in=rows.model._default_manager.filter(module=module).values("digest"))


def hand_over(rows: QuerySet[Any], target: Module) -> Handover:
    """`rows` are of one kind of measurement. They keep their ids, so links to them still work."""
    owners = {target.id, *rows.values_list("module_id", flat=True).distinct()}
    doubled = twins(rows, target)
    duplicates = Counter(doubled.values_list("original__upload", flat=True))
    if rows.model is Sweep:
        _keep_exclusions(doubled, target)
    for ids in batches(list(doubled.values_list("id", flat=True))):
        rows.filter(id__in=ids).only("id").delete()
    # An upload with duplicates is read again if the one that stored them is undone.
    for upload_id, count in duplicates.items():
        Upload.objects.filter(id=upload_id).update(
            stored=F("stored") - count, duplicates=F("duplicates") + count
        )
    if rows.model is Sweep:
        for derived in (Fit, CrashSuspect):
            derived.objects.filter(sweep__in=rows).delete()
    moved = rows.update(module=target)
    if moved or duplicates:
        OutdatedSpan.objects.bulk_create(OutdatedSpan(module_id=module_id) for module_id in owners)
    return Handover(moved, duplicates)


def _keep_exclusions(doubled: QuerySet[Sweep], target: Module) -> None:
    """A sweep that was excluded by hand stays so, in the copy that is kept and if its own comes back."""
    for sweep in doubled.filter(set_aside=False).exclude(exclusion=""):
        if target.sweeps.filter(digest=sweep.digest, exclusion="").update(exclusion=sweep.exclusion):
            target.outdated.create(first=sweep.time, last=sweep.time, refit=True)
        upload = sweep.original.upload
        upload.exclusions[withdrawal.exclusion_key(sweep.points)] = sweep.exclusion
        upload.save(update_fields=["exclusions"])


def in_words(moved: int, duplicates: int, noun: str) -> str:
    said = f"1 {noun} was moved." if moved == 1 else f"{moved:,} {noun}s were moved."
    if duplicates:
        said += f" {duplicates:,} more {'was' if duplicates == 1 else 'were'} there already."
    return said
