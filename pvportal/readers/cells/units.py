"""Converts units to V, A, W, Ω, W/m², °C, m and mm²."""

import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from pvportal.readers.cells.numbers import number, quantity

_VOLTS = {"v": 1.0, "mv": 1e-3, "kv": 1e3}
_AMPERES = {"a": 1.0, "ma": 1e-3, "ua": 1e-6}
_WATTS = {"w": 1.0, "mw": 1e-3, "kw": 1e3}
# To A/cm². The area is applied last, as it may have to be asked for.
DENSITIES = {"a/cm2": 1.0, "ma/cm2": 1e-3, "ua/cm2": 1e-6, "a/m2": 1e-4}
# Stands before a unit that is stated but not understood.
UNKNOWN = "?"
# Stands before a unit in a remark that may be about something else.
MENTIONED = UNKNOWN + "\n"
SCALES: dict[str, dict[str, float]] = {
    "voltage": _VOLTS,
    "current": _AMPERES | DENSITIES,
    "power": _WATTS,
    "voc": _VOLTS,
    "isc": _AMPERES,
    "pmp": _WATTS,
    "irradiance": {"w/m2": 1.0, "kw/m2": 1e3, "mw/cm2": 10.0, "suns": 1e3},
    "temperature": {"c": 1.0, "k": 1.0, "f": 1 / 1.8},
    "cable_resistance": {"ohm": 1.0, "mohm": 1e-3},
    "cable_length": {"m": 1.0, "ft": 0.3048},
    "cable_section": {"mm2": 1.0, "awg": 1.0},
    "time": {"s": 1.0, "ms": 1e-3},
    "area": {"cm2": 1.0, "mm2": 1e-2, "m2": 1e4},
    "series": {},
    "parallel": {},
}
_ZEROS = {"k": 273.15, "f": 32.0}
_SPELLINGS = {
    "v": "volt volts vdc 伏 伏特",
    "mv": "millivolt millivolts mvolt mvolts mvdc 毫伏 мв",
    "kv": "kilovolt kilovolts 千伏 кв",
    "a": "amp amps ampere amperes adc 安 安培",
    "ma": "milliamp milliamps milliampere milliamperes miliamperios mamp mamps madc 毫安 ма",
    "ua": "μa microamp microamps microampere microamperes 微安 мка",
    "ma/cm2": "macm2 macm-2 ma/cm-2 ma/sqcm",
    "a/cm2": "acm2 acm-2",
    "ua/cm2": "μa/cm2 μacm-2",
    "a/m2": "am-2",
    "cm2": "sqcm qcm",
    "w": "watt watts wp",
    "w/m2": "wm2 wm-2 w/m-2 w/sqm w/mq w/qm w/m wpm2 wperm2 watt/m2 watts/m2",
    "kw/m2": "kwm2 kwm-2",
    "mw/cm2": "mwcm2 mwcm-2",
    "suns": "sun",
    "c": "oc degc celsius degreesc degreescelsius gradc",
    "k": "kelvin degk",
    "f": "degf fahrenheit degreesf",
    "ohm": "ω ohms",
    "mohm": "mω mohms",
    "m": "metres meters",
    "ft": "feet",
    "mm2": "qmm sqmm",
    "s": "sec secs seconds",
}
_UNITS = {unit: unit for scales in SCALES.values() for unit in scales} | {
    spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()
}
# Â and � are what a wrong encoding leaves of ° and ².
_DECORATION = re.compile(r"[\s^°˚*·._âÂ�?]")


def unit_of(text: str) -> str:
    """Return the unit that `text` spells, or "". Case is ignored: no tracer measures megavolts."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).casefold()
    return _UNITS.get(_DECORATION.sub("", plain).replace("−", "-"), "")


def to_standard(values: NDArray[np.float64], role: str, unit: str) -> NDArray[np.float64]:
    if SCALES[role].get(unit, 1.0) == 1.0 and unit not in _ZEROS:
        return values
    with np.errstate(over="ignore"):
        return (values - _ZEROS.get(unit, 0.0)) * SCALES[role][unit]


def measure(text: str, role: str, unit: str, mark: str) -> float | None:
    """Return a cell's value in the standard unit. A unit in the cell overrules the heading's."""
    value = number(text, mark)
    if value is None:
        found = quantity(text, mark)
        if found is None or (own := unit_of(found[1])) not in SCALES[role]:
            return None
        if (own in DENSITIES) != (unit in DENSITIES):
            return None
        value, unit = found[0], own
    if unit == "awg":
        # The gauge is defined by diameters of 0.127 mm at No. 36 and 92 times that at No. 0000.
        return float(np.pi / 4 * (0.127 * 92 ** ((36 - value) / 39)) ** 2) if 0 <= value <= 40 else None
    return (value - _ZEROS.get(unit, 0.0)) * SCALES[role].get(unit, 1.0)
