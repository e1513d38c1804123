"""Which sweeps the screening lets count, on measured and on simulated data."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fitting import FitResult, FitSettings, Refusal, calibrate, fit_curves
from fitting.records import OBJECTIVES
from fitting.solving.unscreened import fit_unscreened
from validation.datasets import curves, datasheet, with_resistor
from validation.markdown import table
from validation.screening_trials import INSTRUMENTS, OTHERS, SHADED, SOUND, Case, Trial, run

ORDER = 50
# The limits were chosen on seeds 0 and 1.
FIRST_SEED = 7000
SWEEPS = 600
RESISTORS = (0.02, 0.22, 0.69, 2.0)
HARMFUL_SHIFT = 0.1


def section() -> str:
    return "\n\n".join(["## Screening", *_measured(), *_simulated()])


def _row(name: str, results: Sequence[FitResult]) -> list[object]:
    lit = [result for result in results if result.refusal is not Refusal.LOW_LIGHT]
    rs = [result.rs for result in lit if result.accepted and result.rs is not None]
    refusals = Counter(result.refusal for result in lit if result.refusal)
    causes = ", ".join(f"{count} `{refusal}`" for refusal, count in refusals.most_common())
    return [
        name,
        len(results) - len(lit),
        f"{len(rs)} ({len(rs) / len(lit):.1%})",
        causes or "none",
        f"{np.std(rs):.4f}",
    ]


def _measured() -> list[str]:
    sdle, sdle_sheet = curves("sdle/sweeps.zip"), datasheet("sdle/datasheet.json")
    sandia = [curve for curve in curves("sandia/sweeps.zip") if (curve.irradiance or 0) > 750]
    rows = []
    for name, sweeps, sheet in (
        ("SDLE", sdle, sdle_sheet),
        ("Sandia above 750 W/m²", sandia, datasheet("sandia/datasheet.json")),
    ):
        rows.append(_row(name, fit_curves(sweeps, sheet)))
        rows.append(_row("… calibrated", fit_curves(sweeps, sheet, calibration=calibrate(sweeps, sheet))))
        for ohms in RESISTORS:
            aged = [with_resistor(curve, ohms) for curve in sweeps]
            rows.append(_row(f"… with {ohms:g} Ω added", fit_curves(aged, sheet)))
    for objective in OBJECTIVES[1:]:
        fits = fit_curves(sdle, sdle_sheet, FitSettings(objective=objective))
        rows.append(_row(f"SDLE, objective `{objective}`", fits))
    unscreened = [
        fit.rs for fit in fit_unscreened(sdle, sdle_sheet) if fit.rs and (fit.irradiance or 0) >= 700
    ]
    return [
        "[screening.md](screening.md) describes the checks. These are measured sweeps, from the SDLE\n"
        "Research Center and from Sandia National Laboratories, with the default settings.",
        table(
            ["Sweeps", "At low irradiance", "Usable, of the rest", "Refused", "Standard deviation of Rs, Ω"],
            rows,
        ),
        "With no check but the irradiance, SDLE's Rs has a standard deviation of "
        f"{np.std(unscreened):.3f} Ω.",
    ]


def _refused(trials: Sequence[Trial]) -> str:
    """A share of fewer than 20 sweeps says little."""
    if len(trials) < 20:
        return "–"
    return f"{100 * np.mean([not trial.result.accepted for trial in trials]):.1f}"


def _simulated() -> list[str]:
    trials = {
        case: [
            run(case, tracer, SWEEPS, FIRST_SEED + 100 * row + column)
            for column, tracer in enumerate(INSTRUMENTS.values())
        ]
        for row, case in enumerate(SOUND + SHADED + OTHERS)
    }

    def refused(cases: Sequence[Case]) -> str:
        return table(
            ["Refused, %", *INSTRUMENTS], [[case.name, *map(_refused, trials[case])] for case in cases]
        )

    harmful = [
        [case.name, word, *cells]
        for case in SHADED
        for word, sign in (("raises", 1), ("lowers", -1))
        for cells in [
            [_refused([t for t in cell if sign * t.shift > HARMFUL_SHIFT]) for cell in trials[case]]
        ]
        if set(cells) != {"–"}
    ]
    tracers = [
        [
            name,
            tracer.points,
            f"{tracer.current_noise:.2%}",
            f"{tracer.voltage_noise:.3%}",
            tracer.bits or "–",
            f"{tracer.spikes:.0%}",
            f"{tracer.near_voc:.0%}" if tracer.near_voc else "even",
            f"`power:{100 * tracer.power_window:.0f}`",
        ]
        for name, tracer in INSTRUMENTS.items()
    ]
    return [
        f"The rest is simulated: {SWEEPS} sweeps a cell, on seeds not used to choose the limits.\n"
        "Each is of a new two-diode specimen of one of three types, a little off its datasheet,\n"
        "uncalibrated and without sensors. A quarter have cells that break down at 4 V, the others at\n"
        "15 to 25 V. The tracers are:",
        table(
            ["Tracer", "Points", "Noise in I", "Noise in V", "Bits", "Spikes", "Near Voc", "Sweep"], tracers
        ),
        "Sweeps that should be usable:",
        refused(SOUND),
        "Shade on 1, 2 or 6 cells of one substring:",
        refused(SHADED),
        f"Of those, the sweeps in which the shade moves the fitted Rs by more than {HARMFUL_SHIFT:.0%}:",
        table(["Refused, %", "Rs", *INSTRUMENTS], harmful),
        "Other faults. Irradiance that falls evenly gives the curve of a shunt, and is usable.",
        refused(OTHERS),
    ]
