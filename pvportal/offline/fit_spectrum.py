"""The `fit_spectrum` command: read impedance spectra from files, check and fit them, print the results."""

import argparse
import json
import sys
from collections.abc import Sequence
from typing import Any

from fitting.impedance import SpectrumResult, analyse
from pvportal import readers
from pvportal.offline.console import is_warning, printable, run_command
from pvportal.readers import Problem, RawSpectrum

DESCRIPTION = "Check and fit the impedance spectra in files, ZIPs or folders. Needs no database."
# Field, heading, factor.
_COLUMNS = (
    ("r0", "R0 Ω", 1),
    ("r0_error", "± Ω", 1),
    ("r1", "R1 Ω", 1),
    ("capacitance", "C µF", 1e6),
    ("exponent", "n", 1),
    ("inductance", "L µH", 1e6),
    ("r2", "R2 Ω", 1),
    ("arcs", "Arcs", 1),
)
_WIDTH = 9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="an analyser's file, a ZIP or a folder")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    readers.add_answer_arguments(parser)


def _fields(spectrum: RawSpectrum, result: SpectrumResult) -> dict[str, Any]:
    fit = result.fit
    fields: dict[str, Any] = {
        "file": spectrum.file,
        "module": spectrum.module,
        "time": spectrum.time.isoformat() if spectrum.time else None,
        "points": result.points,
        "voltage": spectrum.voltage,
        "current": spectrum.current,
        "measured_irradiance": spectrum.irradiance,
        "measured_temperature": spectrum.temperature,
        "circuit": fit and fit.name,
        "arcs": result.arcs,
        "inductance": fit and fit.circuit.inductance,
        "inductance_error": fit and fit.inductance_error,
        "r0": fit and fit.circuit.r0,
        "r0_error": fit and fit.r0_error,
    }
    arcs = list(zip(fit.circuit.arcs, fit.arc_errors, strict=True)) if fit else []
    for index, names in enumerate((("r1", "capacitance", "exponent"), ("r2", "capacitance2", "exponent2"))):
        for name, part in zip(names, ("resistance", "capacitance", "exponent"), strict=True):
            values = [getattr(each, part) for each in arcs[index]] if index < len(arcs) else [None, None]
            fields[name], fields[f"{name}_error"] = values
    return fields | {
        "misfit": fit and fit.misfit,
        "kk_residual": result.scatter,
        "kk_trend": result.trend,
        "mpp_error": result.mpp_error,
        "accepted": result.accepted,
        "refusal": result.refusal,
        "reason": result.reason or None,
    }


def _table_line(fields: dict[str, Any]) -> str:
    cells = ("-" if fields[name] is None else f"{factor * fields[name]:.4g}" for name, _, factor in _COLUMNS)
    label = " ".join(filter(None, (fields["file"], fields["module"], fields["time"])))
    verdict = "" if fields["accepted"] else f"  Not usable: {fields['reason']}"
    return printable(f"{' '.join(cell.rjust(_WIDTH) for cell in cells)}  {label}{verdict}")


def run(options: argparse.Namespace) -> int:
    """Return the exit status: 1 if a file cannot be read or there is no spectrum."""
    total, unreadable = 0, False
    for warning in readers.unknown_answers(dict(options.answer)):
        print(printable(warning), file=sys.stderr)
    sources = readers.sources_from_paths(options.files)
    for item in readers.read(sources, readers.ReadOptions(answers=readers.answers_from(options))):
        if isinstance(item, RawSpectrum):
            fields = _fields(item, analyse(item.frequency, item.impedance, item.voltage, item.current))
            if not (total or options.json):
                print(*(heading.rjust(_WIDTH) for _, heading, _ in _COLUMNS), " Spectrum")
            print(json.dumps(fields) if options.json else _table_line(fields))
            total += 1
        elif is_warning(item):
            print(printable(readers.describe(item)), file=sys.stderr)
            unreadable |= isinstance(item, Problem) and item.whole_file
    if not (total or unreadable):
        files = ", ".join(map(str, options.files))
        print(f"No impedance spectrum was found in {files}. For I-V sweeps, use `fit`.", file=sys.stderr)
    return int(unreadable or not total)


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="pvportal fit_spectrum", description=DESCRIPTION)
    add_arguments(parser)
    return run_command(parser, run, argv)
