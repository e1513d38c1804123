"""Makes a period's daily summaries from its fits."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from fitting.records import Datasheet
from fitting.verdicts import Observation, summarise_day
from pvportal.health.models import Period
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


def summarise(period: Period, fitted: Iterable[Fitted], datasheet: Datasheet | None) -> Iterator[DayRow]:
    """`fitted` is in order of time."""
    module, zone = period.module, period.module.plant.zone
    dated = ((fit.time, fit) for fit in fitted if fit.time)
    for day, group in groupby(dated, key=lambda pair: pair[0].astimezone(zone).date()):
        sweeps = list(group)
        observations = [
            Observation(
                time.timestamp(),
                fit.result,
                fit.series,
                fit.parallel,
                module.cable_share(fit.series, fit.parallel),
                fit.measured_irradiance,
                fit.measured_temperature,
            )
            for time, fit in sweeps
            if not fit.excluded
        ]
        if observations:
            summary = summarise_day(day, observations, datasheet)
            means = (summary.rs, summary.irradiance, summary.temperature)
            yield DayRow(period.id, day, len(sweeps), summary.accepted, summary.pack(), *means)
        else:
            yield DayRow(period.id, day, len(sweeps))
