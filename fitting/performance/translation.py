"""How a new module's Isc, Voc and power depend on the weather. Dividing by these translates them to STC.

The kernels compile this very function, and the reports call it as it is.
With g = G / 1000 W/m² and ΔT = T − 25 °C:

    Isc:    g · (1 + α·ΔT)
    Voc:    1 + β·ΔT + n · ln g · (T + 273.15 K) / 298.15 K
    power:  g · (1 + γ·ΔT) · (1 + k · ln g)
"""

import math
from typing import NamedTuple

from fitting.kernels.layout import G0, T0
from fitting.performance.nameplate import Nameplate


class Factors(NamedTuple):
    """Each is a value in some weather, over its value at STC."""

    isc: float
    voc: float
    power: float


def factors_at(plate: Nameplate, irradiance: float, temperature: float) -> Factors:
    """`irradiance` is in W/m², and `temperature` is the cells', in °C."""
    suns, warmth = irradiance / G0, temperature - 25
    return Factors(
        suns * (1 + plate.alpha * warmth),
        1 + plate.beta * warmth + plate.knee * math.log(suns) * (1 + warmth / T0),
        suns * (1 + plate.gamma * warmth) * (1 + plate.low_light_loss * math.log(suns)),
    )
