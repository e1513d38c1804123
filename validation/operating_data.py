"""The measured operating data, and faults added to them."""

import csv
import io
import zipfile
from dataclasses import replace
from datetime import date, datetime
from functools import cache

import numpy as np

from fitting.operating import Days, InputObservation, Readings
from fitting.verdicts.operating import InputJudgement, Terms
from validation.datasets import data_path


def _table(text: str) -> tuple[list[str], np.ndarray]:
    """The time stamps, and the other columns as rows."""
    rows = list(csv.reader(io.StringIO(text)))[1:]
    return [row[0] for row in rows], np.array([[float(cell or "nan") for cell in row[1:]] for row in rows]).T


def _zipped(name: str) -> tuple[np.ndarray, np.ndarray]:
    with zipfile.ZipFile(data_path(f"operating/{name}.zip")) as archive:
        tables = [_table(archive.read(member).decode()) for member in sorted(archive.namelist())]
    time = np.array([stamp[:16] for stamps, _ in tables for stamp in stamps], "M8[s]")
    return time, np.hstack([values for _, values in tables])


@cache
def measured(name: str) -> Readings:
    """Read roof, florida, nevada, maryland or snow."""
    if name == "snow":
        stamps, values = _table(data_path("operating/snow.csv").read_text("utf-8"))
        time = np.array([datetime.strptime(stamp, "%m/%d/%Y %H:%M") for stamp in stamps], "M8[s]")
        return Readings(time, values[1:2], values[2:3], values[0], values[4])
    time, values = _zipped(name)
    if name == "roof":
        voltage, power = values[::2], values[1::2]
        return Readings(time, voltage, power / np.where(voltage > 0, voltage, np.inf))
    thermometer = "air_temperature" if name == "maryland" else "module_temperature"
    return Readings(time, values[:1], values[1:2], values[2], **{thermometer: values[3]})


def proven(seen: InputObservation) -> set[str]:
    """Name the faults that the default limits give. Lost power is named only where no cause is."""
    keys = {fault.key for fault in InputJudgement(seen, Terms(), date.max).sighting().faults}
    names = {
        "rs": "resistance",
        "low_voltage": "voltage",
        "low_current": "dead" if seen.dead_since else "current",
    }
    return {names[key] for key in keys & names.keys()} or keys


def one_input(readings: Readings, index: int) -> Readings:
    return replace(readings, voltage=readings.voltage[[index]], current=readings.current[[index]])


def peak_ohms(readings: Readings, index: int) -> float:
    """The resistor that would take all the power at peak current: the 99th percentile of daylight's."""
    voltage, current = readings.voltage[index], readings.current[index]
    peak = np.quantile(current[current > 0.05 * np.nanquantile(current, 0.99)], 0.99)
    return float(np.median(voltage[np.abs(current / peak - 1) < 0.05]) / peak)


def scaled(readings: Readings, index: int, voltage: float = 1, current: float = 1) -> Readings:
    own = np.arange(len(readings.voltage))[:, None] == index
    return replace(
        readings,
        voltage=readings.voltage * np.where(own, voltage, 1),
        current=readings.current * np.where(own, current, 1),
    )


def with_resistor(readings: Readings, index: int, share: float) -> Readings:
    """Add a resistor that takes a share of the power at peak current, and let the tracker move.

    Each reading is taken as the maximum of a diode curve with a thermal voltage of 5.6 % of Vmp.
    """
    ohms = peak_ohms(readings, index)
    voltage, current = readings.voltage.copy(), readings.current.copy()
    lit = (current[index] > 0) & (voltage[index] > 0.2 * ohms * current[index])
    v, i = voltage[index, lit], current[index, lit]
    thermal, rs, added = 0.056 * np.median(v), 0.06 * ohms, share * ohms
    diode = thermal * i / (v - i * rs)

    def voltage_at(new: np.ndarray) -> np.ndarray:
        return v + i * rs + thermal * np.log((i + diode - new) / diode) - new * (rs + added)

    low, high = np.zeros_like(i), i
    for _ in range(20):
        new = (low + high) / 2
        rising = voltage_at(new) > new * (thermal / (i + diode - new) + rs + added)
        low, high = np.where(rising, new, low), np.where(rising, high, new)
    voltage[index, lit], current[index, lit] = voltage_at(new), new
    return replace(readings, voltage=voltage, current=current)


def spliced(sound: Days, faulty: Days, first: date, start: date, last: date) -> Days:
    """The days from `first` to `last`, faulty from `start` on. Each day's summaries stand alone."""
    a, b, c = np.searchsorted(sound.day, np.array([first, start, last], "M8[D]") + np.array([0, 0, 1]))
    return Days(sound.day[a:c], np.concatenate([sound.summary[:, a:b], faulty.summary[:, b:c]], axis=1))
