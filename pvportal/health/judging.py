"""Loads what is stored of a block of strings, as of any day, and has it judged."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

from fitting.records import Array
from fitting.verdicts.arrays import Indices
from fitting.verdicts.combining import with_sightings
from fitting.verdicts.decision import Limits
from fitting.verdicts.judging import Judgement
from fitting.verdicts.records import Assessment, Sighting
from fitting.verdicts.strings import MENDING, StringHistory
from pvportal import evidence
from pvportal.health import codec, periods
from pvportal.health.blocks import Block, blocks_of
from pvportal.health.models import Day, Period, TypeBaseline
from pvportal.plants.models import Module, Plant


class Judged(NamedTuple):
    assessment: Assessment
    # The ordinals of its rated days, and its performance on each.
    daily: tuple[Indices, Array]


@dataclass
class StoredString:
    """One string as of a day. `period` is its latest that has sweeps of the type that it is judged as."""

    period: Period
    history: StringHistory
    sightings: list[Sighting]


class StoredBlock:
    """`strings` are by module, in order of name. Without a `day`, they are as of now.

    `before` is the time of work on that day, to leave out the work and all that came after it.
    """

    def __init__(
        self, plant: Plant, block: Block, day: date | None = None, before: datetime | None = None
    ) -> None:
        self.plant, self.day = plant, day
        self.end = before or (plant.midnight(day + timedelta(days=1)) if day else None)
        modules, types = Module.objects.in_bulk(block.ids), plant.module_types.in_bulk()
        by_module: dict[int, list[Period]] = defaultdict(list)
        for period in Period.objects.filter(module__in=modules).order_by("number"):
            module = period.module = modules[period.module_id]
            module.plant, module.module_type = plant, types.get(module.module_type_id)
            period.module_type = types.get(period.module_type_id)
            by_module[module.id].append(period)
        self._days: dict[int, list[tuple[date, bytes]]] = defaultdict(list)
        rows = Day.objects.filter(period__in=[each.id for own in by_module.values() for each in own])
        for period_id, when, packed in rows.order_by("day").values_list("period", "day", "packed"):
            if packed:
                self._days[period_id].append((when, bytes(packed)))
        self._events = periods.events_of(block.ids)
        found = [kind.sightings(block.ids) for kind in evidence.kinds()]
        self.strings: dict[int, StoredString] = {}
        for member in block.members:
            if own := by_module[member.id]:
                period, history = self._history(own)
                history = replace(history, group=member.group, faces_alike=member.faces_alike)
                seen = [self._as_of(each[member.id]) for each in found if member.id in each]
                self.strings[member.id] = StoredString(period, history, seen)

    def _history(self, own: list[Period]) -> tuple[Period, StringHistory]:
        last_day, module, end = self.day or date.max, own[0].module, self.end
        begun = [each for each in own if not (end and each.start and each.start >= end)]
        days = {each.id: [packed for day, packed in self._days[each.id] if day <= last_day] for each in begun}
        # A replacement by another type mends nothing until it has been swept.
        alike = periods.of_one_type(own, next((each for each in reversed(begun) if days[each.id]), begun[-1]))
        period = [each for each in alike if each in begun][-1]
        packed = (
            [] if module.name == Module.MIXED else [day for each in alike for day in days.get(each.id, ())]
        )
        rules, events = periods.rules_for(period), self._events[module.id]
        every_day = [day for each in alike for _, day in self._days[each.id]]
        work = periods.work_of(events, every_day, rules)
        until = [job for job in work if not end or job[0] < end.timestamp()]
        if not packed and not self.day and period.undated_day:
            return period, StringHistory([bytes(period.undated_day)], rules, period.assessment)
        if (len(packed), until) == (len(every_day), work) and period is own[-1] and packed:
            return period, StringHistory(packed, rules, period.assessment, work=work)
        pool = TypeBaseline.objects.filter(pk=period.module_type_id).first() if packed else None
        resistance, _ = periods.assess_fits(
            period, packed, until, codec.load_prior(pool.prior) if pool else None
        )
        return period, StringHistory(packed, rules, resistance, work=until)

    def _as_of(self, seen: Sighting) -> Sighting:
        """Keep only the faults that had begun by the day: other sources store no earlier sightings."""
        if not self.day or (seen.last_day and seen.last_day <= self.day):
            return seen
        faults = tuple(fault for fault in seen.faults if fault.since and fault.since <= self.day)
        return Sighting(seen.source, None, faults)

    def judge(
        self, limits: Limits | None = None, visit_from: date | None = None
    ) -> Iterator[tuple[int, Judged]]:
        by_type = defaultdict(list)
        for module_id, string in self.strings.items():
            by_type[string.period.module_type].append(module_id)
        for module_type, ids in by_type.items():
            histories = [self.strings[at].history for at in ids]
            judgement = Judgement(
                histories, module_type.datasheet if module_type else None, limits or Limits(), visit_from
            )
            for index, (module_id, assessment) in enumerate(zip(ids, judgement.assessments, strict=True)):
                if sightings := self.strings[module_id].sightings:
                    assessment = with_sightings(assessment, sightings, self._last_repair(histories[index]))
                yield module_id, Judged(assessment, judgement.daily_performance(index))

    def _last_repair(self, history: StringHistory) -> date | None:
        time = history.last(*MENDING)
        return datetime.fromtimestamp(time, self.plant.zone).date() if time > 0 else None


def as_of(module: Module, end: datetime) -> Judged | None:
    """Return a module's health just before a midnight or a logged job; None if it was never assessed."""
    day = (end - timedelta(microseconds=1)).astimezone(module.plant.zone).date()
    block = next(each for each in blocks_of(module.plant, day) if module.id in each.ids)
    return dict(StoredBlock(module.plant, block, day, end).judge()).get(module.id)
