"""What goes into a verdict and what comes out. Resistances are per module, cable excluded."""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from fitting.records import Datasheet, Diode, FitResult
from fitting.verdicts.power_records import Estimate, Power, Shade

LOSS_LIMITS = (0.05, 0.1, 0.25)
# The day under which sweeps that have no time are summarised.
UNDATED = date.min
SWEEPS, RS_FAULT, POWER_FAULT = "sweeps", "rs", "power"


class State(StrEnum):
    """In order of severity."""

    LEARNING = "learning"
    OK = "ok"
    WATCH = "watch"
    AGEING = "ageing"
    SEVERE = "severe"


class Attention(StrEnum):
    """How urgently a module needs a person, in rising order. `unknown` means that the sweeps cannot tell."""

    NONE = "none"
    UNKNOWN = "unknown"
    WATCH = "watch"
    WARNING = "warning"
    SEVERE = "severe"

    @property
    def rank(self) -> int:
        return _RANKS[self]


_RANKS = {attention: rank for rank, attention in enumerate(Attention)}
# The attention for passing the first, second and third of a plant's limits.
LEVELS = (Attention.WATCH, Attention.WARNING, Attention.SEVERE)
BY_STATE = dict(zip((State.WATCH, State.AGEING, State.SEVERE), LEVELS, strict=True))


class Result(StrEnum):
    """The name of the decision at a site visit, in the order in which results are listed."""

    FAIL = "fail"
    UNSURE = "unsure"
    REPEAT = "repeat"
    PASS = "pass"


class Doubt(StrEnum):
    """Why a string without a proven fault is not plainly sound."""

    # Nothing could have shown: the attention is `unknown`.
    NOT_RATED = "not_rated"
    CLOUD = "cloud"
    WRONG_TYPE = "wrong_type"
    # Past a limit by the best estimate, but unproven.
    POWER = "power"
    VOLTAGE = "voltage"
    RESISTANCE = "resistance"
    DISAGREEMENT = "disagreement"
    SHORT = "short"
    NO_REFERENCE = "no_reference"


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
    """The baseline is `baseline_days` from the first usable sweep, unless its dates are given.

    "Now" is the `recent_days` up to the latest usable sweep. `loss_limits` are the proven losses of power,
    beyond what age allows, that bring watch, warning and severe. `warranty` is the loss that it allows in the
    first year from `commissioned`, and in each later one. Losses are fractions of the nameplate.
    """

    thresholds: Thresholds = Thresholds()
    baseline_days: int = 14
    recent_days: int = 7
    baseline_start: date | None = None
    baseline_end: date | None = None
    loss_limits: tuple[float, float, float] = LOSS_LIMITS
    commissioned: date | None = None
    warranty: tuple[float, float] | None = None


@dataclass(frozen=True, slots=True)
class Observation:
    """One fitted sweep. `time` is in POSIX seconds; `cable_resistance` is one module's share of the cable.

    `utc_offset` is the local clock's, in seconds. With `date_only`, the time of day is unknown.
    """

    time: float
    fit: FitResult
    series: int = 1
    parallel: int = 1
    cable_resistance: float = 0.0
    measured_irradiance: float | None = None
    measured_temperature: float | None = None
    utc_offset: float = 0.0
    date_only: bool = False


@dataclass(frozen=True, slots=True)
class Finding:
    """A deviation of the curve, in plain words. `name` is one of `FINDINGS`."""

    name: str
    title: str
    evidence: str
    causes: str
    next_check: str


@dataclass(frozen=True, slots=True)
class Fault:
    """Something that is proven past a limit, and has not since been shown gone.

    `key` is `RS_FAULT`, `POWER_FAULT`, a finding's name, or the key that another source gives it.
    """

    key: str
    attention: Attention
    since: date | None
    title: str
    evidence: str
    advice: str
    # It can overheat, so it comes before faults that only cost money.
    hazard: bool = False
    source: str = SWEEPS
    # A repair was logged after the last measurement that could show it.
    awaits_measurement: bool = False
    # Only the nameplate or the baseline shows it, and most similar strings have it too.
    shared: bool = False


@dataclass(frozen=True, slots=True)
class Sighting:
    """What a source other than sweeps shows of a string. `last_day` is None if it could show nothing yet."""

    source: str
    last_day: date | None
    faults: tuple[Fault, ...] = ()
    # Used where sweeps give none, or only an older one. `delta_rs` is in Ω per module.
    power: Power | None = None
    delta_rs: Estimate | None = None


@dataclass(frozen=True, slots=True)
class Prior:
    """How Rs is expected to behave, in fractions of the baseline Rs. The values given here are the default.

    Dimness is 1000 W/m² over the irradiance. The coefficients' errors are standard deviations, as are
    `day_error` (shared by a day's sweeps) and `sweep_error`. `modules` is how many it was learnt from.
    """

    per_kelvin: float = 0.003
    per_kelvin_error: float = 0.0015
    per_dimness: float = 0.0
    per_dimness_error: float = 0.12
    day_error: float = 0.015
    sweep_error: float = 0.015
    modules: int = 0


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
    # False without a datasheet: the reference conditions are then nominal, and not to be shown.
    conditions_known: bool = True

    def to_reference(self, rs: float, irradiance: float, temperature: float) -> float:
        """Move an Rs measured at other conditions to the reference ones."""
        if not self.conditions_known:
            return rs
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
    # The first of the days that the rate is of.
    rate_from: date | None = None


@dataclass(frozen=True, slots=True)
class Loss:
    """Power lost at STC by one module since its baseline, and the watts that each parameter alone costs."""

    watts: float
    percent: float
    by_parameter: dict[str, float]
    baseline_model: Diode
    present_model: Diode


@dataclass(frozen=True, slots=True)
class Shape:
    """The curve's shape apart from Rs, as medians over some days.

    `load` is Vmp/Imp in full sun. `leak` is the share of that current which the shunt takes, and `knee` the
    share by which the measured maximum power point lies below the fitted curve. `roundness` is a/Voc at
    45 °C, and its error a fraction of it.
    """

    load: float
    leak: float
    leak_error: float
    knee: float | None
    roundness: float
    roundness_error: float


@dataclass(frozen=True, slots=True)
class Inputs:
    """What `assess` was given. The packed days are in Base64, so that an assessment can be kept as JSON."""

    days: tuple[str, ...]
    datasheet: Datasheet | None
    rules: Rules
    prior: Prior | None


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A module's latest days, for comparison with its siblings. `rs` is at 1000 W/m² and 45 °C.

    The judgement reads only `rs`, `rs_error`, `shape` and `series`; `assess` fills in the rest.
    The tuples run in parallel, one entry for each of a few sweeps, usable or not: POSIX seconds, one
    module's Isc and Voc as measured, and the sensor values.
    """

    rs: float | None = None
    rs_error: float | None = None
    shape: Shape | None = None
    series: int = 1
    rated_current: float | None = None
    times: tuple[float, ...] = ()
    currents: tuple[float, ...] = ()
    voltages: tuple[float, ...] = ()
    irradiances: tuple[float | None, ...] = ()
    temperatures: tuple[float | None, ...] = ()
    # Some of the times are only dates.
    date_only: bool = False
    # Of a typical one of those sweeps: its performance by the curve alone, the factor in that for a voltage
    # too low for any temperature, and its fill factor.
    by_curve: float | None = None
    lost_voltage: float = 1.0
    fill_factor: float | None = None
    # A curve rated by itself takes lost voltage for heat, which costs this many times as much power.
    power_per_voltage: float = 1.26
    # The same for the baseline's days, once they are over.
    before: "Snapshot | None" = None
    # The upper end of the interval of `by_curve`.
    by_curve_high: float | None = None
    # For `compare_siblings`.
    inputs: Inputs | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Rank:
    """Place 1 has the highest Rs `of` the siblings. `percent` is the distance from their median."""

    place: int
    of: int
    percent: float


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
    # What this module's finished baseline says, for `pool_priors`.
    own_prior: Prior | None = None
    snapshot: Snapshot | None = None
    # Set by `compare_siblings` while there is no baseline to compare with.
    rank: Rank | None = None
    # Sweeps kept coming after `last_day` for longer than the recent window, but none of them counts.
    stale: bool = False
    # That of its worst fault.
    attention: Attention = Attention.UNKNOWN
    power: Power | None = None
    shade: Shade | None = None
    loss_limits: tuple[float, float, float] = LOSS_LIMITS
    # A logger's steps are new enough to be a leaf, or its best sweeps lack them. Then only their cost counts.
    steps_may_pass: bool = False
    # The most urgent first.
    faults: tuple[Fault, ...] = ()
    # Deviations of the curve that cost too little to be faults.
    remarks: tuple[Finding, ...] = ()
    doubt: Doubt | None = None
    sources: tuple[str, ...] = ()
    # The time, in POSIX seconds, of the work with which the present baseline began.
    baseline_from: float | None = None
    # No sweep has been usable for Rs since the last repair.
    awaits_sweep: bool = False

    @property
    def result(self) -> Result:
        if self.faults:
            return Result.FAIL
        if self.attention is Attention.UNKNOWN:
            return Result.REPEAT
        return Result.UNSURE if self.doubt else Result.PASS

    @property
    def fault_since(self) -> date | None:
        return min((fault.since for fault in self.faults if fault.since), default=None)

    @property
    def hazard(self) -> bool:
        return any(fault.hazard for fault in self.faults)
