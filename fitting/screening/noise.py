"""Estimates a sweep's noise from the jumps of its residuals between nodes. Smooth misfit does not count."""

import math

import numpy as np

from fitting.kernels.jit import compiled
from fitting.kernels.ordering import median_of_five, quantile
from fitting.records import Array
from fitting.robust import MAD_TO_STD
from fitting.screening.outline import KINK_ROOM
from fitting.screening.template import RESIDUAL, STEEPNESS

LEAST_NOISE = 1e-5
STEEP = 0.4
# A leg with few nodes borrows this many nodes' worth of the whole sweep's noise.
BORROWED_NODES = 5
# One kink disturbs all of so few nodes. Their noise is then taken to be ordinary, or like the flat leg's.
FEW_STEEP_NODES = 8
USUAL_VOLTAGE_NOISE = 0.001
# An outlying node is this many standard deviations, and this share of full scale, off its neighbours.
OUTLIER_SIGMAS = 5.0
LEAST_OUTLIER = 0.004


@compiled
def _sigma(jumps: Array) -> float:
    """Return the root mean square, with the large jumps at corners and spikes clipped."""
    if len(jumps) == 0:
        return 0.0
    limit = 2.5 * MAD_TO_STD * quantile(jumps, 0.5)
    total = 0.0
    for jump in jumps:
        total += min(jump, limit) ** 2
    return math.sqrt(total / len(jumps))


@compiled
def node_noise(
    voltage: Array, current: Array, weight: Array, terms: Array, resolution: tuple[float, float]
) -> Array:
    """Return each node's standard deviation.

    The flat leg shows the current's noise, the steep leg the voltage's.
    """
    count = len(voltage)
    jumps = np.empty(count - 2)
    flat = 0
    for node in range(1, count - 1):
        before = voltage[node] - voltage[node - 1] + current[node - 1] - current[node]
        after = voltage[node + 1] - voltage[node] + current[node] - current[node + 1]
        right = before / (before + after)
        between = (1 - right) * terms[node - 1, RESIDUAL] + right * terms[node + 1, RESIDUAL]
        variance = 1 / weight[node] + (1 - right) ** 2 / weight[node - 1] + right**2 / weight[node + 1]
        jumps[node - 1] = abs(terms[node, RESIDUAL] - between) / math.sqrt(variance)
        flat += terms[node, STEEPNESS] < STEEP
    steep = count - 2 - flat
    on_flat, on_steep = flat * _sigma(jumps[:flat]) ** 2, steep * _sigma(jumps[flat:]) ** 2
    borrowed = BORROWED_NODES * _sigma(jumps) ** 2
    on_flat = (on_flat + borrowed) / (flat + BORROWED_NODES)
    on_steep = (on_steep + borrowed) / (steep + BORROWED_NODES)
    if steep < FEW_STEEP_NODES:
        on_steep = min(on_steep, max(2 * on_flat, USUAL_VOLTAGE_NOISE**2))
    noise = np.empty(count)
    for node in range(count):
        share = min(max(2.5 * terms[node, STEEPNESS] - 0.5, 0.0), 1.0)
        variance = ((1 - share) * on_flat + share * on_steep) / weight[node]
        # Rounding does not average out where a reading stays on one level.
        steepness = terms[node, STEEPNESS]
        rounding = ((steepness * resolution[0]) ** 2 + ((1 - steepness) * resolution[1]) ** 2) / 12
        noise[node] = math.sqrt(max(variance, rounding, LEAST_NOISE**2))
    return noise


@compiled
def drop_outliers(voltage: Array, current: Array, weight: Array, terms: Array, noise: Array) -> int:
    """Remove spikes that come in pairs or at the ends, and return the number of nodes left.

    A last node that lies high stays, and so does its neighbour: a fully covered cell shows only there.
    Outliers on both sides of the steep leg are the two corners of a kink, and then all nodes stay.
    """
    count, residual = len(voltage), terms[:, RESIDUAL]
    outlying = np.zeros(count)
    above = below = False
    for node in range(count):
        k = min(max(node, 2), count - 3)
        level = median_of_five(
            residual[k - 2], residual[k - 1], residual[k], residual[k + 1], residual[k + 2]
        )
        off = residual[node] - level if node <= k else 0.0
        if node == count - 1:
            off = 2 * min(residual[node] - residual[node - 1], 0.0)
        spacing = current[max(node - 1, 0)] - current[node]
        if abs(off) > OUTLIER_SIGMAS * noise[node] + LEAST_OUTLIER + KINK_ROOM / 2 * spacing**2:
            outlying[node] = 1
            if terms[node, STEEPNESS] > STEEP:
                above, below = above or off > 0, below or off < 0
    if above and below:
        return count
    kept = 0
    for node in range(count):
        voltage[kept], current[kept], weight[kept] = voltage[node], current[node], weight[node]
        kept += not outlying[node]
    return kept
