"""Chooses a period's healthy sweeps, and trains on them unless that has been done."""

from datetime import UTC, datetime, timedelta
from hashlib import blake2b

from fitting.records import Curve
from fitting.threepoint.healthy import FEWEST_SWEEPS, MOST_SWEEPS, CannotTrain
from fitting.threepoint.model import train
from fitting.threepoint.readings import with_resistor
from fitting.verdicts.records import Assessment, State
from fitting.verdicts.strings import Work
from pvportal.health.models import Period
from pvportal.health.periods import assess_fits, events_of, rules_for
from pvportal.sweeps import loading
from pvportal.threepoint.models import Training

# Raise this when a change to the training alters its results or what it stores.
ENGINE = 1
# A baseline with fewer sweeps than this borrows later days, while they are healthy.
_WANTED_SWEEPS, _LONGEST_SPAN = 2 * FEWEST_SWEEPS, timedelta(days=90)


def _before_any_acceptance(period: Period) -> Assessment:
    """An accepted state is seldom a healthy one, so the model keeps to the baseline before it."""
    events = events_of([period.module_id])[period.module_id]
    if all(kind is not Work.ACCEPTED for _, kind in events):
        return period.assessment
    days = [
        bytes(packed) for packed in period.days.order_by("day").values_list("packed", flat=True) if packed
    ]
    return assess_fits(period, days, [], None)[0]


def _healthy_sweeps(period: Period) -> list[int]:
    verdict, plant = _before_any_acceptance(period), period.module.plant
    if not (baseline := verdict.baseline):
        return []
    last = max(baseline.end, baseline.start + _LONGEST_SPAN)
    if rules_for(period).baseline_end:
        last = baseline.end
    elif verdict.state not in (State.LEARNING, State.OK) and verdict.since:
        # A state is entered once most of the recent days show it.
        last = min(last, max(baseline.end, verdict.since - timedelta(days=plant.recent_days)))
    start, end = plant.midnight(baseline.start), plant.midnight(last + timedelta(days=1))
    if verdict.baseline_from:
        start = max(start, datetime.fromtimestamp(verdict.baseline_from, UTC))
    # The baseline may lie before a repair. Sweeps after one may not be of the same state.
    work = period.module.periods.filter(start__gt=plant.midnight(baseline.end)).values_list(
        "start", flat=True
    )
    bounds = start, min(filter(None, (end, *work)))
    sweeps = loading.between(period.module, *bounds).filter(fit__usable=True, fit__partial=False)
    rows = sweeps.order_by("time", "digest").values_list(
        "id", "time", "fit__measured_irradiance", "fit__measured_temperature"
    )
    chosen, with_sensors, until = [], 0, baseline.end
    for sweep_id, time, *sensors in rows.iterator():
        assert time
        day = time.astimezone(plant.zone).date()
        if day > until and with_sensors >= _WANTED_SWEEPS:
            break
        until, with_sensors = max(until, day), with_sensors + (None not in sensors)
        chosen.append((sweep_id, None not in sensors))
    # Sweeps without sensor values are passed on only so that training can report what is missing.
    ids = [sweep_id for sweep_id, usable in chosen if usable or with_sensors < FEWEST_SWEEPS]
    return ids[:: len(ids) // MOST_SWEEPS + 1]


def _digest(curves: list[Curve], *settings: object) -> str:
    digest = blake2b(repr((ENGINE, settings)).encode(), digest_size=16)
    for curve in curves:
        digest.update(curve.voltage.tobytes() + curve.current.tobytes())
        digest.update(repr((curve.series, curve.parallel, curve.irradiance, curve.temperature)).encode())
    return digest.hexdigest()


def up_to_date(period: Period) -> Training:
    module = period.module
    cable, min_irradiance = module.cable_resistance or 0.0, module.plant.min_irradiance
    curves = [with_resistor(sweep.curve, -cable) for sweep in loading.load(module, _healthy_sweeps(period))]
    datasheet = period.module_type.datasheet if period.module_type else None
    digest = _digest(curves, datasheet, min_irradiance)
    if stored := Training.objects.filter(module=module, digest=digest).first():
        return stored
    try:
        return Training(
            module=module, digest=digest, model=train(curves, datasheet, min_irradiance).as_plain()
        )
    except CannotTrain as missing:
        return Training(module=module, digest=digest, missing=str(missing))
