"""Splits a module's history at its maintenance, and calibrates each part on its baseline."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta

from django.db.models import QuerySet

import fitting
from fitting.verdicts import Rules
from pvportal.health import codec
from pvportal.health.models import Period
from pvportal.plants.models import MaintenanceEvent, Module
from pvportal.sweeps import fits
from pvportal.sweeps.models import Sweep

_MOST_CALIBRATION_SWEEPS = 600


def arrange(modules: Sequence[Module]) -> dict[int, list[Period]]:
    """Make the stored periods match each module's events. One whose bounds have moved starts empty."""
    events = defaultdict(list)
    starting = MaintenanceEvent.objects.filter(module__in=modules, kind__in=MaintenanceEvent.NEW_BASELINE)
    for event in starting.select_related("former_type"):
        events[event.module_id].append(event)
    stored = {(p.module_id, p.number, p.start, p.end): p for p in Period.objects.filter(module__in=modules)}
    arranged: dict[int, list[Period]] = {}
    for module in modules:
        own, module_type = events[module.id], module.module_type
        bounds = [None, *(event.time for event in own), None]
        for number in reversed(range(len(own) + 1)):
            if number < len(own):
                module_type = own[number].former_type or module_type
            start, end = bounds[number : number + 2]
            period = stored.pop((module.id, number, start, end), None) or Period(
                number=number, start=start, end=end
            )
            period.module, period.module_type = module, module_type
            arranged.setdefault(module.id, []).insert(0, period)
    for moved in stored.values():
        moved.delete()
    Period.objects.bulk_create([period for own in arranged.values() for period in own if period.id is None])
    return arranged


def rules_for(period: Period) -> Rules:
    """The operator's choice of baseline days holds in the period in which they end."""
    module, plant = period.module, period.module.plant
    rules = Rules(module.thresholds, plant.baseline_days, plant.recent_days)
    first_year, per_year = plant.warranty_first_year, plant.warranty_per_year
    rules = replace(
        rules,
        loss_limits=(plant.loss_watch / 100, plant.loss_warning / 100, plant.loss_severe / 100),
        commissioned=_installed(period),
        warranty=None if first_year is None or per_year is None else (first_year / 100, per_year / 100),
    )
    if module.baseline_start and module.baseline_end:
        end = plant.midnight(module.baseline_end + timedelta(days=1))
        if (not period.start or period.start < end) and (not period.end or end <= period.end):
            return replace(rules, baseline_start=module.baseline_start, baseline_end=module.baseline_end)
    return rules


def _installed(period: Period) -> date | None:
    """A replacement is younger than its plant."""
    module = period.module
    replaced = MaintenanceEvent.Kind.REPLACEMENT
    if period.start and (event := module.events.filter(kind=replaced, time__lte=period.start).last()):
        return event.time.astimezone(module.plant.zone).date()
    return module.plant.commissioned


def calibrate(period: Period, changed_from: datetime | None) -> None:
    """Set the period's own calibration from its baseline's sweeps, unless only later ones have changed."""
    if changed_from and period.calibrated_until and changed_from >= period.calibrated_until:
        return
    # Where no sweep has counted so far, the first that does is among the changed ones.
    search_from = None if period.calibrated_until else changed_from
    window = _baseline_window(period, search_from)
    calibration = None
    if window:
        ids = fits.in_order(_usable(period, *window))
        sample = fits.load(period.module, ids[:: len(ids) // _MOST_CALIBRATION_SWEEPS + 1])
        curves, kind = [sweep.curve for sweep in sample], period.module_type
        # Imported here, so that the web process need not load numba.
        from fitting.calibration import full_sun

        calibration = fitting.calibrate(curves, kind.datasheet) if kind else full_sun(curves)
    period.own_calibration = codec.dump(calibration)
    period.calibrated_until = window[1] if window else None


def _usable(period: Period, start: datetime | None, end: datetime | None) -> QuerySet[Sweep]:
    return fits.between(period.module, *period.clip(start, end)).filter(exclusion="")


def _baseline_window(period: Period, search_from: datetime | None) -> tuple[datetime, datetime] | None:
    plant, rules = period.module.plant, rules_for(period)
    if rules.baseline_start and rules.baseline_end:
        return plant.midnight(rules.baseline_start), plant.midnight(rules.baseline_end + timedelta(days=1))
    first = _first_usable_time(period, search_from)
    if first is None:
        return None
    day = first.astimezone(plant.zone).date()
    return plant.midnight(day), plant.midnight(day + timedelta(days=rules.baseline_days))


def _first_usable_time(period: Period, search_from: datetime | None) -> datetime | None:
    """Judged without a calibration, which would otherwise depend on itself."""
    module, ids = period.module, fits.in_order(_usable(period, search_from, None))
    datasheet = period.module_type.datasheet if period.module_type else None
    offset, size = 0, 8
    while batch := fits.load(module, ids[offset : offset + size]):
        curves = [sweep.curve for sweep in batch]
        results = fitting.fit_curves(curves, datasheet, module.plant.fit_settings)
        for sweep, result in zip(batch, results, strict=True):
            if result.accepted:
                return sweep.time
        offset, size = offset + size, min(4 * size, fits.BATCH)
    return None
