"""How much of its power a module has: against its nameplate, and against its own past."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from fitting.records import Basis, Datasheet
from fitting.verdicts.days.history import History
from fitting.verdicts.days.summary import ALL_DAY, DaySummary
from fitting.verdicts.power import ageing
from fitting.verdicts.power.causes import no_current, power_findings, split_loss, steps_of
from fitting.verdicts.power.level import Latest, Level, change_between, level_of
from fitting.verdicts.power.series import LOWEST_FILL_FACTOR, PowerSeries, Rated
from fitting.verdicts.power.shade import FEWEST_DAYS, find_shade
from fitting.verdicts.power.wrong_type import question_type
from fitting.verdicts.power_records import Estimate, Power, Shade
from fitting.verdicts.records import Finding, Rules

# Sensors and shade are judged over this many days. In dull weather, a logger's window reaches as far back
# until it holds enough lit sweeps.
MEMORY_DAYS, ENOUGH_SWEEPS = 30, 6
# A module with sweeps on this many days in twice that time has a logger.
LOGGER_DAYS = 6


@dataclass(frozen=True, slots=True)
class PowerVerdict:
    power: Power | None = None
    shade: Shade | None = None
    findings: tuple[Finding, ...] = ()
    # The first and last day of the baseline, as ordinals, once later sweeps are compared with it.
    baseline_days: tuple[int, int] | None = None
    # Steps cannot be told from shade yet.
    too_early: bool = False


def has_logger(history: History) -> bool:
    days = history.every_day
    return len(days) >= LOGGER_DAYS and bool(days[-LOGGER_DAYS] > days[-1] - 2 * MEMORY_DAYS)


def more_will_come(history: History) -> bool:
    """In its first days, a logger is known by sweeping at many hours."""
    return has_logger(history) or bool(history.table["flags"][-1] & ALL_DAY)


def latest_decides(history: History) -> Latest:
    return Latest.IF_BETTER if more_will_come(history) else Latest.ALWAYS


def _may_be_shade(history: History, series: PowerSeries) -> bool:
    """Whether a logger has met the sun at only one hour so far, and on too few days to know it for shade."""
    hours, days = (len(set(each[series.lit].tolist())) for each in (series.sweeps["hour"], series.day))
    return hours < 2 and days < FEWEST_DAYS and more_will_come(history)


def judge_power(history: History, series: PowerSeries, sheet: Datasheet | None, rules: Rules) -> PowerVerdict:
    doubts = (*question_type(series), *no_current(history, sheet)) if sheet else ()
    lit_days = series.day[series.lit]
    if not lit_days.size:
        return PowerVerdict(findings=doubts)
    first, last = _baseline_days(lit_days, rules)
    compared = first <= last < lit_days[-1]
    start = lit_days[-1] - rules.recent_days + 1
    if has_logger(history):
        start = max(min(start, lit_days[-ENOUGH_SWEEPS:][0]), min(start, lit_days[-1] - MEMORY_DAYS + 1))
    month = series.between(min(start, lit_days[-1] - MEMORY_DAYS + 1), lit_days[-1])
    shade = find_shade(month)
    now = _unshaded_level(month, max(start, last + 1) if compared else start, shade, latest_decides(history))
    too_early = _may_be_shade(history, series)
    if now is None or (too_early and now.sweep["steps"]):
        return PowerVerdict(findings=doubts, too_early=too_early)
    before = level_between(series, first, last) if compared else None
    change = change_between(before, now, series.plate.gamma_error) if before else None

    day, steps = date.fromordinal(now.day), steps_of(now, int(history.table["series"][-1]), sheet is not None)
    allowed_change = ageing.allowed_change(rules, date.fromordinal(min(last, now.day)), day)
    allowed, warranted = allowed_change, None
    if sheet:
        allowed = (sheet.tolerance or 0) + ageing.allowed_ageing(rules, date.fromordinal(lit_days[0]), day)
        if rules.warranty and rules.commissioned:
            warranted = ageing.warranty_loss(rules.warranty, rules.commissioned, day)
    sensed = now.by_sensors and bool(before and before.by_sensors)
    power = Power(
        day,
        now.basis if sheet or sensed else Basis.CURVE,
        now.loss if sheet else _loss_without_nameplate(now, change),
        series.plate.pmp,
        allowed,
        warranted,
        change,
        allowed_change,
        before.performance(sensed) if before and change else None,
        _yearly_rate(series, sensed) if change else None,
        causes=split_loss(now, steps, history, sheet),
        steps=steps,
        current_checked=now.by_sensors if sheet else sensed,
        voltage_checked=(now.by_sensors if sheet else sensed)
        and bool(now.rating["temperature"] == now.sweep["temperature"]),
        has_nameplate=sheet is not None,
        stale=bool(
            history.every_day[-1] - now.day >= (MEMORY_DAYS if has_logger(history) else rules.recent_days)
        ),
    )
    # One sweep is all that a visit has, but a logger can wait for more.
    lasting = now.days > 1 or not has_logger(history)
    findings = (*power_findings(now, steps if lasting else None, sheet is not None), *doubts)
    return PowerVerdict(power, shade, findings, (first, last) if before else None, too_early)


def level_between(series: PowerSeries, first: int, last: int) -> Level | None:
    rated = series.between(first, last)
    return _unshaded_level(rated, first, find_shade(rated))


def _unshaded_level(
    rated: Rated, first: int, shade: Shade | None, latest: Latest = Latest.NEVER
) -> Level | None:
    lit = rated.ratings["lit"]
    if not lit.any():
        return None
    if shade:
        lit = lit & ~np.isin(rated.sweeps["hour"], shade.hours)
    return level_of(rated, lit & (rated.day >= min(first, rated.day[lit][-1])), latest)


def _baseline_days(lit_days: np.ndarray, rules: Rules) -> tuple[int, int]:
    """The baseline's first and last day. It begins with the first lit sweep, usable for Rs or not."""
    start, end = rules.baseline_start, rules.baseline_end
    first = start.toordinal() if start else int(lit_days[0])
    if end:
        return first, end.toordinal()
    later = lit_days[lit_days >= first]
    first = int(later[0]) if later.size else first
    return first, first + rules.baseline_days - 1


def _loss_without_nameplate(now: Level, change: Estimate | None) -> Estimate | None:
    """Since the baseline; or against the poorest sound module, if the curve is worse than that."""
    sweep = now.sweep
    if sweep["power"] < 0.9 * LOWEST_FILL_FACTOR * sweep["current"] * sweep["voltage"] and now.loss.value > (
        -change.value if change else 0
    ):
        return Estimate(now.loss.value, now.loss.low, None)
    return change and Estimate(-change.value, change.high and -change.high, change.low and -change.low)


def _yearly_rate(series: PowerSeries, by_sensors: bool) -> Estimate | None:
    if series.day[-1] - series.day[0] < ageing.RATE_FROM_DAYS:
        return None
    return ageing.yearly_rate(*_daily(series, by_sensors), by_sensors)


def _daily(series: PowerSeries, by_sensors: bool) -> tuple[np.ndarray, np.ndarray]:
    rated = Rated(series.sweeps, series.ratings, series.day, by_sensors)
    best = rated.best_of_each_day(rated.performance, series.lit)
    return rated.day[best], rated.performance[best]


class PowerDay(NamedTuple):
    """`watts` is one module's power at STC; without a datasheet, only its changes mean anything."""

    day: date
    performance: float
    watts: float


def power_history(
    days: Sequence[DaySummary], datasheet: Datasheet | None, rules: Rules, by_sensors: bool = True
) -> list[PowerDay]:
    """The performance of each day's best sweeps: by the sensors where there are any, or by the curve."""
    if not days:
        return []
    series = PowerSeries(History(days), datasheet, rules.baseline_days)
    columns = (column.tolist() for column in _daily(series, by_sensors))
    return [
        PowerDay(date.fromordinal(day), value, value * series.plate.pmp)
        for day, value in zip(*columns, strict=True)
    ]
