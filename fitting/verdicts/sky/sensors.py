"""Which sensor readings to believe. A sensor is believed until the sweeps contradict it."""

import numpy as np

from fitting.performance.rating import DEAD_SENSOR, LIT, believable_temperature
from fitting.records import Array
from fitting.robust import MAD_TO_STD
from fitting.verdicts.arrays import Indices, Mask, latest, row_quantiles, starts_of

# Each day, a sensor is checked on this many of the latest sweeps. Fewer than four contradict nothing.
_CHECKED, _FEWEST = 16, 4
# The most that a sound sensor's error changes from one sweep to the next, as a share and in kelvin: twice
# what the simulator's sensors do, whose errors are those of a hand-held kit.
_IRRADIANCE_JUMP, _TEMPERATURE_JUMP = 0.06, 4.5
# A reading that never moves is stuck, or typed in, once the current varies by this share.
_STEADY_CURRENT = 0.025
# A flasher's reading never moves either, but its cells stay within this many kelvin of 25 °C.
_ROOM = 8.0
# Cells run 0.025 to 0.035 K per W/m² above the air. A thermometer that misses half of that hangs in it.
_AIR_SLOPE = 0.017


def believed_readings(
    ratings: np.ndarray, irradiance: Array, temperature: Array, time: Array, day: Indices, first: Indices
) -> tuple[Array, Array]:
    """Return the readings, with NaN for contradicted ones. The arguments are columns of `Sweeps`."""
    implied_light, implied_heat = ratings["curve_irradiance"], ratings["curve_temperature"]
    telling = ~ratings["straight"] & (np.fmax(implied_light, irradiance) >= LIT) & (implied_light > 0)
    # The rating has refused a reading that the current exceeds, and so has no `current`.
    refused = np.isnan(ratings["current"])
    light = np.where(refused, np.nan, irradiance)
    heat = np.where(believable_temperature(temperature), temperature, np.nan)

    if (read := telling & (irradiance > DEAD_SENSOR)).sum() >= _FEWEST:
        check, current = _Check(read, time, day, first), np.log(np.where(read, implied_light, 1.0))
        readings, currents = check.table(irradiance), check.table(current)
        spread = MAD_TO_STD * row_quantiles(np.abs(currents - row_quantiles(currents)[:, None]))
        indoors = np.abs(row_quantiles(check.table(implied_heat)) - 25) < _ROOM
        stuck = (np.nanmin(readings, axis=1) == np.nanmax(readings, axis=1)) & (spread > _STEADY_CURRENT)
        erratic = check.jumps(current, np.log(np.where(read, irradiance, 1.0))) > _IRRADIANCE_JUMP
        too_low = np.nanmean(check.table(refused.astype(np.float64)), axis=1) > 1 / 3
        light[check.spoilt((stuck & ~indoors) | erratic | too_low)] = np.nan

    if (read := telling & np.isfinite(heat + implied_heat)).sum() >= _FEWEST:
        check = _Check(read, time, day, first)
        # Lost voltage leaves the same gap at any irradiance. The gap to the air grows with it.
        gaps, lights = check.table(implied_heat - heat), check.table(implied_light)
        lights = lights - np.nanmean(lights, axis=1, keepdims=True)
        variance = np.nanmean(lights**2, axis=1)
        # A fault that begins within the sample scatters the gaps far more than the sensor does.
        scatter = np.maximum(_TEMPERATURE_JUMP, 2.5 * np.nanstd(gaps, axis=1))
        by_chance = scatter * np.sqrt(variance / np.isfinite(gaps).sum(axis=1))
        in_air = np.nanmean(lights * gaps, axis=1) > np.maximum(_AIR_SLOPE * variance, by_chance)
        heat[check.spoilt(in_air | (check.jumps(implied_heat, heat) > _TEMPERATURE_JUMP))] = np.nan
    return light, heat


class _Check:
    """For each day, a sample of the latest sweeps that have a reading. It spans at least the whole day."""

    def __init__(self, read: Mask, time: Array, day: Indices, first: Indices) -> None:
        rows = np.flatnonzero(read)
        self.rows, self.day = rows[np.argsort(time[rows], kind="stable")], day
        starts = np.flatnonzero(starts_of(day[self.rows]))
        ends = np.append(starts[1:], len(rows)) - 1
        stride = np.maximum((ends - starts + 1) / _CHECKED, 1)
        self.sample = ends[:, None] - (stride[:, None] * np.arange(_CHECKED)).astype(np.intp)
        # Each sweep is held against its string's one before, or else against the one before it in time.
        own_before = np.append(-1, latest(read)[:-1])[self.rows]
        self.same_string = own_before >= first[self.rows]
        self.before = np.where(self.same_string, own_before, np.append(self.rows[0], self.rows[:-1]))

    def table(self, values: Array) -> Array:
        return np.where(self.sample >= 0, values[self.rows[np.maximum(self.sample, 0)]], np.nan)

    def jumps(self, implied: Array, reading: Array) -> Array:
        """Return the usual change in the sensor's error, beyond what the strings may differ by."""
        change, read_change = (values[self.rows] - values[self.before] for values in (implied, reading))
        jumps = np.zeros(len(implied))
        jumps[self.rows] = np.abs(change - read_change) - np.abs(change) * ~self.same_string
        return row_quantiles(self.table(jumps))

    def spoilt(self, failed: Mask) -> Mask:
        """Mark every sweep of the days that a failed sample spans, and of those up to the next sample."""
        failed = failed & (self.sample[:, _FEWEST - 1] >= 0)
        first, last = (self.day[self.rows[np.maximum(self.sample[:, end], 0)]] for end in (-1, 0))
        last = np.append(last[1:] - 1, self.day.max())
        begun, over = np.sort(first[failed]), np.sort(last[failed])
        return np.asarray(begun.searchsorted(self.day, "right") > over.searchsorted(self.day))
