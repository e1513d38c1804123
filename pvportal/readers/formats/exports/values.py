"""Brings an export's numbers to standard units, and takes out those that stand for "no value"."""

import numpy as np

from pvportal.readers.cells.units import SCALES, UNKNOWN, to_standard, unit_of
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.exports.columns import AIR, Columns
from pvportal.readers.formats.exports.rows import Values
from pvportal.readers.formats.exports.wiring import Input
from pvportal.readers.records import Question, ReadError

# The highest values of 16-bit registers, in ones, tenths and hundredths.
_FULL_REGISTERS = np.array([top / 10**n for top in (32767, 65535) for n in range(3)], np.float32)
_POSSIBLE = {
    "voltage": (-5, 2000),
    "current": (-20_000, 20_000),
    "power": (-2e7, 2e7),
    "irradiance": (-50, 2000),
    "temperature": (-60, 120),
}
_CHOICES = {"voltage": ("V", "mV"), "current": ("A", "mA"), "power": ("W", "kW")}
_MOST_LOOKED_AT = 200_000


class Units:
    """A unit that is not stated is told from the first values that can show it."""

    def __init__(self, sheet: Sheet, columns: Columns, inputs: list[Input]) -> None:
        self._layout, self._inputs = columns.table.layout, inputs
        self._row_of = {index: row for row, index in enumerate(columns.numeric)}
        self._roles = [each.quantity for each in columns.electrical.values()]
        self._roles += ["temperature" if each.role == AIR else each.role for each in columns.sensors.values()]
        self._units = columns.units
        for row, role in enumerate(self._roles):
            particular = sheet.options.answer(self._layout, f"{role}_unit", general=False)
            open_ = not self._units[row] or self._units[row].startswith(UNKNOWN)
            given = unit_of(
                particular or (sheet.options.answer(self._layout, f"{role}_unit") if open_ else "")
            )
            if given in SCALES[role]:
                self._units[row] = given

    def standardise(self, numbers: Values) -> None:
        """Convert in place. Raises ReadError, with a question, where a unit is in doubt."""
        for values in numbers:
            for register in _FULL_REGISTERS[np.fmax.reduce(values) >= _FULL_REGISTERS]:
                values[values == register] = np.nan
        for role in _POSSIBLE:
            for row in self._rows(role):
                if self._units[row].startswith(UNKNOWN):
                    raise self._doubt(
                        role, f"the {role}'s unit, “{self._units[row][1:].strip()}”, is not known"
                    )
            if open_ := [row for row in self._rows(role) if not self._units[row]]:
                unit = self._by_size(role, numbers, open_)
                for row in open_:
                    self._units[row] = unit
        for row, (role, unit) in enumerate(zip(self._roles, self._units, strict=True)):
            values, (lowest, highest) = numbers[row], _POSSIBLE[role]
            if (standard := to_standard(values, role, unit)) is not values:
                values[:] = standard
            if np.fmin.reduce(values) < lowest or np.fmax.reduce(values) > highest:
                values[(values < lowest) | (values > highest)] = np.nan

    def _rows(self, role: str) -> list[int]:
        return [row for row, each in enumerate(self._roles) if each == role]

    def _doubt(self, role: str, cause: str) -> ReadError:
        choices = tuple((unit, unit) for unit in _CHOICES.get(role, ()))
        return ReadError(
            cause, question=Question(self._layout, f"{role}_unit", f"In which unit is the {role}?", choices)
        )

    def _by_size(self, role: str, numbers: Values, rows: list[int]) -> str:
        """Return "" while there are no values to tell by."""
        values = np.abs(numbers[rows[:20], :_MOST_LOOKED_AT])
        if not (values := values[values > 0]).size:
            return ""
        high = np.percentile(values, 95)
        if role == "irradiance":
            # Near zero, it may as well be night.
            return "w/m2" if high > 2 else "kw/m2" if 0.2 < high < 1.4 and self._is_day(numbers) else ""
        if role == "temperature":
            return "k" if high > 200 else "f" if high > 95 else "c"
        if role == "voltage":
            if high > _POSSIBLE[role][1]:
                raise self._doubt(role, f"a voltage of {high:,.0f} is too high to be in V")
            return "v"
        ratio = self._power_ratio(numbers)
        if role == "power":
            if ratio is not None:
                return "kw" if ratio > 100 else "w"
            volts = np.fmax.reduce(numbers[self._rows("voltage")], axis=None, initial=0)
            return "kw" if high < 0.1 * min(volts, 1000) and (values % 1).any() else "w"
        if high < 100 or (values % 1).any() or (ratio is not None and ratio < 100):
            return "a"
        if ratio is None:
            raise self._doubt(role, f"currents such as {high:,.0f} have no unit")
        return "ma"

    def _is_day(self, numbers: Values) -> bool:
        return bool((numbers[self._rows("current") + self._rows("power")] > 1).any())

    def _power_ratio(self, numbers: Values) -> float | None:
        """Return voltage times current over power, in the units known so far."""
        ratios = []
        for each in [one for one in self._inputs if None not in (one.voltage, one.current, one.power)][:20]:
            rows = [self._row_of[index] for index in (each.voltage, each.current, each.power)]  # type: ignore[index]
            volts, amps, watts = (
                np.abs(numbers[row, :_MOST_LOOKED_AT]) * SCALES[self._roles[row]].get(self._units[row], 1)
                for row in rows
            )
            ratios.append((volts * amps / watts)[(watts > 0) & (amps > 0) & (volts > 0)])
        return float(np.median(found)) if ratios and (found := np.concatenate(ratios)).size else None


def generated(current: Values) -> None:
    """Make each row's generated current positive, in place. What is then below zero is none, or no value."""
    lowest = np.fmin.reduce(current, axis=1, initial=0)
    for row in np.flatnonzero(lowest < 0).tolist():
        values = current[row]
        # A sentinel is one value, and a current has many.
        if (values < -0.5).sum() > (values > 0.5).sum() and len(np.unique(values[values < -0.5][:1000])) > 5:
            np.negative(values, out=values)
        values[values < -0.5] = np.nan
        np.maximum(values, 0, out=values)
