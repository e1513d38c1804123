"""Preparation and standard errors, on simulated sweeps of an exact single-diode module."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from fitting import Curve, FitSettings
from fitting.records import Array
from fitting.simulate import EXAMPLE_DATASHEET, TRACERS, Faults, SimulatedModule, Tracer, build_module, sweep
from fitting.solving.unscreened import fit_unscreened
from validation.markdown import table

ORDER = 40
SWEEPS = 200
CONDITIONS = (900, 48)
PREPARED, RAW, NARROW = FitSettings(), FitSettings(raw=True), FitSettings(window="power:10")
CLEAN = Tracer(50, 0.0, 0.0)


class Trial(NamedTuple):
    """The error of Rs and its standard error, for each sweep, in per cent of Rs. NaN if no result."""

    errors: Array
    standard_errors: Array


@cache
def module() -> SimulatedModule:
    return build_module(EXAMPLE_DATASHEET, two_diode=False).steady()


def trial(
    tracer: Tracer,
    settings: FitSettings,
    added_rs: float = 0.0,
    voltage_spikes: float = 0.0,
    count: int = SWEEPS,
) -> Trial:
    """`voltage_spikes` is the share of points that are also moved by up to 30 % of Voc."""
    rng = np.random.default_rng(7)
    sweeps: list[Curve] = []
    for _ in range(count):
        curve = sweep(module(), *CONDITIONS, rng, tracer=tracer, faults=Faults(added_rs=added_rs))
        jumps = (rng.random(tracer.points) < voltage_spikes) * rng.uniform(-0.3, 0.3, tracer.points)
        sweeps.append(replace(curve, voltage=curve.voltage + jumps * EXAMPLE_DATASHEET.voc))
    results = fit_unscreened(sweeps, EXAMPLE_DATASHEET, settings)
    rs, error = np.array([(result.rs, result.rs_error) for result in results], float).T
    truth = module().rs_at(*CONDITIONS) + added_rs
    return Trial(100 * (rs / truth - 1), 100 * error / truth)


def _row(label: str, found: Trial) -> tuple[str, ...]:
    errors = found.errors[np.isfinite(found.errors)]
    return (
        label,
        f"{errors.size}",
        f"{np.median(errors):+.2f}",
        f"{errors.std():.2f}",
        f"{np.nanmedian(found.standard_errors):.2f}",
        f"{100 * np.mean(np.abs(errors) < 1):.1f}",
        f"{np.abs(errors).max():.1f}",
    )


def section() -> str:
    capacitor, field = TRACERS["capacitor"], TRACERS["field"]
    cases = {
        "4,000 points, 80 % near Voc, 5 % spikes in current": trial(capacitor, PREPARED),
        "The same, raw": trial(capacitor, RAW),
        "The same, prepared, without spikes": trial(replace(capacitor, spikes=0.0), PREPARED),
        "The same, 5 % spikes in voltage instead": trial(replace(capacitor, spikes=0.0), PREPARED, 0.0, 0.05),
        "100 points": trial(field, PREPARED),
        "100 points, 5 % spikes in current": trial(replace(field, spikes=0.05), PREPARED),
        "30 points": trial(TRACERS["sparse"], PREPARED),
        "100 points at `power:10`": trial(field, NARROW),
        "The same, severely aged (+0.69 Ω)": trial(field, NARROW, 0.69),
        "The same, +2 Ω": trial(field, NARROW, 2.0),
    }
    shift = abs(trial(CLEAN, PREPARED, count=1).errors[0] - trial(CLEAN, RAW, count=1).errors[0])
    headings = ("Sweep", "Results", "Bias %", "Scatter %", "Standard error %", "Within 1 %, %", "Worst %")
    return f"""## Preparation, on simulated sweeps

{SWEEPS} simulated sweeps a row, of a single-diode module at 900 W/m² and 48 °C, without screening. The table
has the error in Rs; the reported standard error should match the scatter. At 4,000 points the noise is
{capacitor.current_noise:.1%} of Isc and {capacitor.voltage_noise:.1%} of Voc; at 100 it is
{field.current_noise:.2%} and {field.voltage_noise:.2%}.

{table(headings, [_row(label, found) for label, found in cases.items()])}

Preparation shifts the Rs of a clean 50-point sweep by {shift:.3f} %.
"""
