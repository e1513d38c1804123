"""The first network: the healthy module's five parameters at any irradiance and temperature."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import fitting
from fitting.records import Array, Curve, Datasheet, FitSettings
from fitting.robust import robust_std
from fitting.threepoint.network import Network, train_network
from fitting.threepoint.physics import Diodes
from fitting.verdicts.rules_of_thumb import open_circuit_voltage

FEWEST_SWEEPS = 30
MOST_SWEEPS = 600
_HIDDEN_UNITS = 20
_CURRENT_TOLERANCE = 0.025
_USUAL_ALPHA = 0.0005
_HOTTEST, _LEAST_TEMPERATURE_RANGE, _LEAST_IRRADIANCE_RANGE = 90.0, 5.0, 0.05
# Shares of Voc: what a kelvin may cost, and the scatter that about 3 K of sensor error would leave.
_VOC_PER_KELVIN, _MOST_VOC_SCATTER = (-0.007, -0.0012), 0.01


class CannotTrain(ValueError):
    """The sweeps are too few or too poor to train on. The message says what is missing."""


class Examples(NamedTuple):
    """Healthy sweeps, with a row of `Diodes` and the RMSE of each. `scatter` is Voc's, as a share of it."""

    curves: list[Curve]
    rows: Array
    rmse: Array
    irradiance: Array
    temperature: Array
    scatter: float


def require_enough(found: int, what: str) -> None:
    if found < FEWEST_SWEEPS:
        raise CannotTrain(f"Training needs {FEWEST_SWEEPS} {what}, and has {found}.")


def select_healthy_sweeps(
    curves: Sequence[Curve], datasheet: Datasheet | None, min_irradiance: float
) -> Examples:
    """Select the whole, well-shaped sweeps that agree with their sensors and with each other."""
    require_enough(len(curves), "whole sweeps of the healthy module")
    sensed = [c for c in curves if np.isfinite(np.array([c.irradiance, c.temperature], float)).all()]
    require_enough(len(sensed), "sweeps with both irradiance and module temperature")
    results = fitting.fit_curves(
        sensed, datasheet, FitSettings("five-parameter", min_irradiance=min_irradiance)
    )
    fitted = [
        (c, (d.photocurrent, open_circuit_voltage(d), d.a, d.rs, d.shunt_conductance, result.rmse))
        for c, result in zip(sensed, results, strict=True)
        if result.accepted and (d := result.diode)
    ]
    require_enough(len(fitted), f"whole, well-shaped sweeps from {min_irradiance:g} W/m²")
    # In an order of their own, so that the order given changes nothing.
    fitted.sort(key=lambda pair: pair[1])
    table = np.array([(*row, curve.irradiance, curve.temperature) for curve, row in fitted], float)
    models, (photocurrent, *_, rmse, irradiance, temperature) = table[:, :5], table.T
    alpha = datasheet.alpha_isc / datasheet.isc if datasheet else _USUAL_ALPHA
    kept = _agreeing_with_irradiance(photocurrent, irradiance, temperature, alpha)
    alike, scatter = _agreeing_with_temperature(models[kept], temperature[kept])
    kept = kept[alike]
    require_enough(len(kept), "sweeps whose voltage and Rs agree with the others'")
    kept = kept[:: (len(kept) - 1) // MOST_SWEEPS + 1]
    chosen = [fitted[index][0] for index in kept]
    return Examples(chosen, models[kept], rmse[kept], irradiance[kept], temperature[kept], scatter)


def _agreeing_with_irradiance(
    photocurrent: Array, irradiance: Array, temperature: Array, alpha: float
) -> np.ndarray:
    # A thermometer that reads nonsense must not get the other sensor blamed.
    yields = (
        np.maximum(irradiance, 0) * (1 + alpha * (np.clip(temperature, -20, _HOTTEST) - 25)) / photocurrent
    )
    usual = np.median(yields)
    kept = np.flatnonzero(np.abs(yields - usual) < _CURRENT_TOLERANCE * usual)
    if 2 * len(kept) < len(yields):
        raise CannotTrain(
            f"The irradiance sensor does not follow the module: it gives the current within 2.5 % for only "
            f"{len(kept)} of {len(yields)} sweeps. It must lie in the module's plane, clean and unshaded."
        )
    require_enough(len(kept), "sweeps whose current is within 2.5 % of what the sensors predict")
    if np.ptp(irradiance[kept]) < _LEAST_IRRADIANCE_RANGE * irradiance[kept].max():
        raise CannotTrain("The irradiance hardly varies. Sweep at other hours too, and check its sensor.")
    return kept


def _agreeing_with_temperature(rows: Array, temperature: Array) -> tuple[np.ndarray, float]:
    if np.median(temperature) > _HOTTEST:
        raise CannotTrain(f"The temperature is mostly above {_HOTTEST:g} °C. Check its sensor and its unit.")
    if np.ptp(temperature) < _LEAST_TEMPERATURE_RANGE:
        raise CannotTrain(
            f"The temperature varies by under {_LEAST_TEMPERATURE_RANGE:g} K. "
            "Sweep at other hours too, and check its sensor."
        )
    photocurrent, voc, a, rs, _ = rows.T
    at_equal_light = voc - np.median(a) * np.log(photocurrent / np.median(photocurrent))
    values = np.column_stack([at_equal_light / np.median(voc), rs / np.median(rs)])
    terms = np.column_stack([np.ones(len(rows)), temperature - np.median(temperature)])
    alike = np.abs(terms[:, 1]) <= 6 * robust_std(temperature) + _LEAST_TEMPERATURE_RANGE
    for _ in range(3):
        line = np.linalg.lstsq(terms[alike], values[alike], rcond=None)[0]
        residuals = values - terms @ line
        scatter = robust_std(residuals)
        alike = (np.abs(residuals - np.median(residuals, axis=0)) <= 4 * scatter + (0.002, 0.02)).all(axis=1)
    if not (_VOC_PER_KELVIN[0] < line[1, 0] < _VOC_PER_KELVIN[1] and scatter[0] < _MOST_VOC_SCATTER):
        raise CannotTrain(
            "The temperature sensor does not follow the module's voltage. It must be fixed to the back of "
            "the module, not hang in the air."
        )
    return alike, float(scatter[0])


def _conditions(irradiance: Array, temperature: Array) -> Array:
    return np.column_stack([np.log(irradiance), temperature])


def learn_healthy(examples: Examples) -> Network:
    targets = examples.rows.copy()
    targets[:, 0] /= examples.irradiance
    # Heavily penalised: from a few dozen noisy sweeps it should learn no more than the linear part.
    return train_network(
        _conditions(examples.irradiance, examples.temperature), targets, _HIDDEN_UNITS, 10.0, 100
    )


def healthy_at(network: Network, irradiance: Array, temperature: Array) -> Diodes:
    """Predict the healthy module's parameters at each irradiance (W/m²) and temperature (°C)."""
    rows = network(_conditions(irradiance, temperature))
    rows[:, 0] *= irradiance
    return Diodes.of(rows)
