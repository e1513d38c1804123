"""Takes modules from their changed sweeps to their own verdicts.

Several are done together: for a module with few new sweeps, the queries cost more than the fits.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cache

from django.db import connection, transaction
from django.db.models import Exists, OuterRef, Subquery

import fitting
from fitting.verdicts import DaySummary, Power, assess
from pvportal.health import codec, days, periods, verdicts
from pvportal.health.days import DayRow
from pvportal.health.models import Day, Period, TypeBaseline, Verdict, VerdictDetail
from pvportal.jobs import bulk, queue
from pvportal.jobs.models import Kind
from pvportal.plants.models import Module, Plant
from pvportal.sweeps import fits
from pvportal.sweeps.models import OutdatedSpan, Sweep, Upload

_CAVEATS = {
    Module.MIXED: "These sweeps are of several modules, so they get no verdict. "
    "Name them on their upload's page.",
    Module.UNNAMED: "These sweeps name no module, and are taken to be of one. "
    "If they are not, name them on their uploads' pages.",
}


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
    own = Sweep.objects.filter(module=OuterRef("id"))
    modules = (
        Module.objects.filter(id__in=[each for each in module_ids if not changes[each].held])
        .prefetch_related("plant", "module_type")
        .annotate(
            undated=Exists(own.filter(time__isnull=True)),
            last_sweep=Subquery(own.filter(time__isnull=False).order_by("-time").values("time")[:1]),
        )
    )
    batch = _Batch(list(modules))
    for module in modules:
        batch.assess(module, changes[module.id], module.last_sweep, undated=module.undated)
    done = [change_id for module in modules for change_id in changes[module.id].ids]
    with transaction.atomic():
        batch.store()
        for offset in range(0, len(done), fits.BATCH):
            OutdatedSpan.objects.filter(id__in=done[offset : offset + fits.BATCH]).delete()
        for plant_id in {module.plant_id for module in modules}:
            queue.request(Kind.COMPARE, [plant_id], plant_id, lane)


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
    def __init__(self, modules: list[Module]) -> None:
        self.periods = periods.arrange(modules)
        self.all_periods = [period for own in self.periods.values() for period in own]
        self.pools = TypeBaseline.objects.in_bulk(
            {period.module_type_id for period in self.all_periods} - {None}
        )
        self.days: dict[int, dict[date, DayRow]] = defaultdict(dict)
        for row in Day.objects.filter(period__in=self.all_periods).values_list(*DayRow._fields):
            self.days[row[0]][row[1]] = DayRow(*row)
        self.recipe = cache(fits.stored_recipe)
        self.new_days: list[DayRow] = []
        self.emptied: dict[int, set[date]] = {}
        self.verdicts: list[Verdict] = []
        self.details: list[VerdictDetail] = []

    def assess(self, module: Module, changes: _Changes, last_sweep: datetime | None, undated: bool) -> None:
        own, stretch = self.periods[module.id], changes.whole_days(module.plant)
        for before, period in zip([None, *own], own, strict=False):
            summaries = self._update(period, stretch, changes.refit)
            self._assess(period, summaries, before.assessment.power if before else None)
        assert own[-1].recipe
        loose = []
        if undated:
            loose = list(
                fits.up_to_date(module, module.sweeps.filter(time=None), own[-1].recipe, changes.refit)
            )
        if loose and not summaries:
            self._assess(own[-1], days.summarise_undated(module, loose, own[-1].recipe.datasheet), None)
        rows = [row for period in own for row in self.days[period.id].values()]
        self.verdicts.append(verdicts.own_verdict(own[-1], summaries, rows, loose, last_sweep))
        self.details.append(VerdictDetail(verdict_id=module.id, assessment_json=own[-1].assessment_json))

    def _update(self, period: Period, stretch: _Stretch | None, refit: bool) -> list[DaySummary]:
        module, stored = period.module, self.days[period.id]
        datasheet = period.module_type.datasheet if period.module_type else None
        pool = self.pools.get(period.module_type_id) or TypeBaseline()
        if period.recipe_id is None:
            stretch = _Stretch()
        if stretch:
            periods.calibrate(period, stretch.start)
        own, pooled = codec.load_calibration(period.own_calibration), codec.load_calibration(pool.calibration)
        recipe = self.recipe(fits.recipe_text(module, datasheet, fitting.choose_calibration(own, pooled)))
        if period.recipe_id not in (None, recipe.id):
            # If the work stops half way, the next try must not take the period's fits for alike.
            Period.objects.filter(id=period.id).update(recipe=None)
            stretch = _Stretch()
        period.recipe, period.pool_digest = recipe, pool.digest

        if stretch:
            sweeps = fits.between(module, *period.clip(stretch.start, stretch.end))
            fitted = fits.up_to_date(module, sweeps, recipe, refit)
            fresh = {row.day: row for row in days.summarise(period, fitted, datasheet)}
            self.new_days += [row for day, row in fresh.items() if row != stored.get(day)]
            for day in stored.keys() - fresh.keys():
                if stretch.holds(module.plant.midnight(day)):
                    self.emptied.setdefault(period.id, set()).add(stored.pop(day).day)
            stored.update(fresh)
        return [DaySummary.unpack(bytes(row.packed)) for _, row in sorted(stored.items()) if row.packed]

    def _assess(self, period: Period, summaries: list[DaySummary], earlier: Power | None) -> None:
        name, kind = period.module.name, period.module_type
        pool = self.pools.get(period.module_type_id) or TypeBaseline()
        period.assessment = assess(
            [] if name == Module.MIXED else summaries,
            kind.datasheet if kind else None,
            periods.rules_for(period),
            codec.load_prior(pool.prior),
            earlier,
        )
        if caveat := _CAVEATS.get(name):
            period.assessment = replace(period.assessment, caveats=(caveat, *period.assessment.caveats))
        period.assessment_json = codec.dump(period.assessment)
        period.own_prior = codec.dump(period.assessment.own_prior)

    def store(self) -> None:
        for period_id, gone in self.emptied.items():
            Day.objects.filter(period_id=period_id, day__in=gone).delete()
        adapt = connection.ops.adapt_datefield_value
        rows = ((period_id, adapt(day), *rest) for period_id, day, *rest in self.new_days)
        bulk.insert(Day, DayRow._fields, rows, bulk.replacing(["period_id", "day"], DayRow._fields))
        for objects in (self.all_periods, self.verdicts, self.details):
            bulk.save(objects)
