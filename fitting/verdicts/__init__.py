"""From fitted sweeps to verdicts, as pure functions. See docs/verdicts.md.

days = [summarise_day(day, observations, datasheet) for day, observations in by_day.items()]
verdict = assess(days, datasheet, Rules())
print(headline(verdict), next_step(verdict))
"""

from fitting.verdicts.days.summarising import summarise_day
from fitting.verdicts.days.summary import DaySummary
from fitting.verdicts.findings.catalogue import FINDINGS
from fitting.verdicts.power.translation import translate_to_stc
from fitting.verdicts.power_records import Estimate, Power
from fitting.verdicts.records import (
    Assessment,
    Attention,
    Baseline,
    Finding,
    Loss,
    Observation,
    Prior,
    Rank,
    Rules,
    Shape,
    Snapshot,
    State,
    Thresholds,
    ThresholdUnit,
    Trend,
)
from fitting.verdicts.released import assess, compare_siblings, power_history
from fitting.verdicts.resistance.planning import SweepPlan, cable_resistance, sweeps_to_detect, yearly_cost
from fitting.verdicts.resistance.priors import pool_priors
from fitting.verdicts.wording.sentences import headline, next_step

__all__ = [
    "FINDINGS",
    "Assessment",
    "Attention",
    "Baseline",
    "DaySummary",
    "Estimate",
    "Finding",
    "Loss",
    "Observation",
    "Power",
    "Prior",
    "Rank",
    "Rules",
    "Shape",
    "Snapshot",
    "State",
    "SweepPlan",
    "ThresholdUnit",
    "Thresholds",
    "Trend",
    "assess",
    "cable_resistance",
    "compare_siblings",
    "headline",
    "next_step",
    "pool_priors",
    "power_history",
    "summarise_day",
    "sweeps_to_detect",
    "translate_to_stc",
    "yearly_cost",
]
