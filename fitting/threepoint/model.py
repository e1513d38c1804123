"""One module's trained model: making it, storing it, and applying it to readings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitting.records import Array, Curve, Datasheet
from fitting.robust import robust_std
from fitting.threepoint.direct import Column, fit_directly
from fitting.threepoint.healthy import healthy_at, learn_healthy, require_enough, select_healthy_sweeps
from fitting.threepoint.learned import features, learn_changes
from fitting.threepoint.network import Network
from fitting.threepoint.physics import Diodes, Scale, healthy_peak, maximum_power
from fitting.threepoint.readings import Readings, Refused, shape_faults, three_points, with_resistor

TRIAL_RISE = 0.7
_READINGS_A_DAY = 20
# Of the healthy Voc and photocurrent.
_PLAUSIBLE_VOLTAGE, _PLAUSIBLE_CURRENT = (0.42, 0.97), (0.48, 1.2)


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    """`irradiance` and `temperature` hold the lowest, the typical and the highest that it was trained on."""

    first: Network
    second: Network
    sweeps: int
    irradiance: Sequence[float]
    temperature: Sequence[float]
    # The healthy `Diodes` at the typical conditions.
    typical: Sequence[float]
    # How far Voc strays from what the sensors predict, as a share of it.
    scatter: float
    # What each `Column` reads on the healthy sweeps' own points: the single-diode model's error.
    zero: Sequence[float] = (0.0,) * len(Column)
    # One reading's standard deviation in each `Column`.
    noise: Sequence[float] = (0.0,) * len(Column)
    # The error of a day's mean Rs in the trial, as a share of Rs: the direct fit's, then the networks'.
    trial: Sequence[float] = (0.0, 0.0)

    @property
    def scale(self) -> Scale:
        return _scale(self.typical)

    @property
    def rs_column(self) -> Column:
        """That of the method that did better in the trial."""
        return Column.RS if self.trial[0] <= self.trial[1] else Column.NETWORK_RS

    @property
    def method(self) -> str:
        return "direct fit" if self.rs_column == Column.RS else "networks"

    def power(self, changes: Array) -> Array:
        """One module's maximum power (W) at the typical conditions, after each row of changes."""
        _, vmp, imp = maximum_power(Diodes.of(np.array(self.typical)), changes, self.scale)
        return (vmp * imp)[:, 0]

    def as_plain(self) -> dict[str, Any]:
        """Only numbers and lists, fit for JSON."""
        plain = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return plain | {name: [array.tolist() for array in plain[name]] for name in ("first", "second")}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Model":
        first, second = (Network(*map(np.array, plain[name])) for name in ("first", "second"))
        return replace(cls(**plain), first=first, second=second)


def _scale(typical: Sequence[float]) -> Scale:
    vmp, imp = healthy_peak(Diodes.of(np.array(typical)))
    return Scale(typical[3], (imp / vmp).item())


def train(curves: Sequence[Curve], datasheet: Datasheet | None, min_irradiance: float = 700.0) -> Model:
    """Learn from healthy whole sweeps with sensor values, in any order. Raises `CannotTrain`."""
    examples = select_healthy_sweeps(curves, datasheet, min_irradiance)
    first = learn_healthy(examples)
    irradiance, temperature = (
        np.quantile(each, [0, 0.5, 1]) for each in (examples.irradiance, examples.temperature)
    )
    typical = np.ravel(healthy_at(first, irradiance[1:2], temperature[1:2])).tolist()
    second = learn_changes(examples, first, _scale(typical))
    model = Model(
        first,
        second,
        len(examples.curves),
        irradiance.tolist(),
        temperature.tolist(),
        typical,
        examples.scatter,
    )

    def read(rise: float) -> Array:
        ohms = rise * model.scale.rs
        points = [three_points(with_resistor(c, ohms * c.series / c.parallel)) for c in examples.curves]
        values = estimate_changes(model, Readings.of(points))[0]
        values = values[np.isfinite(values[:, 0])]
        require_enough(len(values), "sweeps with points close enough together around the maximum power point")
        return values

    # The trial: measured points, which the second network has not seen, without and with a resistor.
    healthy, aged = read(0.0), read(TRIAL_RISE)
    zero, methods = robust_mean(healthy)[0], [Column.RS, Column.NETWORK_RS]
    bias = (robust_mean(aged)[0] - zero)[methods] - TRIAL_RISE
    variance = (healthy[:, methods].var(axis=0) + aged[:, methods].var(axis=0)) / 2
    trial = np.sqrt(bias**2 + variance / _READINGS_A_DAY)
    return replace(model, zero=zero.tolist(), noise=robust_std(healthy).tolist(), trial=trial.tolist())


def robust_mean(values: Array) -> tuple[Array, Array]:
    """Return each column's mean and standard error, without outlying rows, such as those under cloud."""
    judged = values[:, [Column.CURRENT, Column.VOLTAGE, Column.MISFIT]]
    near = np.abs(judged - np.median(judged, axis=0)) <= 4 * robust_std(judged) + (0.03, 0.005, 0.05)
    kept = values[near.all(axis=1)] if near.all(axis=1).sum() > 1 else values
    return kept.mean(axis=0), kept.std(axis=0) / np.sqrt(max(len(kept) - 1, 1))


def estimate_changes(model: Model, readings: Readings) -> tuple[Array, list[Refused | None]]:
    """Estimate how each reading differs from the healthy module (Guejia Burbano 2022, chapter 3).

    Returns a row of `Column`s for each reading, NaN where it is refused, and the reason for each refusal.
    """
    voltage, current, irradiance, temperature = readings
    with np.errstate(all="ignore"):
        healthy = healthy_at(model.first, irradiance, temperature)
        direct = fit_directly(readings, healthy, model.scale)
        values = np.hstack([direct, model.second(features(readings, healthy))]) - model.zero
        plausible = _within(voltage[:, 1] / healthy.voc[:, 0], _PLAUSIBLE_VOLTAGE) & _within(
            current[:, 1] / healthy.photocurrent[:, 0], _PLAUSIBLE_CURRENT
        )
    faults = {
        Refused.NO_SENSORS: np.isnan(irradiance) | np.isnan(temperature),
        Refused.IRRADIANCE: ~_within(irradiance, model.irradiance),
        Refused.TEMPERATURE: ~_within(temperature, model.temperature),
        Refused.OTHER_DEVICE: ~plausible,
        **shape_faults(readings),
    }
    faults[Refused.SHAPE] |= ~np.isfinite(values).all(axis=1)
    reasons, table = [*faults, None], np.array([*faults.values(), np.ones(len(irradiance), bool)])
    values[table[:-1].any(axis=0)] = np.nan
    return values, [reasons[first] for first in table.argmax(axis=0)]


def _within(values: Array, bounds: Sequence[float]) -> np.ndarray:
    return (values >= bounds[0]) & (values <= bounds[-1])
