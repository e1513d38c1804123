"""Sweeps a simulated module as an imperfect instrument would."""

from dataclasses import dataclass

import numpy as np

from fitting.records import Array, Curve
from fitting.simulate.circuit import Cell, Circuit, currents, open_circuit_voltage
from fitting.simulate.faults import NO_FAULTS, Faults
from fitting.simulate.module import SimulatedModule

# A converter's range, over the datasheet's Isc or Voc.
FULL_SCALE = 1.25
NEAR_VOC = 0.95


@dataclass(frozen=True, slots=True)
class Tracer:
    """An instrument. Noise (a standard deviation) and `spike_size` are shares of the datasheet's Isc or Voc.

    `bits` is the converter's resolution. `near_voc` is the share of points crowded into the last 5 % of Voc,
    and `spikes` the share whose current is wild. The sweep spans `voltage_range` (shares of Voc), or the
    points within `power_window` (0 to 1) of the maximum power. The gains are calibration errors. With
    `sensors`, a sweep carries irradiance (2 % error, blind to soiling) and temperature (1.5 K error).
    """

    points: int = 100
    current_noise: float = 0.0005
    voltage_noise: float = 0.0002
    bits: int | None = None
    near_voc: float = 0.0
    spikes: float = 0.0
    spike_size: float = 0.1
    voltage_range: tuple[float, float] = (0.0, 1.0)
    power_window: float = 1.0
    current_gain: float = 1.0
    voltage_gain: float = 1.0
    sensors: bool = False


TRACERS = {
    "exact": Tracer(200, 0.0, 0.0),
    "laboratory": Tracer(200, 0.0001, 0.00005),
    "field": Tracer(),
    "logger": Tracer(60, 0.001, 0.0005, bits=12),
    "sparse": Tracer(30, 0.001, 0.0005),
    "low-cost": Tracer(250, 0.008, 0.003, bits=8),
    "capacitor": Tracer(4000, 0.002, 0.001, near_voc=0.8, spikes=0.05),
}


def sweep(
    module: SimulatedModule,
    irradiance: float,
    temperature: float,
    rng: np.random.Generator,
    *,
    tracer: Tracer = TRACERS["field"],
    faults: Faults = NO_FAULTS,
    light_change: float = 0.0,
    series: int = 1,
    parallel: int = 1,
) -> Curve:
    """Sweep from short to open circuit at `irradiance` (W/m²) and cell `temperature` (°C).

    The light changes evenly by the share `light_change` between the first point and the last.
    """
    circuit = _wire(module, irradiance, temperature, faults, series)
    progress = np.arange(tracer.points) / max(tracer.points - 1, 1)
    voltage = _set_points(circuit, tracer, progress, 1 + light_change)
    current = currents(circuit, voltage, 1 + light_change * progress) * parallel

    isc, voc = module.datasheet.isc * parallel, module.datasheet.voc * series
    noise = rng.standard_normal((2, tracer.points))
    voltage = voltage * tracer.voltage_gain + noise[0] * (tracer.voltage_noise * voc)
    current = current * tracer.current_gain + noise[1] * (tracer.current_noise * isc)
    if tracer.spikes:
        wild = np.flatnonzero(rng.random(tracer.points) < tracer.spikes)
        size = rng.uniform(-1, 1, len(wild))
        current[wild] += (size + np.copysign(0.5, size)) * (tracer.spike_size * isc)
    if tracer.bits:
        voltage, current = _quantise(voltage, voc, tracer.bits), _quantise(current, isc, tracer.bits)
    if not tracer.sensors:
        return Curve(voltage, current, series, parallel)
    sensed = irradiance * rng.normal(1, 0.02), rng.normal(temperature, 1.5)
    return Curve(voltage, current, series, parallel, float(sensed[0]), float(sensed[1]))


def _wire(
    module: SimulatedModule, irradiance: float, temperature: float, faults: Faults, series: int
) -> Circuit:
    cells = module.datasheet.cells_in_series
    light, diffusion, recombination, a = module.junction_at(irradiance * (1 - faults.soiling), temperature)
    cell = Cell(
        float(light),
        float(diffusion),
        float(recombination),
        float(a),
        float(module.rs_at(irradiance, temperature) / cells),
        float(max(module.shunt_conductance + 1 / faults.shunt_resistance, 1e-12) * cells),
        float(module.breakdown_voltage),
        float(module.datasheet.isc),
    )
    modules = series - faults.lost_modules
    working = modules * module.substrings - faults.lost_substrings
    size = cells / module.substrings
    rows: list[tuple[float, ...]] = [
        (each.substrings, size - dim, dim, 1 - each.depth, 0.0, module.half_cut and dim < size)
        for each in (*faults.shade, *faults.cracks)
        for dim in [min(each.cells, size)]
    ]
    lit: float = working - sum(row[0] for row in rows)
    if working < 1 or lit < 0:
        raise ValueError("More substrings are lost or shaded than the string has.")
    if faults.pid:
        # At its worst, a cell's shunt takes the whole current at a sixth of its voltage.
        leak = 6 * faults.pid**2 * module.datasheet.isc * cells / module.datasheet.voc
        rows.append((min(working / 3, lit), 0.0, size, 1.0, leak, False))
        lit -= rows[-1][0]
    return Circuit(
        cell, lit * size, float(faults.added_rs * modules), np.array(rows, np.float64).reshape(-1, 6)
    )


def _set_points(circuit: Circuit, tracer: Tracer, progress: Array, last_light: float) -> Array:
    voc = open_circuit_voltage(circuit, float(last_light))
    low, high = tracer.voltage_range[0] * voc, tracer.voltage_range[1] * voc
    if tracer.power_window < 1:
        grid = np.linspace(low, high, 200)
        power = grid * currents(circuit, grid, np.ones_like(grid))
        low, high = grid[power >= (1 - tracer.power_window) * power.max()][[0, -1]]
    if tracer.near_voc:
        progress = np.interp(progress, [0, 1 - tracer.near_voc, 1], [0, NEAR_VOC, 1])
    return low + (high - low) * progress


def _quantise(values: Array, rated: float, bits: int) -> Array:
    step = FULL_SCALE * rated / 2**bits
    return np.rint(values / step) * step
