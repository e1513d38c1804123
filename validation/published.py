"""The model against pvlib, and the methods against their check values."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pvlib import pvsystem
from scipy.optimize import minimize_scalar

from fitting import Datasheet, Diode, current_at, datasheet_model, key_points, voltage_at
from fitting.kernels import explicit, layout
from fitting.kernels.methods import build_model
from fitting.single_diode.datasheets import reference_for
from validation.markdown import table

ORDER = 10
NAPS = Datasheet(8.72, 32.8, 7.94, 22.9, 0.0047, -0.124, 54, "NAPS NP190GK")
# A, I0, Rs and Rsh at STC, from Lappalainen, Piliougine and Spagnuolo (2022).
LAPPALAINEN = {
    Datasheet(2.56, 20.5, 2.26, 16.5, 0.00102, -0.061, 36): (0.88541, 3.4425e-11, 0.60181, 90.167),
    Datasheet(8.55, 22.4, 8.00, 18.1, 0.00359, -0.072, 36): (1.0041, 2.8646e-10, 0.18235, 131.43),
    NAPS: (1.0655, 2.0145e-9, 0.70927, 96.994),
}
# What Guejia Burbano's (2022) equations give on an exact curve, by its true Rs.
EXPLICIT = {
    0.336: {
        "phang Rs": 0.32971,
        "toledo Rs": 0.33602,
        "lambert-w Rs": 0.45421,
        "SPR": 0.78344,
        "spr Rsh": 200.39,
    },
    1.836: {
        "phang Rs": 1.81650,
        "toledo Rs": 1.83624,
        "lambert-w Rs": 1.72005,
        "SPR": 2.51272,
        "spr Rs": 1.55906,
    },
}
KELVIN = 316.65


class Check(NamedTuple):
    case: str
    quantity: str
    expected: float
    found: float


def random_diodes(count: int) -> Iterator[Diode]:
    """From one cell to 250 V and from 0.05 to 20 A; some without Rs, some without a shunt."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        isc, voc = 10 ** rng.uniform(-1.3, 1.3), 10 ** rng.uniform(-0.3, 2.4)
        sharpness = rng.uniform(10, 40)
        rs, shunt = 10 ** rng.uniform(-3, -0.3) * voc / isc, 10 ** rng.uniform(-4, -0.7) * isc / voc
        has_rs, has_shunt = rng.random(2) > 0.1
        yield Diode(isc, isc * math.exp(-sharpness), voc / sharpness, rs * has_rs, shunt * has_shunt)


def pvlib_disagreement(count: int = 1000) -> dict[str, float]:
    """The largest differences from pvlib, as shares of Isc, Voc and Pmp."""
    differences = []
    for diode in random_diodes(count):
        theirs = (diode.photocurrent, diode.saturation_current, diode.rs, diode.rsh, diode.a)
        ours = key_points(diode)
        voltage, current = np.linspace(-0.1, 1.05, 100) * ours.voc, np.linspace(-0.1, 0.999, 100) * ours.isc
        differences.append(
            (
                np.abs(current_at(diode, voltage) - pvsystem.i_from_v(voltage, *theirs)).max() / ours.isc,
                np.abs(voltage_at(diode, current) - pvsystem.v_from_i(current, *theirs)).max() / ours.voc,
                abs(pvsystem.max_power_point(*theirs)["p_mp"] / ours.pmp - 1),
            )
        )
    return dict(zip(("current", "voltage", "power"), np.max(differences, axis=0).tolist(), strict=True))


def isofoton(rs: float) -> Diode:
    return Diode(2.677, 0.52e-6, 1.282 * 36 * layout.BOLTZMANN * KELVIN, rs, 1 / 105.8)


def _exact_landmarks(diode: Diode) -> np.void:
    points, step = key_points(diode), 1e-5
    marks = np.zeros(1, layout.LANDMARKS)[0]
    for name, value in points._asdict().items():
        marks[name] = value
    marks["isc_slope"] = (current_at(diode, -step) - current_at(diode, step)) / (2 * step)
    marks["voc_slope"] = (voltage_at(diode, -step) - voltage_at(diode, step)) / (2 * step)
    bend = minimize_scalar(lambda v: -(v**10) * current_at(diode, v), bounds=(points.vmp, points.voc)).x
    marks["bend_v"], marks["bend_i"] = bend, current_at(diode, bend)
    return marks


def checks() -> Iterator[Check]:
    yield Check("NP190GK at A = 1.1", "Rs", 0.768, datasheet_model(NAPS).rs)
    yield Check("NP190GK at A = 1.1", "Rsh", 354, datasheet_model(NAPS).rsh)
    for sheet, expected in LAPPALAINEN.items():
        reference = reference_for(sheet, None, "lappalainen")
        free = np.array([sheet.isc, 0, 0, layout.T0, 0])
        _, log_i0, a, _, _ = build_model(layout.LAPPALAINEN, reference, free)[0]
        *_, rs, shunt = explicit.through_maximum(sheet.isc, sheet.imp, sheet.vmp, log_i0, a)
        found = (reference.ideality, math.exp(log_i0), rs, 1 / shunt)
        for values in zip(("A", "I0", "Rs", "Rsh"), expected, found, strict=True):
            yield Check(f"lappalainen, {sheet.isc} A module", *values)
    for true_rs, values_expected in EXPLICIT.items():
        marks = _exact_landmarks(isofoton(true_rs))
        *_, rs, shunt = explicit.spr(marks)
        results = {
            "phang Rs": explicit.phang(marks)[3],
            "toledo Rs": explicit.toledo(marks)[3],
            "lambert-w Rs": explicit.lambert_w(marks, 0.001326, -0.07704, KELVIN)[3],
            "SPR": explicit.serial_parallel_ratio(marks["imp"] / marks["isc"], marks["vmp"] / marks["voc"]),
            "spr Rs": rs,
            "spr Rsh": 1 / shunt if shunt else math.inf,
        }
        for quantity, value in values_expected.items():
            yield Check(f"exact curve, Rs {true_rs}", quantity, value, results[quantity])


def section() -> str:
    worst = pvlib_disagreement()
    rows = [(case, quantity, f"{expected:g}", f"{found:.6g}") for case, quantity, expected, found in checks()]
    return f"""## The model and the published methods

Over 1,000 random models, from one cell to 250 V, with and without each resistance, the largest difference
from pvlib is {worst["current"]:.0e} of Isc in current, {worst["voltage"]:.0e} of Voc in voltage and
{worst["power"]:.0e} in maximum power.

The first rows below are from the papers named in [methods.md](methods.md). The last are what the published
equations give on an exact curve with exact key points. Resistances are in Ω.

{table(("Case", "Quantity", "Expected", "Found"), rows)}
"""
