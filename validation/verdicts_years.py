"""Loggers: false alarms in healthy years, the time to see a jump, and how often the intervals hold."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from statistics import fmean, median

import numpy as np

from fitting import Calibration
from fitting.verdicts import (
    Assessment,
    DaySummary,
    Observation,
    Prior,
    Rules,
    State,
    Thresholds,
    assess,
    compare_siblings,
    pool_priors,
)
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

ORDER = 60
# The method was tuned on seeds below 1000.
SEEDS = range(1000, 1100)
MODULES = 10
JUMP = 0.2
SUNNY_DAYS = 7
CHECKS = 6
RULES = Rules()
AGEING_RULES = Rules(Thresholds(watch=RULES.thresholds.ageing))


@dataclass
class Score:
    """`alarms` counts the healthy modules that ever reached a state, by (method, state)."""

    modules: int = 0
    sweeps: int = 0
    alarms: Counter[tuple[str, State]] = field(default_factory=Counter)
    # Sunny days until `watch`, or None if seven were not enough.
    delays: list[int | None] = field(default_factory=list)
    covered: dict[str, list[bool]] = field(default_factory=lambda: {"healthy": [], "jump": [], "rate": []})
    half_widths: list[float] = field(default_factory=list)
    # Over the checks of healthy modules.
    findings: Counter[str] = field(default_factory=Counter)
    checks: int = 0
    trends: Counter[str] = field(default_factory=Counter)

    @property
    def jumps_seen(self) -> float:
        return fmean(delay is not None for delay in self.delays)

    def cover(self, kind: str, verdict: Assessment, truth: float) -> None:
        if verdict.baseline and verdict.delta_rs_low is not None and verdict.delta_rs_high is not None:
            self.covered[kind].append(verdict.delta_rs_low <= truth <= verdict.delta_rs_high)
            self.half_widths.append((verdict.delta_rs_high - verdict.delta_rs_low) / 2 / verdict.baseline.rs)


def score_years(seeds: range, modules: int = MODULES) -> Score:
    score = Score()
    for seed in seeds:
        _score_plant(Plant(seed), modules, score)
    return score


def _score_plant(plant: Plant, count: int, score: Score) -> None:
    sheet, rng = plant.datasheet, np.random.default_rng([plant.seed, 2])
    modules = [plant.logged_module(number) for number in range(count)]
    sweeps = [module.sweeps() for module in modules]
    calibrated = calibrations(map(first_days, sweeps), sheet)
    observed = [observe(own, sheet, calibration) for own, calibration in zip(sweeps, calibrated, strict=True)]
    years = [summarise(observations, sheet) for observations in observed]
    prior = pool_priors([own for days in years if (own := assess(days, sheet, RULES).own_prior)])

    for module, calibration, observations, days in zip(modules, calibrated, observed, years, strict=True):
        score.modules += 1
        score.sweeps += len(observations)
        verdict = assess(days, sheet, RULES, prior)
        score.alarms["verdict", State.WATCH] += _ever_flagged(verdict, days)
        score.alarms["verdict", State.AGEING] += _ever_flagged(assess(days, sheet, AGEING_RULES, prior), days)
        _score_plain_means(observations, score)
        if (
            (trend := verdict.trend)
            and trend.ohm_per_year_low is not None
            and trend.ohm_per_year_high is not None
        ):
            score.covered["rate"].append(trend.ohm_per_year_low <= 0 <= trend.ohm_per_year_high)
        score.trends[trend.kind if trend else "none"] += 1
        if verdict.baseline:
            candidates = [day for day in plant.sunny_days[:-SUNNY_DAYS] if day > verdict.baseline.end]
            rise = JUMP * module.module.rs_at(verdict.baseline.irradiance, verdict.baseline.temperature)
            _score_jump(
                module, calibration, days, prior, candidates[rng.integers(len(candidates))], rise, score
            )

    for place in rng.integers(len(plant.sunny_days) // 8, len(plant.sunny_days), CHECKS):
        today = plant.sunny_days[place]
        so_far = [assess([day for day in days if day.day <= today], sheet, RULES, prior) for days in years]
        for verdict in compare_siblings(so_far):
            score.cover("healthy", verdict, 0.0)
            score.checks += 1
            score.findings.update(finding.name for finding in verdict.findings)


def _ever_flagged(verdict: Assessment, days: list[DaySummary]) -> bool:
    """A module that was never flagged has been `ok` since its first usable day after the baseline."""
    if verdict.baseline is None or verdict.state is State.LEARNING:
        return False
    first = min(day.day for day in days if day.rs is not None and day.day > verdict.baseline.end)
    return (verdict.state, verdict.since) != (State.OK, first)


def _score_plain_means(observations: list[Observation], score: Score) -> None:
    """The mean Rs of each week against that of the first fortnight, with and without screening."""
    bright = [seen for seen in observations if seen.fit.rs and (seen.fit.irradiance or 0) >= 700]
    for method, chosen in (("plain", bright), ("screened", [seen for seen in bright if seen.fit.accepted])):
        if not chosen:
            continue
        day = np.array([day_of(seen.time).toordinal() for seen in chosen])
        rs = np.array([seen.fit.rs for seen in chosen])
        later = day >= day[0] + RULES.baseline_days
        weeks = (rs[later & (day <= end) & (day > end - RULES.recent_days)] for end in np.unique(day[later]))
        rise = 100 * (max((week.mean() for week in weeks), default=0) / rs[~later].mean() - 1)
        score.alarms[method, State.WATCH] += bool(rise > RULES.thresholds.watch)
        score.alarms[method, State.AGEING] += bool(rise > RULES.thresholds.ageing)


def _score_jump(
    module: LoggedModule,
    calibration: Calibration | None,
    healthy: list[DaySummary],
    prior: Prior | None,
    start: date,
    rise: float,
    score: Score,
) -> None:
    sheet = module.plant.datasheet
    sunny = [day for day in module.plant.sunny_days if day >= start][:SUNNY_DAYS]
    before = [day for day in healthy if day.day < start]
    after = summarise(observe(module.sweeps(start, sunny[-1], rise), sheet, calibration), sheet)
    verdicts = [assess(before + [d for d in after if d.day <= today], sheet, RULES, prior) for today in sunny]
    flagged = [verdict.state not in (State.LEARNING, State.OK) for verdict in verdicts]
    score.delays.append(flagged.index(True) + 1 if any(flagged) else None)
    score.cover("jump", verdicts[-1], rise)


def section() -> str:
    score = score_years(SEEDS)
    held = {kind: f"{100 * fmean(hits):.1f} % of {len(hits):,}" for kind, hits in score.covered.items()}
    alarms = table(
        ["Healthy modules that", "Verdicts", "Plain mean, screened", "Plain mean, unscreened"],
        (
            [
                f"Ever reach `{state}`",
                *(score.alarms[way, state] for way in ("verdict", "screened", "plain")),
            ]
            for state in (State.WATCH, State.AGEING)
        ),
    )
    delay = median(delay for delay in score.delays if delay)
    seen = f"{100 * score.jumps_seen:.1f} % (median {delay:.0f} days)"
    measures = table(
        ["Measure", "Result"],
        [
            [f"Jumps at `watch` within {SUNNY_DAYS} sunny days", seen],
            ["95 % intervals of ΔRs that hold the truth, healthy", held["healthy"]],
            ["The same after the jump", held["jump"]],
            ["Median half-width of the interval", f"{100 * median(score.half_widths):.1f} % of Rs"],
            ["Intervals of the yearly rate that hold zero", held["rate"]],
            ["Healthy years called a drift", score.trends["drift"]],
            ["Healthy years called a jump", score.trends["jump"]],
        ],
    )
    findings = [
        f"`{name}` {100 * count / score.checks:.2f} %" for name, count in score.findings.most_common()
    ]
    return f"""## Verdicts from a logger

{score.modules:,} simulated healthy module-years ({score.sweeps:,} sweeps) in {len(SEEDS)} plants, swept three
times a day. Each plant has its own two-diode module type, climate, starting day and tracer. Rs follows the
temperature (0.2 to 0.5 %/K) and the irradiance, and has an error of 0.6 to 1.8 % that lasts from day to day.
The modules meet uniform dirt of up to 6 %, dirt on one cell for days on end, winter shadows, stray shade,
cloud edges and spikes.
Every sweep goes through calibration, the fit and screening. The seeds were not used for tuning.

{alarms}

A plain mean compares each week's mean Rs above 700 W/m² with that of the first 14 days.

Each module then gains a resistor of {100 * JUMP:.0f} % of its Rs on a random day. A sunny day has a sweep
above 750 W/m², whether or not it is usable.

{measures}

Findings on a random day, when some of the modules do have dirt on them: {", ".join(findings) or "none"}.
"""
