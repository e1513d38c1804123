"""The modes of the `fit` command. Each takes sweeps and yields (sweep, result)."""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import fitting
from fitting import Calibration, Curve, Datasheet, FitResult, FitSettings
from pvportal.offline import output
from pvportal.offline.progress import Progress
from pvportal.readers import RawSweep

BATCH = 512

Fitted = Iterator[tuple[RawSweep, FitResult]]
Line = Callable[[RawSweep, FitResult], str]


class Tally:
    """Counts the sweeps and unreadable files, and shows the progress."""

    def __init__(self) -> None:
        self.read = self.fitted = self.unreadable = 0
        self.progress = Progress(lambda: f"Sweeps: {self.read:,} read, {self.fitted:,} fitted")

    def warn(self, text: str) -> None:
        with self.progress.hidden():
            print(text, file=sys.stderr)

    def count(self, results: list[FitResult]) -> list[FitResult]:
        self.fitted += len(results)
        return results


def _curve(sweep: RawSweep, options: argparse.Namespace) -> Curve:
    series, parallel = options.series or sweep.series or 1, options.parallel or sweep.parallel or 1
    return Curve(sweep.voltage, sweep.current, series, parallel, sweep.irradiance, sweep.temperature)


def fit_as_read(
    sweeps: Iterator[RawSweep],
    datasheet: Datasheet | None,
    settings: FitSettings,
    options: argparse.Namespace,
    tally: Tally,
) -> Fitted:
    while batch := list(islice(sweeps, BATCH)):
        curves = [_curve(sweep, options) for sweep in batch]
        yield from zip(batch, tally.count(fitting.fit_curves(curves, datasheet, settings)), strict=True)


def fit_calibrated(
    sweeps: Iterable[RawSweep],
    datasheet: Datasheet,
    settings: FitSettings,
    options: argparse.Namespace,
    tally: Tally,
) -> Fitted:
    """Calibrate each module on its own sweeps; one with too few borrows from all of them."""
    all_sweeps = list(sweeps)
    curves: dict[str | None, list[Curve]] = defaultdict(list)
    for sweep in all_sweeps:
        curves[sweep.module].append(_curve(sweep, options))
    own: dict[str | None, Calibration | None] = {
        module: fitting.calibrate(group, datasheet, settings.min_irradiance)
        for module, group in curves.items()
    }
    pooled = fitting.pool_calibrations(own.values())
    results = {}
    for module, group in curves.items():
        calibration = fitting.choose_calibration(own[module], pooled)
        tally.warn(output.describe_calibration(module, calibration, borrowed=calibration != own[module]))
        results[module] = iter(tally.count(fitting.fit_curves(group, datasheet, settings, calibration)))
    return ((sweep, next(results[sweep.module])) for sweep in all_sweeps)


def fit_without_datasheet(
    sweeps: Iterable[RawSweep], settings: FitSettings, options: argparse.Namespace, tally: Tally
) -> Fitted:
    """Estimate irradiance from each module's brightest sweeps. Undated sweeps are not grouped by module."""
    # Imported here, so that a mistake in the options is reported before the compiler loads.
    from fitting.calibration.specimen import full_sun

    all_sweeps = list(sweeps)
    keys = [(sweep.module or sweep.file) if sweep.time else None for sweep in all_sweeps]
    curves: dict[str | None, list[Curve]] = defaultdict(list)
    for key, sweep in zip(keys, all_sweeps, strict=True):
        curves[key].append(_curve(sweep, options))
    results = {
        key: iter(tally.count(fitting.fit_curves(group, None, settings, full_sun(group) if key else None)))
        for key, group in curves.items()
    }
    return ((sweep, next(results[key])) for key, sweep in zip(keys, all_sweeps, strict=True))


def judge_three_points(
    sweeps: Iterable[RawSweep],
    datasheet: Datasheet | None,
    settings: FitSettings,
    options: argparse.Namespace,
    tally: Tally,
) -> tuple[Fitted, Line]:
    """Return the results, and a function that writes one as JSON with this method's extra fields."""
    # Imported here, so that the other methods start no later for it.
    from pvportal.offline.three_points import judge

    all_sweeps = list(sweeps)
    judged = judge(
        all_sweeps, [_curve(sweep, options) for sweep in all_sweeps], datasheet, settings, tally.warn
    )
    own: dict[int, dict[str, Any]] = {
        id(s): fields for s, (_, fields) in zip(all_sweeps, judged, strict=True)
    }

    def json_line(sweep: RawSweep, result: FitResult) -> str:
        return output.json_line(sweep, result, **own[id(sweep)])

    return zip(all_sweeps, (result for result, _ in judged), strict=True), json_line
