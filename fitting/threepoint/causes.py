"""From the mean of many readings to the likeliest cause, and the change of each parameter under it."""

from dataclasses import dataclass

import numpy as np

from fitting.records import Array
from fitting.threepoint.direct import Column
from fitting.threepoint.model import Model
from fitting.threepoint.physics import PARAMETERS

Z95 = 1.96
HARM = {"current": -1, "voltage": -1, "rs": 1, "shunt": 1}
# Errors that no averaging removes, as standard deviations: of the irradiance sensor, of the voltage (1 K of
# the thermometer), and of the curve's bend. The instrument that takes the readings may differ from the
# tracer, which adds to them until readings from the baseline's days have shown by how much.
_IRRADIANCE_ERROR, _VOLTAGE_ERROR, _BEND_ERROR = 0.02, 0.0033, 0.012
_INSTRUMENT_ERROR = 0.004
# In χ²: what a second fault (dirt) costs an explanation, and the lead that rules another one out.
_SECOND_FAULT, _CLEAR_LEAD = 4.0, 6.0


@dataclass(frozen=True, slots=True)
class ParameterChange:
    """A share, as in `PARAMETERS`, with its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, slots=True, eq=False)
class Estimate:
    """Each `Column`'s mean and standard error."""

    mean: Array
    error: Array

    def change(self, column: Column) -> ParameterChange:
        value, reach = float(self.mean[column]), Z95 * float(self.error[column])
        return ParameterChange(value, value - reach, value + reach)

    def harm(self, name: str, column: Column) -> tuple[float, float]:
        """The change in its harmful direction: the least that the interval allows, and the likeliest."""
        value = HARM[name] * float(self.mean[column])
        return value - Z95 * float(self.error[column]), value


def systematic_errors(model: Model, anchored: bool) -> Array:
    """Return each `Column`'s standard error that averaging does not reduce.

    A noisy thermometer also flattens what is learnt from it, so its scatter counts.
    """
    volts = np.linalg.norm([_VOLTAGE_ERROR, 0.6 * model.scatter, 0 if anchored else _INSTRUMENT_ERROR])
    photocurrent, voc, _, rs, _ = model.typical
    errors = np.full(len(Column), _IRRADIANCE_ERROR)
    errors[[Column.VOLTAGE, Column.SHUNT_VOLTAGE, Column.NETWORK_VOLTAGE]] = volts
    errors[[Column.RS, Column.NETWORK_RS]] = volts * voc / (0.9 * photocurrent * rs)
    errors[[Column.MISFIT, Column.RS_MISFIT, Column.SHUNT_MISFIT, Column.LEAK]] = _BEND_ERROR
    return errors


def size_columns(model: Model) -> dict[str, Column]:
    """Where each cause's own size is."""
    return {
        "current": Column.CURRENT,
        "voltage": Column.VOLTAGE,
        "rs": model.rs_column,
        "shunt": Column.SHUNT,
    }


def likely_causes(model: Model, estimate: Estimate) -> tuple[str, ...]:
    """The likeliest first, then those that cannot be ruled out. Empty if nothing has clearly got worse."""
    square = (estimate.mean / estimate.error) ** 2
    # Lost voltage sharpens the knee by up to its own share if cells are lost, and rounds it if they are hot.
    beyond = max(abs(estimate.mean[Column.MISFIT]) - abs(estimate.mean[Column.VOLTAGE]), 0)
    misfits = {
        "current": square[Column.VOLTAGE] + square[Column.MISFIT],
        "voltage": (beyond / estimate.error[Column.MISFIT]) ** 2 + min(square[Column.CURRENT], _SECOND_FAULT),
        "rs": square[Column.RS_MISFIT] + min(square[Column.RS_CURRENT], _SECOND_FAULT),
        "shunt": square[Column.SHUNT_VOLTAGE] + square[Column.SHUNT_MISFIT],
    }
    worse = [name for name, column in size_columns(model).items() if estimate.harm(name, column)[0] > 0]
    # Only the bend tells a shunt from dirt.
    if "shunt" in worse and estimate.harm("shunt", Column.LEAK)[0] <= 0:
        worse.remove("shunt")
    worse.sort(key=misfits.__getitem__)
    return tuple(name for name in worse if misfits[name] <= misfits[worse[0]] + _CLEAR_LEAD)


def changes_under(
    model: Model, estimate: Estimate, causes: tuple[str, ...]
) -> dict[str, ParameterChange | None]:
    """None for a parameter whose change cannot be told apart from the likeliest cause's."""
    columns = {
        "voltage": (Column.CURRENT, Column.VOLTAGE, None, None),
        "rs": (Column.RS_CURRENT, None, model.rs_column, None),
        "shunt": (None, Column.SHUNT_VOLTAGE, None, Column.SHUNT),
    }.get(causes[0] if causes else "", (Column.CURRENT, Column.VOLTAGE, model.rs_column, Column.LEAK))
    pairs = zip(PARAMETERS, columns, strict=True)
    return {name: None if column is None else estimate.change(column) for name, column in pairs}
