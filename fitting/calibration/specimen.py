"""Learning a specimen's own ideality factor and STC values from its whole sweeps."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, islice
from statistics import median

import numpy as np

from fitting.calibration.sensors import Observations, specimen_values
from fitting.engine.chain import fit_curves
from fitting.kernels.diode import solve_voltage
from fitting.kernels.layout import BOLTZMANN, T0
from fitting.kernels.methods import temperature_from
from fitting.records import ENOUGH_SWEEPS, Calibration, Curve, Datasheet, FitResult, FitSettings
from fitting.single_diode.datasheets import reference_for
from fitting.single_diode.model import as_model
from fitting.single_diode.technology import ideality_range
from fitting.solving.unscreened import DEFAULTS

# Voc/a at STC of anything that is a diode: 10 for a poor thin film, 35 for a heterojunction cell.
_KNEE_SHARPNESS = (6, 60)


def _observe(curves: Sequence[Curve], results: Iterable[FitResult]) -> Observations:
    rows = []
    for curve, result in zip(curves, results, strict=True):
        if (
            result.accepted
            and not result.steps
            and result.temperature is not None
            and (diode := result.diode)
        ):
            voc = solve_voltage(as_model(diode), 0.0)[0]
            isc = diode.photocurrent / (1 + diode.rs * diode.shunt_conductance)
            if _KNEE_SHARPNESS[0] < voc / diode.a < _KNEE_SHARPNESS[1]:
                sensors = (curve.irradiance, curve.temperature)
                rows.append((diode.photocurrent, isc, voc, diode.a, result.temperature, *sensors))
    table = np.array(rows, dtype=np.float64).reshape(-1, len(Observations._fields))
    # In one fixed order, so that not even the rounding of a sum depends on the order given.
    return Observations(*table[np.lexsort(table.T)].T)


def calibrate(
    curves: Sequence[Curve], datasheet: Datasheet, min_irradiance: float = DEFAULTS.min_irradiance
) -> Calibration | None:
    """Calibrate one module on its whole, well-shaped sweeps from `min_irradiance` (W/m²), in any order.

        A = median of a / (Ns·k·T/q), over five-parameter fits

    A is at most what the technology allows. Isc (A), Voc (V), α (A/K) and β (V/K) at STC come from
    regression on the sensors, but only where those agree with the sweeps. The values are rounded, so that
    one more sweep seldom changes them. Returns None if no sweep qualifies.

    Source: Kalliojärvi (2024), appendix, which derives a module's STC values from sweeps near STC.
    """
    return calibrate_each([curves], datasheet, min_irradiance)[0]


def calibrate_each(
    modules: Sequence[Sequence[Curve]], datasheet: Datasheet, min_irradiance: float = DEFAULTS.min_irradiance
) -> list[Calibration | None]:
    """`calibrate` for several modules of one type, whose sweeps are fitted in one batch."""
    settings = FitSettings(method="five-parameter", min_irradiance=min_irradiance)
    results = iter(fit_curves([curve for own in modules for curve in own], datasheet, settings))
    return [_calibration(_observe(own, islice(results, len(own))), datasheet) for own in modules]


def _calibration(seen: Observations, datasheet: Datasheet) -> Calibration | None:
    if not seen.a.size:
        return None
    specimen = specimen_values(seen, datasheet)
    reference = reference_for(datasheet, Calibration(1.0, 0, *specimen))
    cell_volts = datasheet.cells_in_series * BOLTZMANN
    sweeps = list(zip(seen.a.tolist(), seen.photocurrent.tolist(), seen.voc.tolist(), strict=True))
    ideality = median(a for a, _, _ in sweeps) / (cell_volts * T0)
    # The ideality factor needs the temperature, which depends a little on the ideality factor.
    for _ in range(3):
        reference = reference._replace(ideality=ideality)
        ideality = median(a / temperature_from(reference, *point) for a, *point in sweeps) / cell_volts
    # A worn module's round knee reads as a high ideality factor, which would hide its series resistance.
    ideality = min(ideality, ideality_range(datasheet)[1])
    decimals = 2 - math.floor(math.log10(ideality / 0.7))  # Steps of 0.01 for the usual 0.7 to 7.
    return Calibration(round(ideality, decimals), seen.a.size, *specimen)


def full_sun(curves: Sequence[Curve]) -> Calibration | None:
    """For a module with no datasheet: its brightest sweeps' current as `isc`, which tells the dim ones."""
    currents = [np.extract(np.abs(curve.current) < 1e9, curve.current) / curve.parallel for curve in curves]
    # Neither a spike nor one odd sweep may set it.
    tops = [np.sort(current)[-1 - current.size // 20] for current in currents if current.size]
    if not tops or (bright := float(np.quantile(tops, 0.97, method="nearest"))) <= 0:
        return None
    return Calibration(1.0, len(tops), isc=float(f"{2 ** (round(12 * math.log2(bright)) / 12):.3g}"))


def _middle(votes: list[tuple[float | None, int]]) -> float | None:
    """The weighted median, which is one of the values; None if most of the weight has no value."""
    known = sorted((value, weight) for value, weight in votes if value is not None)
    passed = list(accumulate(weight for _, weight in known))
    if not known or 2 * passed[-1] <= sum(weight for _, weight in votes):
        return None
    return known[bisect_right(passed, (passed[-1] - 1) // 2)][0]


def pool_calibrations(calibrations: Iterable[Calibration | None]) -> Calibration | None:
    """Return the median of each value over several modules of one type, or None if none is calibrated.

    A module weighs as much as its sweeps, up to ten, so that one much-measured module does not decide.
    """
    known = Counter(filter(None, calibrations))
    weights = [count * min(max(calibration.sweeps, 1), ENOUGH_SWEEPS) for calibration, count in known.items()]
    ideality, *specimen = (
        _middle(
            [(getattr(calibration, name), weight) for calibration, weight in zip(known, weights, strict=True)]
        )
        for name in ("ideality", "isc", "voc", "alpha_isc", "beta_voc")
    )
    if ideality is None:
        return None
    return Calibration(
        ideality, sum(calibration.sweeps * count for calibration, count in known.items()), *specimen
    )


def choose_calibration(own: Calibration | None, pooled: Calibration | None) -> Calibration | None:
    """Return a module's own calibration; or its type's, if it has under ten sweeps and the type has more."""
    if own is None or (pooled and own.sweeps < min(ENOUGH_SWEEPS, pooled.sweeps)):
        return pooled
    return own
