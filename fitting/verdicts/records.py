"""What goes into a verdict and what comes out. Resistances are per module, cable excluded."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from fitting.records import Diode, FitResult


class State(StrEnum):
    """In order of severity."""

    LEARNING = "learning"
    OK = "ok"
    WATCH = "watch"
    AGEING = "ageing"
    SEVERE = "severe"


class ThresholdUnit(StrEnum):
    PERCENT = "percent"
    OHM = "ohm"
    POWER = "power"


@dataclass(frozen=True, slots=True)
class Thresholds:
    """The rise in Rs that enters each state: in % of the baseline Rs, in Ω, or in % of power at STC."""

    watch: float = 10.0
    ageing: float = 25.0
    severe: float = 75.0
    unit: ThresholdUnit = ThresholdUnit.PERCENT


@dataclass(frozen=True, slots=True)
class Rules:
    """The baseline is `baseline_days` from the first counting sweep, unless its dates are given.

    "Now" is the `recent_days` up to the latest counting sweep.
    """

    thresholds: Thresholds = Thresholds()
    baseline_days: int = 14
    recent_days: int = 7
    baseline_start: date | None = None
    baseline_end: date | None = None


@dataclass(frozen=True, slots=True)
class Observation:
    """One fitted sweep. `time` is in POSIX seconds; `cable_resistance` is one module's share of the cable."""

    time: float
    fit: FitResult
    series: int = 1
    parallel: int = 1
    cable_resistance: float = 0.0
    measured_irradiance: float | None = None
    measured_temperature: float | None = None


@dataclass(frozen=True, slots=True)
class Finding:
    """A deviation of the curve, in plain words. `name` is one of `FINDINGS`."""

    name: str
    title: str
    evidence: str
    causes: str
    next_check: str


FINDINGS = ("steps", "low_current", "low_voltage", "round_knee", "series_resistance", "shunt")


@dataclass(frozen=True, slots=True)
class Baseline:
    """Rs while the module was taken to be healthy, at the reference `irradiance` and `temperature`."""

    start: date
    end: date
    days: int
    sweeps: int
    rs: float
    rs_low: float
    rs_high: float
    irradiance: float
    temperature: float
    # Rs(G, T) = rs + per_kelvin·(T − temperature) + per_inverse_irradiance·(1/G − 1/irradiance)
    per_kelvin: float
    per_inverse_irradiance: float
    # Where the two coefficients came from: "own", "type" or "default".
    coefficients_from: str

    def to_reference(self, rs: float, irradiance: float, temperature: float) -> float:
        """Move an Rs measured at other conditions to the reference ones."""
        return (
            rs
            - self.per_kelvin * (temperature - self.temperature)
            - self.per_inverse_irradiance * (1 / irradiance - 1 / self.irradiance)
        )


@dataclass(frozen=True, slots=True)
class Trend:
    """`kind` is "steady", "drift" or "jump". A value that the data do not support is None."""

    kind: str
    ohm_per_year: float | None = None
    ohm_per_year_low: float | None = None
    ohm_per_year_high: float | None = None
    jump_day: date | None = None
    jump_ohm: float | None = None
    next_state: State | None = None
    next_state_day: date | None = None


@dataclass(frozen=True, slots=True)
class Loss:
    """Power lost at STC by one module since its baseline, and the watts that each parameter alone costs."""

    watts: float
    percent: float
    by_parameter: dict[str, float]
    baseline_model: Diode
    present_model: Diode


@dataclass(frozen=True, slots=True)
class Assessment:
    """One module's verdict. `delta_rs_low` and `delta_rs_high` bound a 95 % interval."""

    state: State
    since: date | None = None
    last_day: date | None = None
    baseline: Baseline | None = None
    # Rs now, at the baseline's reference conditions.
    rs: float | None = None
    delta_rs: float | None = None
    delta_rs_low: float | None = None
    delta_rs_high: float | None = None
    # The rise in Ω that enters watch, ageing and severe.
    thresholds_ohm: tuple[float, float, float] | None = None
    findings: tuple[Finding, ...] = ()
    # What cannot be known from these data, in plain words.
    caveats: tuple[str, ...] = ()
    trend: Trend | None = None
    loss: Loss | None = None
    # Name to value now, and at the baseline.
    indicators: tuple[tuple[str, float | None, float | None], ...] = ()
