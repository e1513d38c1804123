"""Simulated spectra, for tests and the demonstration."""

from dataclasses import replace

import numpy as np

from fitting.impedance.circuits import Circuit, Complex
from fitting.records import Array

# The thesis's band, from the top down, at ten points a decade.
FREQUENCIES = np.geomspace(50_000, 10, 38)


def simulate_spectrum(
    circuit: Circuit,
    rng: np.random.Generator,
    noise: float = 0.005,
    drift: float = 0.0,
    frequency: Array = FREQUENCIES,
) -> Complex:
    """Return Z (Ω) at each frequency (Hz). `noise` is the standard deviation of each part of Z, over |Z|.

    From the first point to the last, the arcs' resistances change by the share `drift`, as under a cloud.
    """
    impedance = circuit.impedance(frequency)
    for point, factor in enumerate(1 + drift * np.linspace(0, 1, len(frequency)) if drift else ()):
        # A junction's capacitance falls as its resistance rises, so τ stays.
        arcs = tuple(replace(arc, resistance=arc.resistance * factor) for arc in circuit.arcs)
        impedance[point] = replace(circuit, arcs=arcs).impedance(frequency[point])
    real, imaginary = rng.normal(0, noise, (2, len(frequency)))
    return impedance + np.abs(impedance) * (real + 1j * imaginary)
