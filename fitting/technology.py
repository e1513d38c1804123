"""What is typical of each cell technology, for all that a datasheet does not say."""

import re
from dataclasses import dataclass
from functools import lru_cache

from fitting.records import Datasheet


@dataclass(frozen=True, slots=True)
class Technology:
    title: str
    # Matches the names that datasheets, the CEC list and PVsyst use for it.
    pattern: str
    # Of one junction: the usual ideality factor, and the highest that a sound module has.
    ideality: tuple[float, float]
    # 95 % bound on the error of Pmax₀·G/G₀·(1 + γ·ΔT) from 600 W/m² up, as a fraction.
    power_error: float
    # Whether Rs follows irradiance and temperature much more, and less predictably, than in silicon wafers.
    thin_film: bool = False


# The first match decides, so "amorphous silicon" must come before "silicon".
TECHNOLOGIES = {
    "heterojunction": Technology("Heterojunction (HJT)", r"hetero|\bh(it|jt)\b|\bshj\b", (1.1, 1.5), 0.025),
    "amorphous": Technology(
        "Amorphous silicon", r"amorph|\b(a|uc|µc|μc)[ -]?si|micro-?(morph|cryst)", (1.6, 2.6), 0.05, True
    ),
    "cdte": Technology("Cadmium telluride (CdTe)", r"cdte|cadmium", (1.5, 2.4), 0.04, True),
    "cigs": Technology("CIGS", r"\bcig?s|copper", (1.4, 2.2), 0.04, True),
    "thin_film": Technology("Other thin film", r"thin", (1.5, 2.6), 0.05, True),
    "crystalline": Technology(
        "Crystalline silicon",
        r"cryst|mono|multi|poly|\b[cmx]c?[ -]?si|perc|topcon|\bibc\b|silicon",
        (1.1, 1.3),
        0.025,
    ),
}


def technology_key(name: str) -> str:
    """The key in `TECHNOLOGIES` that a name stands for. Raises ValueError, with the choices, for no such."""
    for key, technology in TECHNOLOGIES.items():
        if re.search(technology.pattern, name.casefold()):
            return key
    raise ValueError(f"Unknown technology {name!r}: choose from {', '.join(sorted(TECHNOLOGIES))}.")


@lru_cache(maxsize=256)
def technology_of(sheet: Datasheet) -> Technology:
    """As stated; else the likeliest, given the voltage of a cell, the fill factor and the current."""
    if sheet.technology:
        return TECHNOLOGIES[technology_key(sheet.technology)]
    cell_voltage, fill_factor = sheet.voc / sheet.cells_in_series, sheet.pmp / (sheet.isc * sheet.voc)
    if cell_voltage > 1.0 or (cell_voltage > 0.72 and fill_factor < 0.6):
        return TECHNOLOGIES["amorphous"]
    # A thin film's cells are narrow strips, which give far less current than a wafer.
    if sheet.isc < 3.5 and sheet.voc > 30 and fill_factor < 0.73:
        return TECHNOLOGIES["cdte" if cell_voltage > 0.72 else "cigs"]
    if cell_voltage > 0.78:
        return TECHNOLOGIES["thin_film"]
    return TECHNOLOGIES["heterojunction" if cell_voltage > 0.7 else "crystalline"]


def junctions_per_cell(sheet: Datasheet) -> int:
    """Tandem and triple cells stack junctions of about 0.75 V each."""
    cell_voltage = sheet.voc / sheet.cells_in_series
    return 1 if cell_voltage < 1.05 else round(max(cell_voltage / 0.75, 2))
