"""Condenses readings into one summary for each input and day."""

from collections.abc import Sequence

import numpy as np

from fitting.operating import filters
from fitting.operating.arrays import count, highest, median, only, quantile
from fitting.operating.records import FILTERS, Array, Days, Readings

# Stored summaries of another version must be made again from the readings.
SUMMARY_VERSION = 3
# The usable readings are averaged in bands of light, from a fifth of the day's best light to all of it.
BANDS = 4
_MEANS = ("voltage", "current", "voltage_to_siblings", "current_to_siblings", "irradiance", "temperature")
SUMMARY = np.dtype(
    [
        ("energy", "<f4"),
        ("readings", "<u4"),
        ("removed", "<u4", len(FILTERS)),
        ("peak", "<f4"),
        ("peak_irradiance", "<f4"),
        ("highest_voltage", "<f4"),
        ("freezing", "?"),
        ("shares_voltage", "?"),
        ("count", "<u2", BANDS),
        *((name, "<f4", BANDS) for name in _MEANS),
    ]
)
# numpy copies a summary's bytes many times faster than its fields.
SUMMARY_BYTES = np.dtype((np.void, SUMMARY.itemsize))
# An open rack's modules are this much warmer than the air, in K for each W/m² (a NOCT of 42 °C).
HEATING = 0.028
# Snow may lie on modules that are colder than this in daylight, in °C.
THAW = 3.0
# Arrays of this many readings stay in the processor's cache.
_CHUNK = 200_000


def summarise(readings: Readings) -> Days:
    """Summarise whole days of a group's readings. A day's summaries depend on that day's readings alone.

    The fields for callers are `energy` (Wh), `readings`, and `removed`, a count for each of `FILTERS`.
    """
    shape = (len(readings.voltage), len(readings.time))
    if readings.voltage.shape != shape or readings.current.shape != shape:
        raise ValueError("Voltage and current need a row for each input and a column for each time.")
    dates = readings.time.astype("M8[D]")
    if (dates[1:] < dates[:-1]).any():
        raise ValueError("The readings must be in the order of their times.")
    day, starts, counts = np.unique(dates, return_index=True, return_counts=True)
    summary = np.zeros((shape[0], len(day)), SUMMARY)
    if not summary.size:
        return Days(day, summary)
    seconds = (readings.time - dates) / np.timedelta64(1, "s")
    columns = (seconds[None], readings.voltage, readings.current, *_sensors(readings))
    step = max(_CHUNK // (shape[0] * counts.max()), 1)
    with np.errstate(all="ignore"):
        for first in range(0, len(day), step):
            part = slice(first, first + step)
            _fill(summary[:, part], *_by_day(columns, starts[part], counts[part]))
    summary[summary["readings"] == 0] = np.zeros((), SUMMARY)
    return Days(day, summary)


def _by_day(columns: Sequence[Array], starts: Array, counts: Array) -> list[Array]:
    """Lay each [input, time] out as [input, day, reading of the day]. Shorter days are filled with NaN."""
    if (counts == counts[0]).all():
        own = (each[:, starts[0] : starts[0] + counts.sum()] for each in columns)
        return [each.astype(np.float32, copy=False).reshape(len(each), len(counts), -1) for each in own]
    slots = np.arange(counts.max())
    index = np.minimum(starts[:, None] + slots, columns[0].shape[1] - 1)
    padding = only(np.zeros((), np.float32), slots < counts[:, None])
    return [np.add(each.take(index, 1), padding, dtype=np.float32) for each in columns]


def _sensors(readings: Readings) -> tuple[Array, Array]:
    """Give the irradiance and the modules' temperature as [1, time], without values that cannot be."""

    def within(values: Array | None, low: float, high: float) -> Array:
        if values is None:
            return np.full(len(readings.time), np.nan)
        return only(values, (values > low) & (values < high))

    irradiance = within(readings.irradiance, -20, 1800)
    measured = within(readings.module_temperature, -50, 100)
    from_air = within(readings.air_temperature, -50, 60) + HEATING * irradiance
    return irradiance[None], np.where(np.isnan(measured), from_air, measured)[None]


def _fill(out: Array, seconds: Array, voltage: Array, current: Array, sun: Array, heat: Array) -> None:
    """Filter some days' readings, which are [input, day, reading of the day], and write their summaries."""
    present = np.isfinite(voltage + current)
    if not present.all():
        # Some inverters state no voltage for an input that has no current.
        idle = ~present & (current == 0)
        voltage, present = np.where(idle, 0, voltage), present | idle
    out["readings"] = count(present)
    out["peak_irradiance"] = quantile(sun, 0.97)[..., 0]
    out["highest_voltage"] = highest(voltage)[..., 0]
    # Nights are half of the readings, and nothing below needs them.
    flowing = present & (current > 0) & (voltage > 0)
    lit = np.flatnonzero(flowing.any((0, 1)) | (sun > 100).any((0, 1)))
    hours = np.s_[..., max(lit[0] - 1, 0) : lit[-1] + 2] if len(lit) else np.s_[..., :1]
    seconds, voltage, current, sun, heat, present, flowing = (
        np.ascontiguousarray(each[hours]) for each in (seconds, voltage, current, sun, heat, present, flowing)
    )

    wrong = present & filters.implausible(voltage, current, flowing)
    kept = present & ~wrong
    flowing &= kept
    voltage, current = np.where(flowing, voltage, 0), np.where(flowing, current, 0)
    out["energy"] = _energy(voltage * current, kept, seconds)
    out["shares_voltage"] = _has_twin(voltage.sum(-1, dtype=float))
    # The third highest reading, since loggers write a false one or two as the inverter wakes.
    peak = np.sort(current, axis=-1)[..., -3:][..., :1]
    out["peak"] = peak[..., 0]

    live = peak > filters.NO_CURRENT * np.maximum(quantile(peak, 0.75, axis=0), 3)
    share = only(current / peak, live & flowing)
    light = median(share, axis=0)
    kept &= light > filters.DIM
    out["freezing"] = (only(heat, (light > filters.DIM) | (sun > 100)) < THAW).any(-1)
    left = [out["readings"], out["readings"] - count(wrong), count(kept)]

    usual_voltage = _dot(voltage, kept)[..., None] / count(kept & flowing)[..., None]
    kept &= (share >= filters.NO_CURRENT * light) & (voltage > usual_voltage / 2)
    left.append(count(kept))
    kept &= ~filters.limited(voltage, current, kept)
    left.append(count(kept))
    kept &= ~filters.shaded(current, light, sun, kept, lone=live.sum(0) < 2)
    left.append(count(kept))
    out["removed"] = -np.diff(np.stack(left, axis=-1).astype(int))

    band = np.ceil((light[0] - filters.DIM) / (1 - filters.DIM) * BANDS).clip(1, BANDS) - 1
    bands = (band[..., None] == np.arange(BANDS)).astype(np.float32)
    _average(out, bands, kept, voltage, current, light, {"irradiance": sun, "temperature": heat})


def _average(
    out: Array,
    bands: Array,
    kept: Array,
    voltage: Array,
    current: Array,
    light: Array,
    sensors: dict[str, Array],
) -> None:
    """Write the means of the kept readings. `bands` marks the band of each [day, reading]."""

    def sums(values: Array, factor: Array = bands) -> Array:
        return (values.swapaxes(0, 1) @ factor).swapaxes(0, 1)

    weight = kept.astype(np.float32)
    out["count"] = counts = sums(weight)
    out["voltage"], out["current"] = sums(weight * voltage) / counts, sums(weight * current) / counts
    for name, values in sensors.items():
        column = values[0, ..., None]
        out[name] = sums(weight, np.nan_to_num(column) * bands) / sums(weight, np.isfinite(column) * bands)

    # Any course serves that is the same for all inputs, since later only their differences count.
    weight *= weight.sum(0) > 1
    compared, siblings = weight * voltage, weight.sum(0)
    course = np.ones_like(siblings)
    for _ in range(2):
        size = np.nan_to_num(_dot(weight, course) / compared.sum(-1))
        course = np.einsum("idt,id->dt", compared, size) / np.maximum(siblings, 1)
    counts = sums(weight)
    for name, values, common in (("voltage", voltage, course), ("current", current, light[0])):
        over = np.where(common > 0, 1 / common, 0)[..., None] * bands
        out[f"{name}_to_siblings"] = np.log(sums(weight * values, over) / counts)


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i", first, second)


def _has_twin(totals: Array) -> Array:
    """Find the inputs whose total of a day is exactly another input's."""
    order = np.argsort(totals, axis=0)
    same = np.diff(np.take_along_axis(totals, order, 0), axis=0, prepend=np.nan, append=np.nan) == 0
    twins = np.empty(totals.shape, bool)
    np.put_along_axis(twins, order, same[1:] | same[:-1], 0)
    return twins & (totals > 0)


def _energy(power: Array, known: Array, seconds: Array) -> Array:
    """Integrate the power by trapezoids, in Wh. Gaps are bridged for an hour, or four steps."""
    # Inputs on different clocks share one grid, and then each has its own steps.
    times = only(seconds, known[:1] if (known == known[:1]).all() else known)
    before = np.diff(np.fmax.accumulate(times, -1), prepend=np.float32("nan"))
    after = np.diff(np.fmin.accumulate(times[..., ::-1], -1)[..., ::-1], append=np.float32("nan"))
    usual = np.nan_to_num(quantile(only(before, before > 0), 0.5))
    before, after = (
        np.where(gap > 0, gap, usual).clip(max=np.maximum(4 * usual, 3600)) for gap in (before, after)
    )
    return _dot(power, before + after) / 7200
