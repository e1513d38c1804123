"""The job that takes a group of inputs from its changed readings to each input's observation."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import OuterRef, Subquery, Sum

from fitting.operating import Days, GroupObservation, Input, Outage, Past, SensorChange, observe
from fitting.verdicts.operating import InputJudgement, Terms, with_shared_loss
from pvportal.health import codec
from pvportal.health.comparing import source_changed
from pvportal.jobs import bulk, lanes, queue
from pvportal.jobs.models import Kind, Lane
from pvportal.operating import courses, days, months
from pvportal.operating.models import Block, Group, Month, Operation, Outdated
from pvportal.plants.models import Module

# A day on which no input's current reached this, in A, gave nothing.
_DARK = 0.1


def process(group_id: int) -> None:
    group = Group.objects.select_related("plant").filter(id=group_id).first()
    if group is None:
        return
    changes = list(Outdated.objects.filter(module__in=group.members).values_list("id", "first", "last"))
    spans = _spans(group)
    if len(spans) == len(group.members):
        past = _summarise(group, [time for _, *span in changes for time in span], spans)
        summaries = months.load(group.members, days.month_of(days.number_of(past.until)) if past else 0)
        inputs = codec.adapter(list[Input]).validate_python(group.wanted["inputs"])
        as_of, sunny = days.date_of(group.wanted["as_of"]), np.array(group.wanted["sunny"], "M8[D]")
        seen = observe(summaries, inputs, as_of=as_of, past=past, sunny=sunny)
        with transaction.atomic():
            # Its modules may have been merged or deleted meanwhile.
            present = (
                Module.objects.filter(id__in=group.members).order_by("id").select_for_update(no_key=True)
            )
            if len(present.values_list("id")) == len(group.members) and _store_group(
                group, seen, summaries, past
            ):
                _store_operations(group, seen, spans)
                courses.save(group.members, seen.series, keep_earlier=past is not None)
                Outdated.objects.filter(id__in=[each for each, _, _ in changes]).delete()
    queue.request(Kind.COMPARE, [group.plant_id], group.plant_id, _own_lane())


def _own_lane() -> str:
    """Return this job's lane. A comparison in it waits for the other groups, and so is made only once."""
    return Lane.QUICK if lanes.is_quick() else Lane.BULK


def _spans(group: Group) -> dict[int, tuple[int, int]]:
    """Return the first and last day of each member that has readings."""
    times = Block.objects.filter(module=OuterRef("id")).values("time")
    ends = Module.objects.filter(id__in=group.members).values_list(
        "id", Subquery(times.order_by("time")[:1]), Subquery(times.order_by("-time")[:1])
    )
    return {
        each: (days.day_at(group.plant, first), days.day_at(group.plant, last))
        for each, first, last in ends
        if first
    }


def _summarise(
    group: Group, changed: list[datetime | None], spans: dict[int, tuple[int, int]]
) -> Past | None:
    """Make the outdated summaries again. Return the stored past, if it still holds."""
    done, wanted, plant = group.done or {}, group.wanted, group.plant
    first, last = min(first for first, _ in spans.values()), max(last for _, last in spans.values())
    if None in changed or done.get("summaries") != wanted["summaries"]:
        # Stored summaries of another version must not be loaded, even if this is stopped half way.
        with transaction.atomic():
            Group.objects.filter(id=group.id).update(done=None)
            Month.objects.filter(module__in=group.members).delete()
        months.summarise_again(plant, group.members, first, last)
        return None
    changed_days = [days.day_at(plant, time) for time in changed if time]
    if changed_days:
        months.summarise_again(
            plant, group.members, max(first, min(changed_days)), min(last, max(changed_days))
        )
    until = group.past_until
    earliest = min([wanted["as_of"], *changed_days])
    holds = until and earliest >= days.number_of(until) and done["inputs"] == wanted["inputs"]
    return Past(until, bytes(group.past)) if until and holds else None


def _store_group(group: Group, seen: GroupObservation, summaries: Days, past: Past | None) -> bool:
    """Save the group's results. Return False if the group is gone."""
    number = summaries.day.astype(np.int64)
    logged, lit = summaries.summary["readings"].any(0), (summaries.summary["peak"] > _DARK).any(0)
    earlier = [each for each in group.outages if past and each.last < past.until and not each.ongoing]
    fields: dict[str, Any] = {
        "done": group.wanted,
        "past_until": seen.past and seen.past.until,
        "past": seen.past.packed if seen.past else b"",
        "sunny": np.asarray(seen.sunny, "M8[D]").astype(np.int64).tolist(),
        "dark": number[logged & ~lit].tolist(),
        "outages_json": codec.adapter(list[Outage]).dump_json([*earlier, *seen.outages]).decode(),
        "sensors_json": codec.adapter(list[SensorChange]).dump_json(list(seen.sensors)).decode(),
    }
    return bool(Group.objects.filter(id=group.id).update(**fields))


def _store_operations(group: Group, seen: GroupObservation, spans: dict[int, tuple[int, int]]) -> None:
    sums = Month.objects.filter(module__in=group.members).values_list("module")
    totals = {each: rest for each, *rest in sums.annotate(Sum("readings"), Sum("energy"))}
    before = Operation.objects.in_bulk(group.members)
    all_terms = codec.adapter(list[Terms]).validate_python(group.wanted["terms"])
    # A sensor that has drifted cannot say what is due.
    drifted = any(each.sensor == "irradiance" for each in seen.sensors)
    rows, sightings = [], []
    for module_id, observation, terms in zip(group.members, seen.inputs, all_terms, strict=True):
        observation = replace(observation, loss_against_nameplate=None) if drifted else observation
        readings, energy = totals.get(module_id, (0, 0.0))
        first, last = map(days.date_of, spans[module_id])
        held_to = codec.digest(repr((terms.rules, terms.accepted)))
        # Faults stand while readings are added. When some are taken away, the rest must prove them.
        old = before.get(module_id)
        standing = old.sighting.faults if old and old.held_to == held_to and old.readings <= readings else ()
        sightings.append(InputJudgement(observation, terms, last, standing).sighting())
        rows.append(
            Operation(
                module_id=module_id,
                group_id=group.id,
                readings=readings,
                energy=energy,
                first_day=first,
                last_day=last,
                observation_json=codec.dump(observation),
                held_to=held_to,
            )
        )
    for row, sighting in zip(rows, with_shared_loss(sightings), strict=True):
        row.sighting_json = codec.dump(sighting)
    bulk.save(rows)
    known = {each: old.sighting_json for each, old in before.items()}
    changed = [row.pk for row in rows if known.get(row.pk) != row.sighting_json]
    source_changed(group.plant_id, changed, _own_lane())
