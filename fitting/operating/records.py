"""The inputs and results of the analysis of operating data. Shares are fractions; unknown is None or NaN."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from numpy.typing import NDArray

Array = NDArray[Any]
Reference = Literal["siblings", "sensors", "alone"]

# In the order in which they are applied. A reading is counted under the first filter that removes it.
FILTERS = {
    "implausible": "A spike: a value far from the day's others",
    "dim": "Night, or under 20 % of the day's best light",
    "off": "The input gave no current while there was light",
    "limited": "The inverter held the power or the voltage at a limit",
    "shade": "The current disagreed with similar inputs or the sensor: shade, snow or a cloud's edge",
}


@dataclass(frozen=True, slots=True)
class Readings:
    """The readings of a group of sibling inputs, on one grid of times. NaN marks a missing value.

    `time` is the local clock as datetime64, ascending; it may be uneven and may repeat an hour. `voltage` (V)
    and `current` (A) are [input, time]. The sensors are [time]: W/m² in the modules' plane, and °C.
    """

    time: Array
    voltage: Array
    current: Array
    irradiance: Array | None = None
    module_temperature: Array | None = None
    air_temperature: Array | None = None


@dataclass(frozen=True, slots=True)
class Days:
    """Daily summaries. `day` is datetime64[D], ascending; `summary` is [input, day], of the dtype `SUMMARY`.

    A summary of zeros means that the input has no readings that day. Days may be left out.
    """

    day: Array
    summary: Array


@dataclass(frozen=True, slots=True)
class Input:
    """What is known of an input besides its readings.

    `inverter` is any label: inputs that share one fail together in an outage. `nameplate` (W at STC) and
    `baseline_rs` (Ω) are the whole input's. A new baseline begins on each of `baselines`. On the
    day `accepted` a person took the input's state for its baseline, which begins when that state did.
    """

    inverter: str = ""
    nameplate: float | None = None
    baseline_rs: float | None = None
    power_per_kelvin: float | None = None
    repairs: tuple[date, ...] = ()
    baselines: tuple[date, ...] = ()
    accepted: date | None = None


@dataclass(frozen=True, slots=True)
class Estimate:
    """A best estimate and its interval. `since` is the day on which the change began, if one is seen."""

    value: float
    low: float
    high: float
    since: date | None = None

    def times(self, factor: float) -> "Estimate":
        """Convert to another unit by a positive factor."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor, self.since)


@dataclass(frozen=True, slots=True)
class InputObservation:
    """What an input's readings show as of a day. A positive loss is bad; None means that nothing could show.

    The causes are changes since the baseline, measured against `reference`. `resistance_loss` is ΔRs as a
    share of the power at peak current, `delta_rs` is the same in Ω of the whole input, and `rs_rise` as a
    share of `baseline_rs`. `power_rate` is a share a year, negative for a loss; it needs 15 months, and
    without an irradiance sensor it is against the siblings. `measured` is the last day
    with usable readings, and `energy_lost` is in Wh since the present loss began. From `silent_since` on,
    it has given nothing usable though its siblings have, or its inverter is out. Its figures are from before.
    """

    had_current: bool
    reference: Reference | None = None
    baseline: tuple[date, date] | None = None
    measured: date | None = None
    peak_current: float | None = None
    peak_voltage: float | None = None
    dead_since: date | None = None
    resistance_loss: Estimate | None = None
    delta_rs: Estimate | None = None
    rs_rise: Estimate | None = None
    baseline_rs: float | None = None
    voltage_loss: Estimate | None = None
    current_loss: Estimate | None = None
    loss_against_past: Estimate | None = None
    loss_against_siblings: Estimate | None = None
    loss_against_nameplate: Estimate | None = None
    power_rate: Estimate | None = None
    energy_lost: float = 0.0
    silent_since: date | None = None


@dataclass(frozen=True, slots=True)
class Outage:
    """Days on which all inputs of an inverter gave no current in sunshine, or its logger gave no readings.

    Of the kind `inputs`, only those at these places gave nothing usable, while their siblings did.
    """

    kind: Literal["inverter", "logger", "inputs"]
    inverter: str
    first: date
    last: date
    ongoing: bool
    inputs: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class SensorChange:
    """A sensor that drifted or was moved. `change` is a share of the irradiance, or kelvin."""

    sensor: Literal["irradiance", "temperature"]
    change: Estimate


@dataclass(frozen=True, slots=True)
class Series:
    """Values for charts, each [input, day] and NaN where a day shows nothing.

    `power`, `voltage` and `current` are changes since the baseline, negative for a loss; a dead day's power
    is -1. `delta_rs` (Ω) is smoothed over a month. `light` is the day's highest current as a share of the
    peak current, and `irradiance` the day's highest in W/m².
    """

    day: Array
    power: Array
    voltage: Array
    current: Array
    delta_rs: Array
    light: Array
    irradiance: Array


@dataclass(frozen=True, slots=True)
class Past:
    """All that later calls of `observe` need of the days before `until`, in a few kilobytes an input."""

    until: date
    packed: bytes


@dataclass(frozen=True, slots=True)
class GroupObservation:
    """The observations of a group, with `inputs` in the order given. `sunny` are the days of good light."""

    inputs: tuple[InputObservation, ...]
    outages: tuple[Outage, ...]
    sensors: tuple[SensorChange, ...]
    series: Series
    sunny: Array
    past: Past | None
