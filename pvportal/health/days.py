"""Makes a period's daily summaries from its fits."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import groupby
from typing import NamedTuple

from fitting.verdicts import Observation, summarise_day
from fitting.verdicts.records import UNDATED
from pvportal.health.models import Period
from pvportal.plants.models import Module
from pvportal.sweeps.fits import Fitted


class DayRow(NamedTuple):
    """The columns of `Day`. `packed` is empty where every sweep is excluded."""

    period_id: int
    day: date
    sweeps: int
    accepted: int = 0
    packed: bytes = b""
    rs: float | None = None
    irradiance: float | None = None
    temperature: float | None = None


def summarise(period: Period, fitted: Iterable[Fitted]) -> Iterator[DayRow]:
    """Make a summary of each local day. `fitted` is in order of time."""
    module, zone, datasheet = period.module, period.module.plant.zone, period.datasheet
    dated = ((fit.time.astimezone(zone), fit) for fit in fitted if fit.time)
    for day, group in groupby(dated, key=lambda pair: pair[0].date()):
        sweeps = list(group)
        if observations := [_observation(module, fit, time) for time, fit in sweeps if not fit.excluded]:
            summary = summarise_day(day, observations, datasheet)
            means = (summary.rs, summary.irradiance, summary.temperature)
            yield DayRow(period.id, day, len(sweeps), summary.accepted, summary.pack(), *means)
        else:
            yield DayRow(period.id, day, len(sweeps))


def summarise_undated(period: Period, fitted: Iterable[Fitted]) -> bytes:
    """Summarise sweeps without a time as one day: they show a fault, but no change over time."""
    observations = [_observation(period.module, fit, None) for fit in fitted if not fit.excluded]
    return summarise_day(UNDATED, observations, period.datasheet).pack() if observations else b""


def _observation(module: Module, fit: Fitted, time: datetime | None) -> Observation:
    offset = time and time.utcoffset()
    return Observation(
        time.timestamp() if time else 0.0,
        fit.result,
        fit.series,
        fit.parallel,
        module.cable_share(fit.series, fit.parallel),
        fit.measured_irradiance,
        fit.measured_temperature,
        offset.total_seconds() if offset else 0.0,
        fit.date_only or time is None,
    )
