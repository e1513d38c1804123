"""Takes modules from their changed sweeps to what their fits say.

Several are done together: for a module with few new sweeps, the queries cost more than the fits.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any

from django.db import connection, transaction
from django.db.models import Func, OuterRef, Subquery

import fitting
from fitting.verdicts.resistance.daily import RsDay
from fitting.verdicts.strings import Work
from pvportal.health import calibrating, codec, days, periods, pooling, verdicts
from pvportal.health.days import DayRow
from pvportal.health.models import Day, Period, TypeBaseline, Verdict
from pvportal.jobs import bulk, lanes, queue
from pvportal.jobs.models import Kind
from pvportal.plants.models import Module, ModuleType, Plant
from pvportal.sweeps import fits
from pvportal.sweeps.loading import BATCH, Span
from pvportal.sweeps.models import OutdatedSpan, Sweep, Upload

# The daily summaries, and fits of undated sweeps, that one batch holds in memory.
_MOST_DAYS = 60_000


@dataclass(frozen=True)
class _Stretch:
    """Whole local days; without bounds, all time."""

    start: datetime | None = None
    end: datetime | None = None

    def holds(self, moment: datetime) -> bool:
        return not (self.start and self.end) or self.start <= moment < self.end


@dataclass
class _Changes:
    ids: list[int] = field(default_factory=list)
    times: list[datetime | None] = field(default_factory=list)
    refit: bool = False
    # Part of an upload that is still being read. Its end asks for this work again.
    held: bool = False

    def whole_days(self, plant: Plant) -> _Stretch | None:
        known = [time for time in self.times if time]
        if not self.times:
            return None
        if len(known) < len(self.times):
            return _Stretch()
        first, last = (time.astimezone(plant.zone).date() for time in (min(known), max(known)))
        return _Stretch(plant.midnight(first), plant.midnight(last + timedelta(days=1)))


def refresh(module_ids: Sequence[int], lane: str) -> None:
    # Changes are read before the settings, so a change of settings from now on leaves a row for next time.
    changes = _changes_of(module_ids)
    for modules in _in_batches([each for each in module_ids if not changes[each].held]):
        batch, plant = _Batch(modules, changes), modules[0].plant
        batch.summarise(batch.calibrate())
        batch.assess()
        done = [change_id for module in modules for change_id in changes[module.id].ids]
        with transaction.atomic():
            batch.store()
            for offset in range(0, len(done), BATCH):
                OutdatedSpan.objects.filter(id__in=done[offset : offset + BATCH]).delete()
            queue.request(Kind.COMPARE, [plant.id], plant.id, lane)


def _in_batches(module_ids: list[int]) -> Iterator[list[Any]]:
    """Modules of one plant, as many at a time as have `_MOST_DAYS` of history between them."""
    own = Sweep.objects.filter(module=OuterRef("id"))
    times = own.filter(time__isnull=False).values("time")
    modules = list(
        Module.objects.filter(id__in=module_ids)
        .order_by("plant_id", "id")
        .annotate(
            undated=Subquery(own.filter(time=None).values_list(Func("id", function="COUNT"))),
            first_sweep=Subquery(times.order_by("time")[:1]),
            last_sweep=Subquery(times.order_by("-time")[:1]),
        )
    )
    plants = Plant.objects.in_bulk({module.plant_id for module in modules})
    types = ModuleType.objects.in_bulk({module.module_type_id for module in modules} - {None})
    batch: list[Module] = []
    filled = 0
    for module in modules:
        if batch and (filled >= _MOST_DAYS or module.plant_id != batch[0].plant_id):
            yield batch
            batch, filled = [], 0
        module.plant, module.module_type = plants[module.plant_id], types.get(module.module_type_id)
        batch.append(module)
        filled += module.undated + ((module.last_sweep - module.first_sweep).days if module.last_sweep else 0)
    if batch:
        yield batch


def _changes_of(module_ids: Sequence[int]) -> dict[int, _Changes]:
    found: dict[int, _Changes] = defaultdict(_Changes)
    rows = OutdatedSpan.objects.filter(module_id__in=module_ids)
    for module_id, change_id, first, last, refit, state in rows.values_list(
        "module_id", "id", "first", "last", "refit", "upload__state"
    ):
        changes = found[module_id]
        changes.ids.append(change_id)
        changes.times += [first, last]
        changes.refit |= refit
        changes.held |= state in Upload.BUSY
    return found


class _Batch:
    """Modules of one plant, with the annotations of `_in_batches`."""

    def __init__(self, modules: list[Any], changes: Mapping[int, _Changes]) -> None:
        self.modules, self.changes, self.plant = modules, changes, modules[0].plant
        self.periods = periods.arrange(modules)
        self.all_periods = [period for own in self.periods.values() for period in own]
        type_ids = {period.module_type_id for period in self.all_periods}
        self.pools = {each: TypeBaseline(module_type_id=each) for each in type_ids}
        self.pools |= TypeBaseline.objects.in_bulk(type_ids - {None})
        self.days: dict[int, dict[date, DayRow]] = defaultdict(dict)
        stored = Day.objects.filter(period__in=[period.id for period in self.all_periods])
        for row in stored.values_list(*DayRow._fields):
            self.days[row[0]][row[1]] = DayRow(*row)
        self.new_days: list[DayRow] = []
        self.emptied: dict[int, set[date]] = defaultdict(set)
        self.verdicts: list[Verdict] = []

    def calibrate(self) -> dict[Period, _Stretch]:
        """Give each period its recipe. Returns the stretches that must be summarised again."""
        stretches = {}
        for period in self.all_periods:
            changed = self.changes[period.module_id].whole_days(self.plant)
            if stretch := changed if period.recipe_id else _Stretch():
                stretches[period] = stretch
        if calibrating.calibrate({period: stretch.start for period, stretch in stretches.items()}):
            for kind in {period.module_type_id for period in stretches} - {None}:
                own = [period for period in self.all_periods if period.module_type_id == kind]
                self.pools[kind] = pooling.expected_pool(self.pools[kind], own)

        recipes, load, redone = fits.Recipes(self.plant.fit_settings), cache(codec.load_calibration), []
        held = None
        for period in self.all_periods:
            pool = self.pools[period.module_type_id]
            # Sweeps after a repair are held against those before it, so they must be fitted alike.
            held = (held if period.same_unit and period.module_type_id else None) or load(
                period.own_calibration
            )
            calibration = fitting.choose_calibration(held, load(pool.calibration))
            recipe = recipes.of(period.module, period.datasheet, calibration)
            if period.recipe_id not in (None, recipe.id):
                redone.append(period.id)
                stretches[period] = _Stretch()
            period.recipe, period.pool_digest = recipe, pool.digest
        # If the work stops half way, the next try must not take these periods' fits for alike.
        Period.objects.filter(id__in=redone).update(recipe=None)
        return stretches

    def _wanted(self, period: Period, stretch: _Stretch) -> fits.Wanted:
        assert period.recipe
        span = Span(period.module, *period.clip(stretch.start, stretch.end))
        return fits.Wanted(span, period.recipe, self.changes[period.module_id].refit)

    def summarise(self, stretches: dict[Period, _Stretch]) -> None:
        changed, fresh = list(stretches), defaultdict[Period, dict[date, DayRow]](dict)
        fitted = fits.up_to_date([self._wanted(*each) for each in stretches.items()])
        for index, own in groupby(fitted, itemgetter(0)):
            rows = days.summarise(changed[index], map(itemgetter(1), own))
            fresh[changed[index]] = {row.day: row for row in rows}
        for period, stretch in stretches.items():
            stored = self.days[period.id]
            self.new_days += [row for day, row in fresh[period].items() if row != stored.get(day)]
            for day in stored.keys() - fresh[period].keys():
                if stretch.holds(self.plant.midnight(day)):
                    self.emptied[period.id].add(stored.pop(day).day)
            stored.update(fresh[period])

    def _undated(self) -> dict[int, list[fits.Fitted]]:
        present = [self.periods[module.id][-1] for module in self.modules if module.undated]
        found = defaultdict(list)
        for index, fitted in fits.undated_up_to_date([self._wanted(each, _Stretch()) for each in present]):
            found[present[index].module_id].append(fitted)
        return found

    def assess(self) -> None:
        undated, events = self._undated(), periods.events_of([module.id for module in self.modules])
        for module in self.modules:
            lanes.checkpoint()
            own, loose = self.periods[module.id], undated[module.id]
            for period in own:
                rs_days = self._assess(period, periods.looked_back_on(own, period), events[module.id], loose)
            rows = [row for period in own for row in self.days[period.id].values()]
            self.verdicts.append(verdicts.counted(own[-1], rs_days, rows, loose, module.last_sweep))

    def _assess(
        self,
        period: Period,
        alike: list[Period],
        events: list[tuple[float, Work]],
        undated: list[fits.Fitted],
    ) -> list[RsDay]:
        """Assess the fits up to a period's end, and return the days that they are in."""
        rows = (row for each in alike for _, row in sorted(self.days[each.id].items()))
        packed = [bytes(row.packed) for row in rows if row.packed]
        work = periods.work_until_end(period, events, packed)
        period.undated_day = b"" if packed or period.end else days.summarise_undated(period, undated)
        if period.undated_day:
            packed, work = [period.undated_day], []
        prior = codec.load_prior(self.pools[period.module_type_id].prior)
        period.assessment, rs_days = periods.assess_fits(period, packed, work, prior)
        period.assessment_json = codec.dump(period.assessment)
        # Only a baseline's own period may vote for it.
        began = period.assessment.baseline and self.plant.midnight(period.assessment.baseline.end)
        period.own_prior = codec.dump(
            None if began and period.start and began < period.start else period.assessment.own_prior
        )
        return rs_days

    def store(self) -> None:
        for period_id, gone in self.emptied.items():
            Day.objects.filter(period_id=period_id, day__in=gone).delete()
        adapt = connection.ops.adapt_datefield_value
        rows = ((period_id, adapt(day), *rest) for period_id, day, *rest in self.new_days)
        bulk.insert(Day, DayRow._fields, rows, bulk.replacing(["period_id", "day"], DayRow._fields))
        bulk.save(self.all_periods)
        bulk.save(self.verdicts, verdicts.COUNTED)
