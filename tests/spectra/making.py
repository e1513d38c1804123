"""Tables of simulated spectra."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from fitting.impedance import Arc, Circuit
from fitting.impedance.simulate import FREQUENCIES, simulate_spectrum
from tests.support.plants import FIRST_NOON, upload_files

BASELINE, LATER = range(0, 14, 2), range(20, 25)


def light_on(day):
    return 500 + 70 * (day % 7)


def spectra(
    days, module="A1", added=0.0, shaded=False, drift=0.0, series=1, parallel=1, cable=0.0, without=()
):
    """R0 is 0.2 + 50/G per module. `without` names columns to leave out."""
    lines = []
    for day in days:
        light, scale = light_on(day), series / parallel
        amps, r0 = 8.78 * light / 1000, 0.2 + 50 / light + added
        rest = 31 / amps - r0
        arcs = (Arc(0.7 * rest, 4e-4), Arc(0.3 * rest, 3e-5)) if shaded else (Arc(rest, 2e-4, 0.95),)
        arcs = tuple(replace(arc, resistance=arc.resistance * scale) for arc in arcs)
        impedance = simulate_spectrum(
            Circuit(3e-6, r0 * scale + cable, arcs), np.random.default_rng(day), 0.003, drift
        )
        stated = {
            "module": module,
            "timestamp": (FIRST_NOON + timedelta(days=day)).isoformat(),
            "irradiance": light,
            "temperature": 45,
            "voltage_v": 31 * series,
            "current_a": amps * parallel,
        }
        stated = {name: str(value) for name, value in stated.items() if name not in without}
        start = ",".join(stated.values())
        lines += [f"{start},{f},{z.real},{z.imag}\n" for f, z in zip(FREQUENCIES, impedance, strict=True)]
    return ",".join([*stated, "frequency_hz,z_real_ohm,z_imag_ohm\n"]) + "".join(lines)


def upload_spectra(plant, *tables):
    return upload_files(plant, {f"spectra-{n}.csv": table for n, table in enumerate(tables)})
