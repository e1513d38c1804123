"""One spectrum: whether it is usable, and which circuit describes it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fitting.impedance.circuits import Arc, CircuitFit, Complex, fit_circuits
from fitting.impedance.kramers_kronig import Consistency, kramers_kronig
from fitting.records import Array

Refusal = Literal["too_few_points", "drift", "noisy", "no_circuit", "narrow_band", "off_mpp"]

LEAST_POINTS = 10
_LEAST_DECADES = 1.5
_MOST_SCATTER = 0.01
_MOST_TREND, _TREND_CHANCE = 0.002, 1e-4
_MOST_MISFIT = 0.02
_MOST_R0_ERROR = 0.1
# By the number of arcs. The thesis's own spectra miss V/I by up to 11.5 %, and in shade by up to 29 %.
_MOST_MPP_ERROR = {1: 0.12, 2: 0.35}
# What makes a second arc real.
_BIC_MARGIN, _LEAST_SHARE, _LEAST_ERRORS, _LEAST_TAU_RATIO = 10.0, 0.03, 3.0, 3.0


@dataclass(frozen=True, slots=True)
class SpectrumResult:
    """At the terminals. `fit` is the one chosen of `fits`; a refused spectrum has one too, if it can.

    `scatter` and `trend` are those of the Kramers–Kronig test. `mpp_error` is the share by which the
    circuit's DC resistance exceeds V/I, or None where that cannot be checked.
    """

    points: int
    fit: CircuitFit | None = None
    fits: tuple[CircuitFit, ...] = ()
    scatter: float | None = None
    trend: float | None = None
    mpp_error: float | None = None
    refusal: Refusal | None = None
    reason: str = ""

    @property
    def accepted(self) -> bool:
        return self.refusal is None

    @property
    def arcs(self) -> int | None:
        return len(self.fit.circuit.arcs) if self.fit else None

    @property
    def r0_doubt(self) -> float:
        """How much of R0, in Ω, may be a second arc that is too small or too fast to be called real."""
        best = min(self.fits, key=lambda fit: fit.bic, default=None)
        if not (best and self.fit and best.bic < self.fit.bic - _BIC_MARGIN):
            return 0.0
        return max(0.0, self.fit.circuit.r0 - best.circuit.r0)


def usable_points(frequency: ArrayLike, impedance: ArrayLike) -> tuple[Array, Complex]:
    """In order of frequency, without the codes and zeros that instruments write for a failed point."""
    f, z = np.asarray(frequency, dtype=float), np.asarray(impedance, dtype=complex)
    if f.ndim != 1 or f.shape != z.shape:
        raise ValueError("frequency and impedance must be one-dimensional and of the same length")
    kept = np.flatnonzero((f > 1e-9) & (f < 1e12) & (np.abs(z) > 1e-9) & (np.abs(z) < 1e15))
    kept = kept[np.argsort(f[kept], kind="stable")]
    return f[kept], z[kept]


def analyse(
    frequency: ArrayLike, impedance: ArrayLike, voltage: float | None = None, current: float | None = None
) -> SpectrumResult:
    """Check an impedance spectrum, and fit a circuit of one or two arcs to it.

        Z(ω) = jωL + R0 + Σ Rk / (1 + (jω·τk)^nk)

    `frequency` is in Hz, and `impedance` in Ω with a capacitive imaginary part negative. Given the DC
    `voltage` (V) and `current` (A), of either sign, the spectrum must be at the maximum power point.

    Source: Guejia Burbano (2022), chapter 4.
    """
    f, z = usable_points(frequency, impedance)
    distinct = len(np.unique(f))
    if distinct < LEAST_POINTS:
        reason = f"It has {distinct} usable frequencies, and {LEAST_POINTS} are needed."
        return SpectrumResult(len(f), refusal="too_few_points", reason=reason)
    if f[-1] < f[0] * 10**_LEAST_DECADES:
        return SpectrumResult(len(f), refusal="narrow_band", reason=_too_narrow(f))
    test, fits = kramers_kronig(f, z), fit_circuits(f, z)
    double = min(fits[1:], key=lambda fit: fit.bic)
    fit = double if _second_arc_is_real(double, fits[0], f) else fits[0]
    mpp_error = None
    if voltage is not None and current is not None and math.isfinite(voltage + current) and voltage:
        mpp_error = fit.circuit.dc_resistance * abs(current / voltage) - 1
    refusal, reason = _refusal(f, test, fit, mpp_error) or (None, "")
    return SpectrumResult(len(f), fit, fits, test.scatter, test.trend, mpp_error, refusal, reason)


def _is_in_band(arc: Arc, frequency: Array) -> bool:
    return bool(frequency[0] <= 1 / (2 * np.pi * arc.tau) <= frequency[-1])


def _second_arc_is_real(double: CircuitFit, single: CircuitFit, frequency: Array) -> bool:
    large, small = double.circuit.arcs
    return (
        double.bic < single.bic - _BIC_MARGIN
        and small.resistance >= _LEAST_SHARE * (large.resistance + small.resistance)
        and small.resistance >= _LEAST_ERRORS * double.arc_errors[1].resistance
        and abs(math.log(large.tau / small.tau)) >= math.log(_LEAST_TAU_RATIO)
        and _is_in_band(large, frequency)
        and _is_in_band(small, frequency)
    )


def _too_narrow(frequency: Array) -> str:
    return (
        f"From {frequency[0]:,.6g} to {frequency[-1]:,.6g} Hz it shows too little of an arc to give R0. "
        "A silicon module needs about 10 Hz to 50 kHz."
    )


def _refusal(
    frequency: Array, test: Consistency, fit: CircuitFit, mpp_error: float | None
) -> tuple[Refusal, str] | None:
    circuit = fit.circuit
    if test.trend > _MOST_TREND and test.trend_chance < _TREND_CHANCE:
        return "drift", (
            f"It fails the Kramers–Kronig test: the residuals have a trend of {100 * test.trend:.2f} %. "
            "The irradiance or the operating point probably drifted during the measurement."
        )
    if test.scatter > _MOST_SCATTER:
        return "noisy", (
            f"It fails the Kramers–Kronig test: the residuals are {100 * test.scatter:.2f} %, and "
            f"{100 * _MOST_SCATTER:g} % is allowed. It is noisy, or the irradiance changed during the "
            "measurement."
        )
    if fit.misfit > _MOST_MISFIT:
        return "no_circuit", (
            f"No circuit of one or two clear arcs describes it: {100 * fit.misfit:.1f} % is left over, and "
            f"{100 * _MOST_MISFIT:g} % is allowed."
        )
    vague = len(circuit.arcs) == 1 and fit.r0_error > _MOST_R0_ERROR * circuit.r0
    if vague or not _is_in_band(circuit.arcs[0], frequency):
        return "narrow_band", _too_narrow(frequency)
    if mpp_error is not None and abs(mpp_error) > (allowed := _MOST_MPP_ERROR[len(circuit.arcs)]):
        return "off_mpp", (
            f"It was not taken at the maximum power point: its DC resistance of "
            f"{circuit.dc_resistance:,.2f} Ω is {100 * abs(mpp_error):,.0f} % "
            f"{'above' if mpp_error > 0 else 'below'} V/I, and {100 * allowed:g} % is allowed."
        )
    return None
