"""Condenses readings into one summary for each input and day."""

import numpy as np

from fitting.operating import filters
from fitting.operating.arrays import mean, median, only, quantile
from fitting.operating.records import FILTERS, Array, Days, Readings

# Stored summaries of another version must be made again from the readings.
SUMMARY_VERSION = 1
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
            slots = np.arange(counts[part].max())
            index = np.minimum(starts[part, None] + slots, shape[1] - 1)
            padding = only(np.float32(0), slots < counts[part, None])
            _fill(summary[:, part], *(each.take(index, 1).astype(np.float32) + padding for each in columns))
    summary[summary["readings"] == 0] = np.zeros((), SUMMARY)
    return Days(day, summary)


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
    wrong = present & filters.implausible(voltage, current)
    valid = present & ~wrong
    voltage, current = only(voltage, valid), only(np.maximum(current, 0), valid)
    out["readings"] = present.sum(-1)
    out["energy"] = _energy(np.maximum(voltage, 0) * current, seconds)
    out["peak_irradiance"] = quantile(sun, 0.97)[..., 0]
    out["highest_voltage"] = quantile(voltage, 0.9)[..., 0]
    out["shares_voltage"] = _has_twin(np.nansum(voltage, -1, dtype=float))
    # The third highest reading, since loggers write a false one or two as the inverter wakes.
    peak = np.sort(np.where(voltage > 0, current, 0), axis=-1)[..., -3:][..., :1]
    out["peak"] = peak[..., 0]

    live = peak > filters.NO_CURRENT * np.maximum(quantile(peak, 0.75, axis=0), 3)
    light = np.minimum(median(only(current / peak, live & (current > 0)), axis=0), 1)
    bright = light > filters.DIM
    out["freezing"] = (only(heat, bright | (sun > 100)) < THAW).any(-1)
    removed = {"implausible": wrong.sum(-1), "dim": (valid & ~bright).sum(-1)}

    # Nights are half of the readings, and nothing below needs them.
    lit = np.flatnonzero(bright.any((0, 1)))
    hours = np.s_[..., lit[0] : lit[-1] + 1] if len(lit) else np.s_[..., :1]
    voltage, current, sun, heat, light = (each[hours] for each in (voltage, current, sun, heat, light))
    kept = (valid & bright)[hours]

    def remove(name: str, found: Array) -> None:
        removed[name] = (kept & found).sum(-1)
        kept[found] = False

    usual_voltage = median(only(voltage, kept & (current > 0)))
    remove("off", ~live | (current < filters.NO_CURRENT * light * peak) | ~(voltage > usual_voltage / 2))
    remove("limited", filters.limited(only(voltage, kept), current))
    log_voltage, log_current = np.log(only(voltage, kept)), np.log(only(current, kept))
    to_siblings = log_current - filters.common_course(log_current)
    shaded = filters.departure(to_siblings) > filters.SIBLINGS_AGREE
    lone = live.sum(0, keepdims=True) < 2
    if lone.any():
        shaded |= lone & (filters.departure(log_current - np.log(sun)) > filters.SENSOR_AGREES)
    remove("shade", shaded)
    out["removed"] = np.stack([removed[name] for name in FILTERS], axis=-1)

    compared = kept & (kept.sum(0) > 1)
    relative = (_to_siblings(only(logs, compared)) for logs in (log_voltage, log_current))
    band = np.ceil((light[0] - filters.DIM) / (1 - filters.DIM) * BANDS).clip(1, BANDS) - 1
    bands = (band[..., None] == np.arange(BANDS)).astype(np.float32)
    out["count"] = _band_sums(kept, bands)
    for name, values in zip(_MEANS, (voltage, current, *relative, sun, heat), strict=True):
        known = kept & np.isfinite(values)
        out[name] = _band_sums(np.where(known, values, 0), bands) / _band_sums(known, bands)


def _to_siblings(logs: Array) -> Array:
    """Subtract the course that the inputs share. Each keeps its own size."""
    offsets = mean(logs - mean(logs, axis=0))
    return logs - mean(logs - offsets, axis=0)


def _band_sums(values: Array, bands: Array) -> Array:
    return (values.astype(np.float32, copy=False).swapaxes(0, 1) @ bands).swapaxes(0, 1)


def _has_twin(totals: Array) -> Array:
    """Find the inputs whose total of a day is exactly another input's."""
    order = np.argsort(totals, axis=0)
    same = np.diff(np.take_along_axis(totals, order, 0), axis=0, prepend=np.nan, append=np.nan) == 0
    twins = np.empty(totals.shape, bool)
    np.put_along_axis(twins, order, same[1:] | same[:-1], 0)
    return twins & (totals > 0)


def _energy(power: Array, seconds: Array) -> Array:
    """Integrate the power by trapezoids, in Wh. Gaps are bridged for an hour, or four steps."""
    known = np.isfinite(power)
    # Inputs on different clocks share one grid, so each has its own steps.
    times = only(seconds, known)
    before = np.diff(np.fmax.accumulate(times, -1), prepend=np.float32("nan"))
    after = np.diff(np.fmin.accumulate(times[..., ::-1], -1)[..., ::-1], append=np.float32("nan"))
    usual = quantile(only(before, before > 0), 0.5)
    spans = (
        np.minimum(np.where(gap > 0, gap, usual), np.maximum(4 * usual, 3600)) for gap in (before, after)
    )
    return np.nansum(power * sum(spans), -1) / 7200
