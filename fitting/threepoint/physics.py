"""Many single-diode models at once. The current is explicit in the junction voltage V + I·Rs."""

from typing import NamedTuple

import numpy as np

from fitting.records import Array

# The order of every vector of changes. Each is a share: of the photocurrent, of Voc, of the baseline Rs,
# and, for the shunt, of the current at maximum power that leaks away.
PARAMETERS = ("current", "voltage", "rs", "shunt")


class Diodes(NamedTuple):
    """Each field is a column. Voc stands in for the saturation current, since it can be averaged."""

    photocurrent: Array
    voc: Array
    a: Array
    rs: Array
    shunt: Array

    @classmethod
    def of(cls, rows: Array) -> "Diodes":
        return cls(*np.atleast_2d(rows).T[:, :, None])

    def dark(self, junction: Array) -> Array:
        """The diode's current."""
        exponent = np.minimum((junction - self.voc) / self.a, 50)
        return (self.photocurrent - self.shunt * self.voc) * np.exp(exponent)


class Scale(NamedTuple):
    """What a change of 1 means for Rs (Ω) and for the shunt (S)."""

    rs: float
    shunt: float


def points_at(healthy: Diodes, changes: Array, scale: Scale, junction: Array) -> tuple[Array, Array]:
    """Voltage and current after a row of `changes` to each model."""
    light, volts, rs, leak = np.atleast_2d(changes).T[:, :, None]
    current = (
        healthy.photocurrent * (1 + light)
        - healthy.dark(junction - volts * healthy.voc)
        - (healthy.shunt + leak * scale.shunt) * junction
    )
    return junction - current * (healthy.rs + rs * scale.rs), current


def maximum_power(healthy: Diodes, changes: Array, scale: Scale) -> tuple[Array, Array, Array]:
    """The junction voltage, voltage and current at the maximum power point, as columns."""
    junction = healthy.voc * (1 + np.atleast_2d(changes)[:, 1:2]) * np.linspace(0.55, 1, 181)
    voltage, current = points_at(healthy, changes, scale, junction)
    best = np.argmax(voltage * current, axis=1)[:, None]
    at_junction, vmp, imp = (np.take_along_axis(each, best, 1) for each in (junction, voltage, current))
    return at_junction, vmp, imp


def healthy_peak(healthy: Diodes) -> tuple[Array, Array]:
    """Vmp and Imp, as columns."""
    return maximum_power(healthy, np.zeros(len(PARAMETERS)), Scale(0.0, 0.0))[1:]
