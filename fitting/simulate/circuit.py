"""Solves a string of cells with bypass diodes.

The unknown is the junction voltage of a fully lit cell: it gives the current outright, and the string's
voltage rises steadily with it. Shaded cells are then solved for that current.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from fitting.records import Array

BYPASS_DROP = 0.5
# Reverse current grows e-fold over this share of the breakdown voltage.
BREAKDOWN_SOFTNESS = 0.04


class Cell(NamedTuple):
    photocurrent: float
    diffusion_current: float
    recombination_current: float
    a: float
    rs: float
    shunt_conductance: float
    breakdown_voltage: float
    breakdown_current: float


class Circuit(NamedTuple):
    """`shaded` has a row per kind of odd substring: how many, sound cells, odd cells, their light, their
    extra shunt conductance, and 1 if a sound half carries current beside them.
    """

    cell: Cell
    lit_cells: float
    resistor: float
    shaded: Array


@njit(cache=True)
def _dark_current(cell: Cell, junction: float) -> tuple[float, float]:
    """What the diodes, the shunt and the breakdown take at a junction voltage, and its slope."""
    half = math.exp(junction / (2 * cell.a))
    current = cell.diffusion_current * (half * half - 1) + cell.recombination_current * (half - 1)
    slope = (cell.diffusion_current * half + cell.recombination_current / 2) * half / cell.a
    if junction < 0:
        width = BREAKDOWN_SOFTNESS * cell.breakdown_voltage
        avalanche = cell.breakdown_current * math.exp((-junction - cell.breakdown_voltage) / width)
        current -= avalanche
        slope += avalanche / width
    return current + cell.shunt_conductance * junction, slope + cell.shunt_conductance


@njit(cache=True)
def _junction_voltage(cell: Cell, dark: float) -> tuple[float, float]:
    """Invert `_dark_current`, starting on the side from which Newton's method cannot overshoot."""
    junction = dark / cell.shunt_conductance
    if dark > 0:
        junction = min(junction, cell.a * math.log1p(dark / cell.diffusion_current))
    elif dark < 0:
        depth = 1 + BREAKDOWN_SOFTNESS * math.log(-dark / cell.breakdown_current)
        junction = max(junction, -cell.breakdown_voltage * max(depth, 0.0))
    slope = 1.0
    for _ in range(50):
        current, slope = _dark_current(cell, junction)
        step = (current - dark) / slope
        junction -= step
        if abs(step) < 1e-8:
            break
    return junction, slope


@njit(cache=True)
def _chain(cell: Cell, cells: float, light: float, current: float) -> tuple[float, float]:
    """The voltage of like cells in series, and their resistance -dV/dI."""
    junction, conductance = _junction_voltage(cell, light * cell.photocurrent - current)
    return cells * (junction - current * cell.rs), cells * (1 / conductance + cell.rs)


@njit(cache=True)
def _substring(cell: Cell, odd: Array, light: float, current: float) -> tuple[float, float]:
    leaky = Cell(
        cell[0], cell[1], cell[2], cell[3], cell[4], cell.shunt_conductance + odd[4], cell[6], cell[7]
    )
    sound, dim = _chain(cell, odd[1], light, current), _chain(leaky, odd[2], odd[3] * light, current)
    return sound[0] + dim[0], sound[1] + dim[1]


@njit(cache=True)
def _two_halves(cell: Cell, odd: Array, light: float, current: float) -> tuple[float, float]:
    """Each half is like a whole substring at twice its current. Bisects for the share of the odd one."""
    reach = 2 * cell.photocurrent * light + abs(current)
    low, high = current - reach, current + reach
    weak = strong = (0.0, 1.0)
    for _ in range(48):
        middle = (low + high) / 2
        weak = _substring(cell, odd, light, middle)
        strong = _chain(cell, odd[1] + odd[2], light, 2 * current - middle)
        low, high = (middle, high) if weak[0] > strong[0] else (low, middle)
    return strong[0] if strong[1] < weak[1] else weak[0], 2 / (1 / weak[1] + 1 / strong[1])


@njit(cache=True)
def _terminals(circuit: Circuit, light: float, junction: float) -> tuple[float, float, float]:
    """The string's voltage, its slope against `junction`, and the current."""
    cell = circuit.cell
    dark, conductance = _dark_current(cell, junction)
    current = light * cell.photocurrent - dark
    lit, lit_slope = junction - current * cell.rs, 1 + conductance * cell.rs
    voltage = circuit.lit_cells * lit - current * circuit.resistor
    slope = circuit.lit_cells * lit_slope + conductance * circuit.resistor
    for row in range(len(circuit.shaded)):
        odd = circuit.shaded[row]
        if odd[5]:
            substring, resistance = _two_halves(cell, odd, light, current)
        else:
            substring, resistance = _substring(cell, odd, light, current)
        voltage += odd[0] * max(substring, -BYPASS_DROP)
        if substring > -BYPASS_DROP:
            slope += odd[0] * conductance * resistance
    return voltage, slope, current


@njit(cache=True)
def open_circuit_voltage(circuit: Circuit, light: float) -> float:
    junction, _ = _junction_voltage(circuit.cell, light * circuit.cell.photocurrent)
    return _terminals(circuit, light, junction)[0]


@njit(cache=True)
def currents(circuit: Circuit, voltage: Array, light: Array) -> Array:
    """The current at each voltage, with the photocurrent scaled by `light` at that point."""
    cell = circuit.cell
    found = np.empty_like(voltage)
    ceiling = _junction_voltage(cell, 4 * cell.photocurrent + cell.breakdown_current)[0]
    junction = 0.0
    for point in range(len(voltage)):
        low, high = -1.0, ceiling
        for attempt in range(200):
            reached, slope, found[point] = _terminals(circuit, light[point], junction)
            miss = reached - voltage[point]
            if abs(miss) < 1e-10 * (1 + voltage[point]) or high - low < 1e-14:
                break
            if miss > 0:
                high = junction
            else:
                low = junction
            junction -= miss / max(slope, 1e-12)
            # Newton's method can circle round the corner of a step; halving cannot.
            if not low < junction < high or attempt % 8 == 7:
                junction = (low + high) / 2
    return found
