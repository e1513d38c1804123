"""The fit against scipy over pvlib, and against pvlib's explicit fit: `python -m benchmarks.fit`."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from pvlib.ivtools.sde import fit_sandia_simple

from benchmarks.peer import scipy_fit
from fitting import Curve, Datasheet, FitSettings, fit_curves
from fitting.unscreened import fit_unscreened
from validation import datasets
from validation.markdown import table

PEER_SWEEPS = 300


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several runs, so that a first run's compiling or loading does not count."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def spread(curves: Sequence[Curve]) -> Sequence[Curve]:
    """A sample from all over a data set, small enough for the slow peer."""
    return [curves[k] for k in np.linspace(0, len(curves) - 1, min(PEER_SWEEPS, len(curves)), dtype=int)]


def scipy_seconds(curves: Sequence[Curve], sheet: Datasheet) -> float:
    """The peer's time for one sweep."""
    return best_seconds(lambda: [scipy_fit(c.voltage, c.current, sheet) for c in curves], 2) / len(curves)


def _sandia_simple(curves: Sequence[Curve]) -> None:
    for curve in curves:
        with suppress(RuntimeError, ValueError), np.errstate(all="ignore"):
            fit_sandia_simple(curve.voltage, curve.current)


def _rows(name: str) -> list[tuple[str, ...]]:
    sheet, everything = datasets.datasheet(f"{name}/datasheet.json"), datasets.curves(f"{name}/sweeps.zip")
    counting = [c for c, fit in zip(everything, fit_curves(everything, sheet), strict=True) if fit.accepted]
    curves, raw = spread(counting), FitSettings(raw=True)
    ours = np.array([result.rs for result in fit_unscreened(curves, sheet, raw)], float)
    difference = np.abs(ours - [scipy_fit(curve.voltage, curve.current, sheet) for curve in curves]).max()
    peer = scipy_seconds(curves, sheet)
    ways: dict[str, Callable[[], object]] = {
        "pvlib `fit_sandia_simple`": partial(_sandia_simple, curves),
        "The fit alone, on the same raw points": partial(fit_unscreened, curves, sheet, raw),
        "Preparation and fit": partial(fit_unscreened, curves, sheet),
        "Preparation, fit, screening and performance": partial(fit_curves, curves, sheet),
    }
    seconds = {"scipy `least_squares` over pvlib": peer}
    seconds |= {label: best_seconds(work, 15) / len(curves) for label, work in ways.items()}
    points = np.mean([curve.voltage.size for curve in curves])
    print(f"{name}: {len(curves)} sweeps of {points:.0f} points; Rs is the peer's to {difference:.0e} Ω.")
    return [(name, label, f"{1e6 * each:,.0f}", f"{peer / each:.0f}") for label, each in seconds.items()]


def main() -> None:
    rows = _rows("sandia") + _rows("sdle")
    print("\n" + table(("Data", "Way", "µs a sweep", "Times scipy"), rows))


if __name__ == "__main__":
    main()
