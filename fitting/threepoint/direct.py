"""The direct physical fit: each cause in turn is made to explain the three points.

Three points cannot give five parameters. So two at a time are solved from the outer points, the others stay
healthy, and the middle point is left to say whether that explanation bends the curve rightly.
"""

from enum import IntEnum

import numpy as np

from fitting.records import Array
from fitting.threepoint.physics import Diodes, Scale
from fitting.threepoint.readings import Readings, height_above_chord


class Column(IntEnum):
    """What is known of one reading. Changes are as in `PARAMETERS`; a misfit is a share of the bend."""

    # Photocurrent and Voc free. `LEAK` is the shunt that would mend the misfit.
    CURRENT = 0
    VOLTAGE = 1
    MISFIT = 2
    LEAK = 3
    # Photocurrent and Rs free.
    RS_CURRENT = 4
    RS = 5
    RS_MISFIT = 6
    # Shunt and Voc free.
    SHUNT = 7
    SHUNT_VOLTAGE = 8
    SHUNT_MISFIT = 9
    # The second network's.
    NETWORK_CURRENT = 10
    NETWORK_VOLTAGE = 11
    NETWORK_RS = 12
    NETWORK_SHUNT = 13


def _delta(values: Array) -> Array:
    """Return the last point's value less the first's, as a column."""
    return values[:, 2:] - values[:, :1]


def fit_directly(readings: Readings, healthy: Diodes, scale: Scale) -> Array:
    """A row for each reading, with the columns before the network's."""
    current = readings.current
    junction = readings.voltage + current * healthy.rs
    dark, lost = healthy.dark(junction), healthy.photocurrent - current - healthy.shunt * junction
    bend = height_above_chord(junction, lost) / height_above_chord(junction, dark)

    def voltage_change(gain: Array) -> Array:
        return -healthy.a * np.log(np.maximum(gain, 1e-3)) / healthy.voc

    gain = _delta(lost) / _delta(dark)
    light = (gain * dark - lost)[:, :1] / healthy.photocurrent
    leak = (_delta(lost) - bend * _delta(dark)) / _delta(junction)
    by_voltage = (light, voltage_change(gain), bend / gain - 1, leak / scale.shunt)

    shunt_gain = np.maximum(_delta(lost / junction) / _delta(dark / junction), 1e-3)
    shunt = ((lost - shunt_gain * dark) / junction)[:, :1]
    by_shunt = (shunt / scale.shunt, voltage_change(shunt_gain), bend / shunt_gain - 1)

    rs_light, rs, unexplained = _solve_for_rs(readings, healthy)
    # As a share of the same bend as the other misfits, so that they are equally noisy.
    misfit = unexplained / (gain * height_above_chord(junction, dark) * _delta(junction))
    return np.hstack([*by_voltage, rs_light, (rs - healthy.rs) / scale.rs, misfit, *by_shunt])


def _solve_for_rs(readings: Readings, healthy: Diodes) -> tuple[Array, Array, Array]:
    """The change of photocurrent, Rs, and the area between the middle point and the curve, doubled."""
    voltage, current, *_ = readings
    # No resistance can exceed the slope of the chord, of which the diode takes a part.
    rs, most = healthy.rs, -0.8 * _delta(voltage) / _delta(current)
    for _ in range(8):
        rs = np.minimum(rs, most)
        junction = voltage + current * rs
        dark, lost = healthy.dark(junction), healthy.photocurrent - current - healthy.shunt * junction
        # Newton's method on the logarithm, which is nearly linear in Rs.
        slope = np.maximum(_delta(dark * current) / _delta(dark), 0.1 * current[:, 1:2]) / healthy.a
        rs = rs + np.log(np.maximum(_delta(lost) / _delta(dark), 1e-9)) / slope
    light = (dark - lost)[:, :1] / healthy.photocurrent
    unexplained = height_above_chord(junction, lost - dark * _delta(lost) / _delta(dark)) * _delta(junction)
    return light, np.minimum(rs, most), unexplained
