"""Says what a merge or a move will touch, before it is asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Exists, Max, Min, OuterRef, QuerySet
from django.template.defaultfilters import capfirst

from pvportal.evidence import kinds
from pvportal.mending import merging, moving_sweeps
from pvportal.mending.editing import names_of
from pvportal.mending.moving_sweeps import Selection
from pvportal.plants import belongings
from pvportal.plants.models import Module
from pvportal.sweeps.models import Measurement, Upload
from pvportal.uploads import measurements, withdrawal


@dataclass(frozen=True)
class Preview:
    # The action in a few words, a line for each thing that it does, and reasons to think again.
    title: str
    effects: list[str]
    doubts: list[str] = field(default_factory=list)


def _counted(rows: QuerySet[Any], module: Module | None = None) -> str:
    """Return a line such as "Sweeps: 40, of 2026-04-01". The dates need `module`, for its time zone."""
    titles = {kind.model: kind.title for kind in kinds()}
    words = f"{capfirst(titles.get(rows.model, rows.model._meta.verbose_name_plural))}: {rows.count():,}"
    span = rows.aggregate(first=Min("time"), last=Max("time")) if module else {}
    if module and span["first"]:
        first, last = (time.astimezone(module.plant.zone).date() for time in span.values())
        words += f", of {first}" if first == last else f", from {first} to {last}"
    return words


def _measurements(chosen: Sequence[QuerySet[Any]], source: Module, target: Module) -> Iterator[str]:
    for rows in chosen:
        if rows.exists():
            twins = measurements.twins(rows, target).count() if target.pk else 0
            kept_once = f" {target} has {twins:,} of them already, and keeps each once." if twins else ""
            yield f"{_counted(rows, source)}.{kept_once}"


def of_merge(source: Module, target: Module) -> Preview:
    merging.check(source, target)
    effects = list(
        _measurements([rows.filter(module=source) for rows in withdrawal.tables()], source, target)
    )
    for link in belongings.following_links():
        rows = belongings.rows_of(link, id=source.id)
        if not issubclass(link.model, Measurement) and belongings.is_owned(link) and rows.exists():
            effects.append(f"{_counted(rows)}.")
    if gaps := merging.gaps(source, target):
        names = (str(getattr(Module, name).field.verbose_name).partition(",")[0] for name in gaps)
        effects.append(f"{target} gets these settings, which it does not have yet: {', '.join(names)}.")
    effects.append(f"{source} is removed. Files with that name will be stored with {target}.")
    return Preview(f"Merge {source} into {target}", effects, merging.doubts(source, target))


def of_move(selection: Selection, target: Module) -> Preview:
    moving_sweeps.check(selection, target)
    source, chosen = selection.source, selection.tables()
    effects, doubts = list(_measurements(chosen, source, target)), []
    if target.pk is None:
        effects.append(f"This plant has no {target}. It will be added, with the settings of {source}.")
    elif clashes := sum(measurements.rivals(rows, target).count() for rows in chosen):
        doubts.append(
            f"{target} has other measurements at the times of {clashes:,} of these. It will have both."
        )
    if sum(rows.count() for rows in chosen) == sum(
        t.filter(module=source).count() for t in withdrawal.tables()
    ):
        effects.append(f"{source} will have no measurements left.")
    return Preview(f"Move to {target}", effects, doubts)


def of_upload(upload: Upload) -> list[str]:
    """Return what moving it takes from its plant."""
    brought = [rows.filter(original__upload=upload) for rows in withdrawal.tables()]
    effects = [f"{_counted(rows)}." for rows in brought if rows.exists()]
    going = upload.plant.modules.filter(discovered=True)
    going = going.exclude(id__in=withdrawal.without_measurements(going).values("id"))
    for rows in withdrawal.tables():
        going = going.exclude(Exists(rows.filter(module=OuterRef("id")).exclude(original__upload=upload)))
    if names := names_of(belongings.unclaimed(going)):
        effects.append(f"Removed with their alerts, unless another upload has their sweeps too: {names}.")
    return effects
