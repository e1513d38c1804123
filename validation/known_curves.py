"""The five-parameter fit on curves whose best fit, or whose true parameters, are known."""

import csv
import json
from collections.abc import Sequence

import numpy as np
from pvlib.ivtools.sde import fit_sandia_simple

from fitting import Curve, FitResult, FitSettings
from fitting.kernels.layout import BOLTZMANN
from fitting.records import Array
from fitting.solving.unscreened import fit_unscreened
from validation.datasets import curves, data_path
from validation.markdown import table

ORDER = 20
LOWEST_RMSE = {"RTFrance": 7.7301e-4, "Photowatt25": 2.0530e-3, "Sharp-ND-R250A5": 7.6425e-3}
NOISY_CASES = ("3a", "3b", "3c", "3d")
PARAMETERS = ("Iph", "I0", "a", "Rs", "Rsh")
RAW = FitSettings("five-parameter", raw=True)


def classic_fit(name: str) -> FitResult:
    return fit_unscreened(curves(f"classic/{name}.csv"), None, RAW)[0]


def ivcurves(case: str) -> tuple[list[Curve], Array]:
    """The curves, and a row of true `PARAMETERS` for each."""
    entries = json.loads(data_path(f"ivcurves/case{case}.json").read_bytes())["IV Curves"]
    with data_path(f"ivcurves/case{case}.csv").open(encoding="utf-8-sig") as stream:
        rows = {int(row["Index"]): row for row in csv.DictReader(stream)}
    sweeps, truth = [], []
    for entry in entries:
        row = {name: float(value) for name, value in rows[entry["Index"] if len(rows) > 1 else 1].items()}
        a = row["n"] * row["cells_in_series"] * BOLTZMANN * float(entry["Temperature"])
        truth.append(
            (
                row["photocurrent"],
                row["saturation_current"],
                a,
                row["resistance_series"],
                row["resistance_shunt"],
            )
        )
        sweeps.append(Curve(np.array(entry["Voltages"], float), np.array(entry["Currents"], float)))
    return sweeps, np.array(truth)


def _ours(sweeps: Sequence[Curve], settings: FitSettings) -> Array:
    diodes = [result.diode for result in fit_unscreened(sweeps, None, settings)]
    return np.array(
        [(d.photocurrent, d.saturation_current, d.a, d.rs, d.rsh) if d else [np.inf] * 5 for d in diodes]
    )


def _pvlib(sweeps: Sequence[Curve]) -> Array:
    fits = np.array([fit_sandia_simple(sweep.voltage, sweep.current) for sweep in sweeps])
    return fits[:, [0, 1, 4, 2, 3]]


def relative_errors(case: str, settings: FitSettings | None = RAW) -> Array:
    """A row for each curve; infinite where there is no result. Without settings, pvlib's are given."""
    sweeps, truth = ivcurves(case)
    return np.abs((_ours(sweeps, settings) if settings else _pvlib(sweeps)) / truth - 1)


def section() -> str:
    classic = [
        (name, f"{lowest:.4e}", f"{classic_fit(name).rmse:.4e}") for name, lowest in LOWEST_RMSE.items()
    ]
    exact = [
        (case, label, *(f"{error:.0e}" for error in relative_errors(case, settings).max(axis=0)))
        for case in ("1", "2")
        for label, settings in (("raw", RAW), ("prepared", FitSettings("five-parameter")))
    ]
    noisy = []
    for case in NOISY_CASES:
        for label, settings in (("`five-parameter`, raw", RAW), ("pvlib `fit_sandia_simple`", None)):
            errors = relative_errors(case, settings)
            solved = f"{np.isfinite(errors[:, 0]).sum()} of {len(errors)}"
            noisy.append(
                (case, label, solved, *(f"{100 * error:.3g}" for error in np.median(errors, axis=0)))
            )
    return f"""## Curves with known answers

Three curves from the literature (ShuhuaGao/rePVest, MIT; the first two measured by Easwarakhanthan et al.,
1986), fitted with `five-parameter` on the raw points. The RMSE is that of the current, in A.

{table(("Curve", "Lowest known RMSE", "Found"), classic)}

The simulated curves of cwhanse/ivcurves (Cliff Hansen and contributors, BSD-3). Cases 1 and 2 are exact, and
the table has the largest relative error among each case's 32 curves. Preparation averages
neighbouring points, which costs an exact curve a little.

{table(("Case", "Points", *PARAMETERS), exact)}

Case 3 has correlated noise. The table has the median error in per cent; a curve without a result counts as
an infinite error.

{table(("Case", "Method", "Results", *PARAMETERS), noisy)}
"""
