"""Proposes the known strings that an upload's new names mean, and joins them once a person agrees."""

from collections import defaultdict
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from pvportal.jobs import lanes
from pvportal.plants import aliases
from pvportal.plants.models import AuditEntry, Module
from pvportal.readers import namesakes
from pvportal.sweeps.models import ModuleQuestion, OutdatedSpan, Upload
from pvportal.uploads import measurements, withdrawal

_BATCH = 100
_GAPS = ("module_type_id", "inverter", "combiner", "cable_resistance")
# With any of these, a module is more than a name, and only a merge keeps all of it.
_A_PAST = (
    Q(events__isnull=False) | Q(alerts__isnull=False) | Q(aliases__isnull=False) | Q(placements__isnull=False)
)


def brought_by(upload: Upload) -> Q:
    found = Q(pk__in=[])
    for rows in withdrawal.tables():
        found |= Q(id__in=rows.filter(original__upload=upload).values("module_id"))
    return found


def new_modules(upload: Upload) -> QuerySet[Module]:
    """The modules that only this upload has named, and that no person has edited."""
    others = (
        rows.filter(module=OuterRef("id")).exclude(original__upload=upload) for rows in withdrawal.tables()
    )
    modules = upload.plant.modules.filter(brought_by(upload), *(~Exists(rows) for rows in others))
    return modules.filter(discovered=True)


def propose(upload: Upload) -> None:
    new = set(new_modules(upload).exclude(question__match_accepted=True).values_list("id", flat=True))
    if not new:
        return
    plant = upload.plant
    # A name that is itself in doubt is no known string.
    modules = plant.modules.exclude(name__in=(Module.MIXED, Module.UNNAMED)).order_by("id")
    names: dict[int, list[str]] = {}
    for module_id, name, match, *levels in modules.values_list(
        "id", "name", "question__match", "inverter", "combiner"
    ):
        if match is None or module_id in new:
            names[module_id] = [name, "-".join([*(level for level in levels if level not in name), name])]
    for module_id, name in plant.aliases.values_list("module_id", "name"):
        names.get(module_id, []).append(name)
    present = set(plant.modules.filter(brought_by(upload)).values_list("id", flat=True))
    record(upload, namesakes.matches(names, new & names.keys(), names.keys() - present), accepted=False)


def record(upload: Upload, matches: dict[int, int], *, accepted: bool) -> None:
    rows = [
        ModuleQuestion(module_id=each, upload=upload, match_id=matches[each], match_accepted=accepted)
        for each in sorted(matches)
    ]
    ModuleQuestion.objects.bulk_create(
        rows,
        500,
        update_conflicts=True,
        unique_fields=["module"],
        update_fields=["upload", "match", "match_accepted"],
    )


@transaction.atomic
def refuse(module_ids: Any) -> None:
    """Record a person's answer that these are new strings, so that it is not asked again."""
    asked = ModuleQuestion.objects.filter(module__in=module_ids, match__isnull=False)
    Module.objects.filter(id__in=asked.values("module")).update(discovered=False)
    asked.update(match=None, match_accepted=False)


def join_accepted(upload: Upload, accept_all: bool) -> tuple[dict[int, int], list[str]]:
    """Returns the id that each joined module now has, and notices."""
    asked = ModuleQuestion.objects.filter(module__in=upload.outdated.values("module_id"), match__isnull=False)
    asked = asked if accept_all else asked.filter(match_accepted=True)
    with_a_past = upload.plant.modules.filter(_A_PAST, id__in=asked.values("module")).distinct()
    kept = dict(with_a_past.values_list("id", "name"))
    pairs = [(q.module, q.match) for q in asked.select_related("module", "match") if q.module_id not in kept]
    for offset in range(0, len(pairs), _BATCH):
        lanes.checkpoint()
        _join(upload, [(source, target) for source, target in pairs[offset : offset + _BATCH] if target])
    if pairs:
        action = f"Matched {len(pairs):,} names in “{upload}”, such as {pairs[0][0]} to {pairs[0][1]}"
        AuditEntry.record(upload.plant, upload.by or upload.get_channel_display(), action)
    asked.update(match_accepted=False)
    notices = [f"{name} has a log or alerts of its own. Merge it in its settings." for name in kept.values()]
    return {source.id: target.id for source, target in pairs if target}, notices


@transaction.atomic
def _join(upload: Upload, pairs: list[tuple[Module, Module]]) -> None:
    sources = [source.id for source, _ in pairs]
    tables: dict[int, list[QuerySet[Any]]] = defaultdict(list)
    for rows in withdrawal.tables():
        for module_id in rows.filter(module__in=sources).values_list("module_id", flat=True).distinct():
            tables[module_id].append(rows)
    for source, target in pairs:
        for rows in tables[source.id]:
            measurements.hand_over(rows.filter(module=source), target)
        gaps = {
            name: getattr(source, name)
            for name in _GAPS
            if getattr(source, name) and not getattr(target, name)
        }
        if gaps:
            Module.objects.filter(id=target.id).update(**gaps)
    OutdatedSpan.objects.bulk_create(OutdatedSpan(module=target, upload=upload) for _, target in pairs)
    Module.objects.filter(id__in=sources).delete()
    for source, target in pairs:
        aliases.add(target, source.name, source.filed_under)
