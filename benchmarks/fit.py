"""The fit against scipy over pvlib, and against pvlib's explicit fit: `python -m benchmarks.fit`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from pvlib.ivtools.sde import fit_sandia_simple

from benchmarks.peer import cpu_seconds, scipy_fit, side_by_side, spread
from fitting import Curve, FitSettings, fit_curves
from fitting.solving.unscreened import fit_unscreened
from validation import datasets
from validation.markdown import table

SWEEPS, REPEATS = 300, 10


def _sandia_simple(curves: Sequence[Curve]) -> None:
    for curve in curves:
        with suppress(RuntimeError, ValueError), np.errstate(all="ignore"):
            fit_sandia_simple(curve.voltage, curve.current)


def _rows(name: str) -> list[tuple[str, ...]]:
    sheet, everything = datasets.datasheet(f"{name}/datasheet.json"), datasets.curves(f"{name}/sweeps.zip")
    counting = [c for c, fit in zip(everything, fit_curves(everything, sheet), strict=True) if fit.accepted]
    curves, raw = spread(counting, SWEEPS), FitSettings(raw=True)
    ours = np.array([result.rs for result in fit_unscreened(curves, sheet, raw)], float)
    difference = np.abs(ours - [scipy_fit(curve.voltage, curve.current, sheet) for curve in curves]).max()
    ways: dict[str, Callable[[], object]] = {
        "pvlib `fit_sandia_simple`": partial(_sandia_simple, curves),
        "The fit alone, on the same raw points": partial(fit_unscreened, curves, sheet, raw),
        "Preparation and fit": partial(fit_unscreened, curves, sheet),
        "Preparation, fit, screening and performance": partial(fit_curves, curves, sheet),
    }
    rows = []
    for label, work in ways.items():
        run = partial(cpu_seconds, lambda work=work: [work() for _ in range(REPEATS)])
        seconds, peer = side_by_side(run, curves, sheet)
        each = seconds / REPEATS / len(curves)
        rows.append((name, label, f"{1e6 * each:,.0f}", f"{1e6 * peer:,.0f}", f"{peer / each:.0f}"))
    points = np.mean([curve.voltage.size for curve in curves])
    print(f"{name}: {len(curves)} sweeps of {points:.0f} points; Rs is the peer's to {difference:.0e} Ω.")
    return rows


def main() -> None:
    rows = _rows("sandia") + _rows("sdle")
    print("\n" + table(("Data", "Way", "µs a sweep", "scipy, µs", "Times scipy"), rows))


if __name__ == "__main__":
    main()
