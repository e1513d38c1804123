"""Loggers: how often a healthy module gets more attention than its true loss of power warrants."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from fitting.simulate import TRACERS, Faults, Shade, sweep
from fitting.verdicts import Assessment, Attention, Rules, assess, pool_priors
from fitting.verdicts.days.history import LOGGER_DAYS
from fitting.verdicts.judging import Judgement
from fitting.verdicts.records import LEVELS
from fitting.verdicts.resistance_verdict import assess_resistance
from fitting.verdicts.strings import StringHistory
from validation.markdown import table
from validation.verdicts_world import (
    LoggedModule,
    Plant,
    calibrations,
    day_of,
    first_days,
    observe,
    summarise,
)

ORDER = 63
# The method was tuned on seeds below 6000.
SEEDS = range(6000, 6100)
MODULES = 10
EVERY_DAYS = 3
RULES = Rules()


def _true_loss(module: LoggedModule, first: date, last: date) -> float:
    """The most that the module lacked on these days, unshaded: of its nameplate, or of its clean power."""
    start = day_of(module.plant.start)
    days = range(max((first - start).days, 0), (last - start).days + 1)
    dirt = {(round(module.soiling[day], 3), module.droppings[day]) for day in days}

    def power(soiling: float, depth: float) -> float:
        faults = Faults(soiling=soiling, shade=(Shade(depth),) if depth else ())
        curve = sweep(
            module.module, 1000, 25, np.random.default_rng(0), tracer=TRACERS["exact"], faults=faults
        )
        return float((curve.voltage * curve.current).max())

    return 1 - min(power(*each) for each in dirt) / max(power(0, 0), module.plant.datasheet.pmp)


def overrated(
    seed: int, count: int = MODULES, every: int = EVERY_DAYS, days: int = 365
) -> Iterator[tuple[int, Assessment, int]]:
    """Each verdict, among those of `every` so many days of a plant's year, that is above the truth.

    It comes with the module's number, and the number of days on which the plant had been swept by then.
    """
    # A logger sends its dim sweeps too. They are rated from 400 W/m², and show that it is no visit.
    plant = Plant(seed, days, dark=0)
    sheet, modules = plant.datasheet, [plant.logged_module(number) for number in range(count)]
    sweeps = [module.sweeps() for module in modules]
    years = [
        summarise(observe(own, sheet, calibration), sheet)
        for own, calibration in zip(sweeps, calibrations(map(first_days, sweeps), sheet), strict=True)
    ]
    prior = pool_priors([own for days in years if (own := assess(days, sheet, RULES).own_prior)], sheet)
    dates = [day.day for day in years[0]]
    for place in range(0, len(dates), every):
        so_far = ([day.pack() for day in days[: place + 1]] for days in years)
        strings = [
            StringHistory(days, RULES, assess_resistance(days, sheet, RULES, prior)) for days in so_far
        ]
        verdicts = Judgement(strings, sheet).assessments
        # A verdict rests on the last week; in dull weather, on the last few lit days.
        first = min(dates[place] - timedelta(days=RULES.recent_days - 1), dates[max(place - 3, 0)])
        for number, (module, verdict) in enumerate(zip(modules, verdicts, strict=True)):
            if verdict.faults:
                truth = _true_loss(module, first, dates[place])
                if truth < RULES.loss_limits[LEVELS.index(verdict.attention)]:
                    yield number, verdict, place + 1


def section() -> str:
    early: dict[tuple[int, int], Attention] = {}
    later: dict[tuple[int, int], Attention] = {}
    for seed in SEEDS:
        for number, verdict, days in overrated(seed):
            worst = early if days < LOGGER_DAYS else later
            known = worst.get((seed, number), Attention.NONE)
            worst[seed, number] = max(known, verdict.attention, key=lambda each: each.rank)
    rows = [
        [when, len(worst), *(Counter(worst.values())[level] for level in LEVELS)]
        for when, worst in ((f"In the first {LOGGER_DAYS - 1} days with sweeps", early), ("Later", later))
    ]
    return f"""## Attention from a logger

{len(SEEDS) * MODULES:,} more simulated healthy module-years, of the kind above but with their dim sweeps
too, are judged anew on every third day, against their siblings too. The truth is the most that the
module lacked, of its nameplate or of its own power when clean, in the week that the verdict rests on.
Passing shade is no part of it. The seeds were not used for tuning.

Attention was ever above what that loss warrants in **{len(early | later)}** of them:

{table(["When", "Modules", *(f"At `{level}`" for level in LEVELS)], rows)}
"""
