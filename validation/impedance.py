"""Impedance: spectra simulated from the thesis's tables, a measured dummy cell, and years of R0."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from fitting.impedance import SpectrumResult, analyse
from fitting.impedance.history import Observation, assess_spectra
from fitting.impedance.simulate import FREQUENCIES, simulate_spectrum
from fitting.verdicts.records import Rules, State
from pvportal.readers import RawSpectrum, read, sources_from_paths
from validation.datasets import data_path
from validation.impedance_tables import HEALTHY, SHADED, WITH_RESISTOR, Case
from validation.markdown import table

ORDER = 80
_REPEATS = 30
_MODULES = 50


def results(cases: list[Case], seed: int, repeats: int = 1, **how: float) -> list[SpectrumResult]:
    """Each case in turn, `repeats` times over. `how` is the `noise` and the `drift`."""
    rng = np.random.default_rng(seed)
    return [
        analyse(FREQUENCIES, simulate_spectrum(case.circuit, rng, **how), case.voltage, case.current)
        for case in cases * repeats
    ]


def r0s(found: list[SpectrumResult]) -> np.ndarray:
    return np.array([each.fit.circuit.r0 for each in found])


def resistor_found(healthy: list[SpectrumResult], with_resistor: list[SpectrumResult]) -> float:
    """ΔR0 as the portal gives it, when table 4.33 is the baseline and table 4.34 comes a month later."""
    observations = [
        Observation(start + timedelta(days=day // 2), r0, case.irradiance)
        for start, cases, found in (
            (date(2026, 5, 1), HEALTHY, healthy),
            (date(2026, 6, 1), WITH_RESISTOR, with_resistor),
        )
        for day, (case, r0) in enumerate(zip(cases, r0s(found), strict=True))
    ]
    return assess_spectra(observations, Rules()).change.ohm


def years(seed: int, rise: float = 0.0, thermometer: bool = True) -> list[Observation]:
    """A spectrum every other day for two years, from midwinter. In the second year R0 is higher by `rise`.

    R0 is the thesis's c + d/G, with 0.35 %/K over a swing of 30 K, 3 % of scatter, and 2 % in the sensor.
    """
    rng, observations = np.random.default_rng(seed), []
    for day in range(0, 730, 2):
        light = rng.uniform(400, 1000)
        heat = 35 - 15 * np.cos(2 * np.pi * day / 365) + rng.normal(0, 3)
        r0 = (0.09 + 40.8 / light) * (1 + 0.0035 * (heat - 25)) * rng.normal(1, 0.03)
        when = date(2026, 1, 1) + timedelta(days=day)
        observations.append(
            Observation(when, r0 * (1 + rise * (day > 365)), light * rng.normal(1, 0.02), heat)
        )
    return observations if thermometer else [replace(each, temperature=None) for each in observations]


def flagged(observations: list[Observation]) -> bool:
    """At the end of any month."""
    states = (assess_spectra(observations[:end], Rules()).state for end in range(15, len(observations), 15))
    return any(state not in (State.LEARNING, State.OK) for state in states)


def _share(found: list[SpectrumResult], test) -> str:
    return f"{sum(map(test, found))} of {len(found)}"


def _histories() -> str:
    rows = []
    for thermometer in (True, False):
        healthy = sum(flagged(years(seed, 0, thermometer)) for seed in range(_MODULES))
        ends = [
            [assess_spectra(years(seed, rise, thermometer), Rules()).state for seed in range(_MODULES)]
            for rise in (0.2, 0.5)
        ]
        raised = [sum(state not in (State.LEARNING, State.OK) for state in states) for states in ends]
        rows.append(
            ["known" if thermometer else "unknown", *(f"{n} of {_MODULES}" for n in (healthy, *raised))]
        )
    return table(["Temperature", "Healthy, flagged in any month", "+20 %, flagged at the end", "+50 %"], rows)


def section() -> str:
    items = read(sources_from_paths([data_path("impedance/Circuit1_EIS_1.z")]))
    cell = next(item for item in items if isinstance(item, RawSpectrum))
    dummy = analyse(cell.frequency, cell.impedance).fit.circuit
    healthy, resisted = results(HEALTHY, 1, _REPEATS), results(WITH_RESISTOR, 2, _REPEATS)
    single, shaded = healthy + resisted, results(SHADED, 3, _REPEATS)
    true = np.array([case.circuit.r0 for case in HEALTHY * _REPEATS + WITH_RESISTOR * _REPEATS])
    errors = r0s(single) - true
    covered = np.mean(np.abs(errors) < 2 * np.array([each.fit.r0_error for each in single]))
    ohms = [
        resistor_found(
            healthy[n * len(HEALTHY) :][: len(HEALTHY)],
            resisted[n * len(WITH_RESISTOR) :][: len(WITH_RESISTOR)],
        )
        for n in range(_REPEATS)
    ]
    rows = [
        (
            "`Circuit1_EIS_1.z`, a measured dummy cell (impedance.py, MIT): L, R0, R1, n",
            "3.0 µH, 29.1 Ω, 46.7 Ω, 0.997",
            f"{1e6 * dummy.inductance:.1f} µH, {dummy.r0:.1f} Ω, {dummy.arcs[0].resistance:.1f} Ω, "
            f"{dummy.arcs[0].exponent:.3f}",
        ),
        ("Tables 4.33 and 4.34: largest error in R0", "3 %", f"{100 * np.abs(errors / true).max():.1f} %"),
        ("The true R0 is within two standard errors", "95 %", f"{100 * covered:.0f} %"),
        ("Their difference, as ΔR0", "about 0.175 Ω", f"{min(ohms):.3f} to {max(ohms):.3f} Ω"),
        ("They are refused", "", _share(single, lambda each: not each.accepted)),
        ("They show two arcs", "2 % at most", _share(single, lambda each: each.arcs == 2)),
        (
            "Table 4.40 is usable and shows two arcs",
            "all",
            _share(shaded, lambda r: r.accepted and r.arcs == 2),
        ),
    ]
    for drift in (0.02, 0.05, 0.1):
        drifting = results(HEALTHY, 4, 5, drift=drift) + results(HEALTHY, 5, 5, drift=-drift)
        passed = [each for each in drifting if each.accepted]
        text = _share(drifting, lambda each: each.refusal in ("drift", "noisy"))
        text += f"; {_share(passed, lambda each: each.arcs == 2)} usable ones show two arcs" if passed else ""
        rows.append((f"R1 drifts by ±{100 * drift:g} %: refused by the Kramers–Kronig test", "", text))
    return f"""## Impedance

No measured spectrum of a PV module was available. Except in the first row, the spectra are simulated from the
circuits in Guejia's thesis (2022), at 38 frequencies from 10 Hz to 50 kHz, with noise of 0.5 % of |Z| in each
part. They thus test the fitting, and not whether a module behaves like these circuits.

{table(["Check", "Expected", "Found"], rows)}

The thesis's own R0 values differ by a little more than its 0.175 Ω resistor, which came with a connector.

Simulated histories of R0 have a spectrum every other day for two years, a baseline in midwinter,
0.35 %/K over a swing of 30 K, and 3 % of scatter. A rise comes after the first year.

{_histories()}
"""
