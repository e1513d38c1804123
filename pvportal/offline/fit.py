"""The `fit` command: read sweeps from files, fit them and print the results."""

import argparse
import gc
import json
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import fitting
from fitting import METHODS, OBJECTIVES, Calibration, Curve, Datasheet, FitResult, FitSettings
from fitting.records import DATASHEET_METHODS, WHOLE_SWEEP
from fitting.windows import parse_window
from pvportal.offline import output
from pvportal.offline.console import run_command
from pvportal.tracers import (
    Notice,
    Problem,
    RawSweep,
    ReadOptions,
    Skipped,
    add_answer_arguments,
    answers_from,
    describe,
    read,
    read_datasheet,
    sources_from_paths,
    unknown_answers,
)

DESCRIPTION = "Fit the single-diode model to the sweeps in files, ZIPs or folders. Needs no database."
THREE_POINT = "three-point"
_BATCH = 512
_NOT_NEEDED = ("time", "module")  # A fit does without them, so their absence is no news.
_UNREADABLE, _MISUSED = 1, 2

Fitted = Iterator[tuple[RawSweep, FitResult]]
Line = Callable[[RawSweep, FitResult], str]


def _count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 10_000):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of modules")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = FitSettings()
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a tracer's file, a ZIP or a folder")
    add("--datasheet", metavar="FILE", help="the module type (JSON or .PAN); without it, five-parameter")
    add("--method", choices=(*METHODS, THREE_POINT), help=f"default: {defaults.method}")
    add("--objective", choices=OBJECTIVES, default=defaults.objective, help="default: %(default)s")
    add("--window", default=defaults.window, help="power:X, voltage:X, or L,R for X; default: %(default)s")
    add("--calibrate", action="store_true", help="first calibrate each module on its whole sweeps")
    add("--raw", action="store_true", help="fit the points as they are, without cleaning or averaging")
    add(
        "--min-irradiance",
        type=float,
        default=defaults.min_irradiance,
        metavar="W/M2",
        help="the irradiance from which Rs is read; default: %(default)g",
    )
    add("--series", type=_count, metavar="N", help="modules in series, in place of what the files say")
    add("--parallel", type=_count, metavar="N", help="strings in parallel, in place of what the files say")
    add("--json", action="store_true", help="print one JSON object a line")
    add_answer_arguments(parser)


def _warn(text: str) -> None:
    print(text, file=sys.stderr)


def _settings(options: argparse.Namespace) -> FitSettings:
    if options.method == THREE_POINT:
        if options.raw or options.objective != FitSettings().objective or options.window != WHOLE_SWEEP:
            raise ValueError(f"The {THREE_POINT} method takes no --raw, --objective or --window.")
        # Its training is a calibration already, so --calibrate adds nothing.
        return FitSettings("five-parameter", min_irradiance=options.min_irradiance)
    if not options.datasheet:
        for needed, what in (
            (options.method in DATASHEET_METHODS, f"The {options.method} method"),
            (options.calibrate, "--calibrate"),
            (not options.method and min(parse_window(options.window)[1:]) < 1, "A window"),
        ):
            if needed:
                raise ValueError(f"{what} needs --datasheet.")
    method = options.method or (FitSettings().method if options.datasheet else "five-parameter")
    return FitSettings(method, options.objective, options.window, options.raw, options.min_irradiance)


def _read_sweeps(options: argparse.Namespace, unreadable: list[Problem]) -> Iterator[RawSweep]:
    for warning in unknown_answers(dict(options.answer)):
        _warn(warning)
    for item in read(sources_from_paths(options.files), ReadOptions(answers=answers_from(options))):
        if isinstance(item, RawSweep):
            yield item
        elif isinstance(item, Notice) and item.question and item.question.key in _NOT_NEEDED:
            continue
        elif isinstance(item, Problem | Notice | Skipped):
            _warn(describe(item))
            if isinstance(item, Problem) and item.whole_file:
                unreadable.append(item)


def _curve(sweep: RawSweep, options: argparse.Namespace) -> Curve:
    series, parallel = options.series or sweep.series or 1, options.parallel or sweep.parallel or 1
    return Curve(sweep.voltage, sweep.current, series, parallel, sweep.irradiance, sweep.temperature)


def _fit_as_read(
    sweeps: Iterator[RawSweep],
    datasheet: Datasheet | None,
    settings: FitSettings,
    options: argparse.Namespace,
) -> Fitted:
    while batch := list(islice(sweeps, _BATCH)):
        curves = [_curve(sweep, options) for sweep in batch]
        yield from zip(batch, fitting.fit_curves(curves, datasheet, settings), strict=True)


def _fit_calibrated(
    sweeps: Iterable[RawSweep], datasheet: Datasheet, settings: FitSettings, options: argparse.Namespace
) -> Fitted:
    """Calibrate each module on its own sweeps; one with too few borrows from all of them."""
    everything = list(sweeps)
    curves: dict[str | None, list[Curve]] = defaultdict(list)
    for sweep in everything:
        curves[sweep.module].append(_curve(sweep, options))
    own: dict[str | None, Calibration | None] = {
        module: fitting.calibrate(group, datasheet, settings.min_irradiance)
        for module, group in curves.items()
    }
    pooled = fitting.pool_calibrations(own.values())
    results = {}
    for module, group in curves.items():
        calibration = fitting.choose_calibration(own[module], pooled)
        _warn(output.describe_calibration(module, calibration, borrowed=calibration != own[module]))
        results[module] = iter(fitting.fit_curves(group, datasheet, settings, calibration))
    return ((sweep, next(results[sweep.module])) for sweep in everything)


def _fit_without_datasheet(
    sweeps: Iterable[RawSweep], settings: FitSettings, options: argparse.Namespace
) -> Fitted:
    """A module's brightest sweeps tell which others are dim. Without times, they may be of any device."""
    # Imported here, so that a mistake in the options is told before the compiler loads.
    from fitting.calibration import full_sun

    everything = list(sweeps)
    keys = [(sweep.module or sweep.file) if sweep.time else None for sweep in everything]
    curves: dict[str | None, list[Curve]] = defaultdict(list)
    for key, sweep in zip(keys, everything, strict=True):
        curves[key].append(_curve(sweep, options))
    results = {
        key: iter(fitting.fit_curves(group, None, settings, full_sun(group) if key else None))
        for key, group in curves.items()
    }
    return ((sweep, next(results[key])) for key, sweep in zip(keys, everything, strict=True))


def _judge_three_points(
    sweeps: Iterable[RawSweep],
    datasheet: Datasheet | None,
    settings: FitSettings,
    options: argparse.Namespace,
) -> tuple[Fitted, Line]:
    """The results, and the way to write one as JSON with this method's own fields."""
    # Imported here, so that the other methods start no later for it.
    from pvportal.offline.three_points import judge

    everything = list(sweeps)
    judged = judge(everything, [_curve(sweep, options) for sweep in everything], datasheet, settings, _warn)
    own: dict[int, dict[str, Any]] = {
        id(s): fields for s, (_, fields) in zip(everything, judged, strict=True)
    }

    def json_line(sweep: RawSweep, result: FitResult) -> str:
        return json.dumps(json.loads(output.json_line(sweep, result)) | own[id(sweep)])

    return zip(everything, (result for result, _ in judged), strict=True), json_line


def _print(fitted: Fitted, as_json: bool, json_line: Line) -> int:
    """Returns the number of sweeps."""
    line = json_line if as_json else output.table_line
    total = accepted = 0
    for sweep, result in fitted:
        if not (total or as_json):
            print(output.HEADING)
        sys.stdout.write(line(sweep, result) + "\n")
        total += 1
        accepted += result.accepted
    if total and not as_json:
        print(f"Sweeps: {total}. Usable for Rs: {accepted}.")
    sys.stdout.flush()
    return total


def run(options: argparse.Namespace) -> int:
    """The exit status: 1 if a file cannot be read or there is no sweep, 2 if the options do not agree."""
    try:
        settings = _settings(options)
    except ValueError as error:
        _warn(str(error))
        return _MISUSED
    datasheet = None
    try:
        if options.datasheet:
            datasheet = read_datasheet(options.datasheet)
            fitting.datasheet_model(datasheet)
    except ValueError as error:
        _warn(f"{options.datasheet}: {error}")
        return _UNREADABLE

    unreadable: list[Problem] = []
    sweeps = _read_sweeps(options, unreadable)
    json_line: Line = output.json_line
    if options.method == THREE_POINT:
        fitted, json_line = _judge_three_points(sweeps, datasheet, settings, options)
    elif datasheet is None:
        fitted = _fit_without_datasheet(sweeps, settings, options)
    elif options.calibrate:
        fitted = _fit_calibrated(sweeps, datasheet, settings, options)
    else:
        fitted = _fit_as_read(sweeps, datasheet, settings, options)
    total = _print(fitted, options.json, json_line)
    if not (total or unreadable):
        _warn(f"No sweep was found in {', '.join(map(str, options.files))}.")
    return _UNREADABLE if unreadable or not total else 0


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="pvportal fit", description=DESCRIPTION)
    add_arguments(parser)
    try:
        return run_command(parser, run, argv)
    finally:
        # The process is about to end, and collecting numba's objects first would take a tenth of a second.
        gc.freeze()
