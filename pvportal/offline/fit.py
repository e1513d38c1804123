"""The `fit` command: read sweeps from files, fit them and print the results."""

import argparse
import gc
import sys
from collections.abc import Iterator, Sequence
from itertools import islice, starmap

import fitting
from fitting import METHODS, OBJECTIVES, FitSettings
from fitting.records import DATASHEET_METHODS, WHOLE_SWEEP
from fitting.records.windows import parse_window
from pvportal.offline import output
from pvportal.offline.console import is_warning, run_command
from pvportal.offline.fit_modes import (
    BATCH,
    Fitted,
    Line,
    Tally,
    fit_as_read,
    fit_calibrated,
    fit_without_datasheet,
    judge_three_points,
)
from pvportal.offline.progress import Progress
from pvportal.readers import (
    Problem,
    RawReadings,
    RawSweep,
    ReadOptions,
    UnusedInputs,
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
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_EXIT_UNREADABLE, _EXIT_USAGE = 1, 2


def _module_count(text: str) -> int:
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
    add("--series", type=_module_count, metavar="N", help="modules in series, in place of what the files say")
    add(
        "--parallel",
        type=_module_count,
        metavar="N",
        help="strings in parallel, in place of what the files say",
    )
    add("--json", action="store_true", help="print one JSON object a line")
    add_answer_arguments(parser)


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


def _read_sweeps(options: argparse.Namespace, tally: Tally) -> Iterator[RawSweep]:
    for warning in unknown_answers(dict(options.answer)):
        tally.warn(warning)
    items = read(sources_from_paths(options.files), ReadOptions(answers=answers_from(options)))
    exports: set[str] = set()
    for item in UnusedInputs().filter(items):
        if isinstance(item, RawSweep):
            tally.read += 1
            yield item
        elif isinstance(item, RawReadings) and item.file not in exports:
            exports.add(item.file)
            tally.warn(f"{item.file}: this is an inverter's log, not sweeps: `ingest` analyses it")
            tally.unreadable += 1
        elif is_warning(item):
            tally.warn(describe(item))
            tally.unreadable += isinstance(item, Problem) and item.whole_file


def _print(fitted: Fitted, as_json: bool, json_line: Line, progress: Progress) -> int:
    """Print the results, and return the number of sweeps."""
    line = json_line if as_json else output.table_line
    total = accepted = 0
    while batch := list(islice(fitted, BATCH)):
        heading = [] if total or as_json else [output.HEADING]
        text = "\n".join([*heading, *starmap(line, batch), ""])
        with progress.hidden():
            sys.stdout.write(text)
        total += len(batch)
        accepted += sum(result.accepted for _, result in batch)
    if total and not as_json:
        with progress.hidden():
            print(f"Sweeps: {total}. Usable for Rs: {accepted}.")
    return total


def run(options: argparse.Namespace) -> int:
    """Return the exit status: 1 if a file cannot be read or there is no sweep, 2 for bad options."""
    try:
        settings = _settings(options)
    except ValueError as error:
        print(error, file=sys.stderr)
        return _EXIT_USAGE
    tally = Tally()
    with tally.progress:
        return _fit_files(settings, options, tally)


def _fit_files(settings: FitSettings, options: argparse.Namespace, tally: Tally) -> int:
    datasheet = None
    try:
        if options.datasheet:
            datasheet = read_datasheet(options.datasheet, tally.warn)
            fitting.datasheet_model(datasheet)
    except ValueError as error:
        tally.warn(f"{options.datasheet}: {error}")
        return _EXIT_UNREADABLE

    sweeps = _read_sweeps(options, tally)
    json_line: Line = output.json_line
    if options.method == THREE_POINT:
        fitted, json_line = judge_three_points(sweeps, datasheet, settings, options, tally)
    elif datasheet is None:
        fitted = fit_without_datasheet(sweeps, settings, options, tally)
    elif options.calibrate:
        fitted = fit_calibrated(sweeps, datasheet, settings, options, tally)
    else:
        fitted = fit_as_read(sweeps, datasheet, settings, options, tally)
    total = _print(fitted, options.json, json_line, tally.progress)
    if not (total or tally.unreadable):
        tally.warn(f"No sweep was found in {', '.join(map(str, options.files))}.")
    return _EXIT_UNREADABLE if tally.unreadable or not total else 0


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="pvportal fit", description=DESCRIPTION)
    add_arguments(parser)
    # This command makes few reference cycles, so frequent garbage collection only costs time.
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return run_command(parser, run, argv)
    finally:
        # The process is about to end, and collecting numba's objects first would take a tenth of a second.
        gc.freeze()
        gc.set_threshold(*usual)
