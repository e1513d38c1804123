"""Joins a new name to the known string that an answer says it means, and parts the two again."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet

from pvportal.jobs import lanes
from pvportal.plants import aliases
from pvportal.plants.models import AuditEntry, Module, ModuleAlias
from pvportal.sweeps.models import GivenName, ModuleQuestion, OutdatedSpan, Upload
from pvportal.uploads import measurements, placements, withdrawal
from pvportal.uploads.settling import answers
from pvportal.uploads.settling.matching import measured_in

Pair = tuple[Module, Module]

_BATCH = 100
# A module with any of these holds a person's work, which only a merge would keep.
_WORKED_ON = (
    Q(events__isnull=False)
    | Q(alerts__events__actor__gt="")
    | Q(aliases__isnull=False)
    | Q(placements__isnull=False)
    | Q(serial_numbers__isnull=False, discovered=False)
)


def apply_answers(upload: Upload, module_ids: Collection[int]) -> tuple[list[Pair], list[str]]:
    """Join these modules as the answers say. Return the (deleted, known) pairs, and notices."""
    meant, for_all = answers.by_name(upload, answers.MEANS), answers.for_all(upload, "names")
    if not meant and for_all is None:
        return [], []
    known = aliases.modules_called(upload.plant, set(meant.values()))
    named = upload.plant.modules.filter(id__in=upload.outdated.values("module_id"))
    asked = ModuleQuestion.objects.filter(module__in=named, match__isnull=False)
    proposed = {row.module_id: row.match for row in asked.filter(short_name=False).select_related("match")}
    pairs, own = [], []
    for module in named.filter(measured_in(upload) | Q(question__match__isnull=False)):
        answer = meant.get(module.name, "" if for_all == "new" else None)
        target = known.get(answer or "") or (proposed.get(module.id) if for_all == "match" else None)
        if module.id not in module_ids:
            continue
        if answer == "":
            own.append(module.id)
        elif target and target != module:
            pairs.append((module, target))
    asked.filter(upload=upload).update(match_refused=False)
    for ids in measurements.batches(own):
        asked.filter(module__in=ids).update(match_refused=True, upload=upload)

    kept = set(named.filter(_WORKED_ON).values_list("id", flat=True)) if pairs else set()
    notices = [
        f"{source} has a log, or alerts that someone has worked on. Merge it into {target} in its settings."
        for source, target in pairs
        if source.id in kept
    ]
    sources = {source.id for source, _ in pairs}
    pairs = [
        (source, target) for source, target in pairs if source.id not in kept and target.id not in sources
    ]
    for offset in range(0, len(pairs), _BATCH):
        lanes.checkpoint()
        _join(upload, pairs[offset : offset + _BATCH])
    if pairs:
        action = f"Matched {len(pairs):,} names in “{upload}”, such as {pairs[0][0]} to {pairs[0][1]}"
        AuditEntry.record(upload.plant, upload.by or upload.get_channel_display(), action)
    return pairs, notices


@transaction.atomic
def _join(upload: Upload, pairs: list[Pair]) -> None:
    sources = [source.id for source, _ in pairs]
    tables: dict[int, list[QuerySet[Any]]] = defaultdict(list)
    users: dict[int, set[int]] = {source: {upload.id} for source in sources}
    for rows in withdrawal.tables():
        found = set(rows.filter(module__in=sources).values_list("module", "original__upload").distinct())
        for module_id in {module_id for module_id, _ in found}:
            tables[module_id].append(rows)
        for module_id, upload_id in found:
            users[module_id].add(upload_id)
    for source, target in pairs:
        for rows in tables[source.id]:
            measurements.hand_over(rows.filter(module=source), target)
        source.attachments.exclude(sha256__in=target.attachments.values("sha256")).update(module=target)
    OutdatedSpan.objects.bulk_create(OutdatedSpan(module=target, upload=upload) for _, target in pairs)
    Module.objects.filter(id__in=sources).delete()
    for source, target in pairs:
        alias, _ = ModuleAlias.objects.update_or_create(
            plant=upload.plant,
            name=source.name,
            defaults={"module": target, "filed_under": source.filed_under},
        )
        GivenName.objects.bulk_create(
            [GivenName(upload_id=each, alias=alias, answered=each == upload.id) for each in users[source.id]],
            ignore_conflicts=True,
        )


def change(upload: Upload, meant: Mapping[str, str | None]) -> None:
    """Store which string each name means, here and in every other upload that uses the name."""
    answers.put(upload, answers.MEANS, meant)
    rows = GivenName.objects.filter(alias__plant=upload.plant_id).select_related("alias__module")
    known = aliases.modules_called(upload.plant, {name for name in meant.values() if name})
    changed = {row.alias for row in rows if row.alias.name in meant}
    parted = [alias for alias in changed if known.get(meant[alias.name] or "") != alias.module]
    for other, names in _part(upload, parted).items():
        answers.put(other, answers.MEANS, {name: meant[name] for name in names})


@transaction.atomic
def follow_answer_for_all(upload: Upload) -> None:
    """Part the names that the answer names=match joined, if that answer has since been changed."""
    if (for_all := answers.for_all(upload, "names")) not in (None, "match"):
        meant = answers.by_name(upload, answers.MEANS)
        rows = upload.given_names.filter(answered=True).select_related("alias__module")
        for other, names in _part(upload, [r.alias for r in rows if r.alias.name not in meant]).items():
            answers.put(other, answers.MEANS, dict.fromkeys(names, "" if for_all else None))


def take_back(upload: Upload) -> None:
    """Forget the names that an undone upload has joined, unless a later upload uses them too."""
    used_later = GivenName.objects.filter(upload__gt=upload.id).values("alias")
    rows = upload.given_names.filter(answered=True)
    GivenName.objects.filter(alias__in=rows.values("alias"), upload__gt=upload.id).update(answered=True)
    last = rows.exclude(alias__in=used_later).exclude(
        alias__in=GivenName.objects.filter(answered=True).exclude(upload=upload).values("alias")
    )
    _part(upload, [row.alias for row in last.select_related("alias__module")])
    upload.given_names.all().delete()
    ModuleQuestion.objects.filter(upload=upload, match_refused=True).exclude(
        module__sweeps__original__upload__gt=upload.id
    ).update(match_refused=False)


def _part(upload: Upload, joined: Iterable[ModuleAlias]) -> dict[Upload, list[str]]:
    """Delete these aliases, and have the other uploads that use them read again. Returns their names."""
    by_id = {alias.id: alias for alias in joined}
    used: dict[int, list[ModuleAlias]] = defaultdict(list)
    if by_id and upload.plant.placements.exists():
        for alias in by_id.values():
            placements.share(alias.module, alias.name)
    for ids in measurements.batches(list(by_id)):
        rows = GivenName.objects.filter(alias__in=ids).exclude(upload=upload)
        for upload_id, alias_id in rows.values_list("upload", "alias"):
            used[upload_id].append(by_id[alias_id])
        ModuleAlias.objects.filter(id__in=ids).delete()
    others = upload.plant.uploads.filter(id__in=used, state__in=(Upload.State.READ, Upload.State.READING))
    for other in others:
        withdrawal.read_once_more(other, {alias.module_id for alias in used[other.id]}, clear_first=True)
    return {other: [alias.name for alias in used[other.id]] for other in others}
