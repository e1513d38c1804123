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
    # The relative temperature coefficient of the power, over that of Voc.
    gamma_per_beta: float
    # The share of its efficiency that a module loses for each e-fold less irradiance.
    low_light_loss: float
    # 95 % bound on the error of the expected power in good light, as a fraction.
    power_error: float
    # The mean and standard deviation of the share by which the fitted Rs follows each kelvin, and each unit
    # of 1000 W/m² over the irradiance. None where the verdicts' defaults hold, which are from wafer modules.
    rs_per_kelvin: tuple[float, float] | None = None
    rs_per_dimness: tuple[float, float] | None = None


# The first match decides, so "amorphous silicon" must come before "silicon". The figures follow the modules
# of NREL's mPERT set: see docs/verdicts.md.
TECHNOLOGIES = {
    "heterojunction": Technology(
        "Heterojunction (HJT)", r"hetero|\bh(it|jt)\b|\bshj\b", (1.1, 1.5), 1.25, 0.01, 0.025, (0.001, 0.002)
    ),
    "amorphous": Technology(
        "Amorphous silicon",
        r"amorph|\b(a|uc|µc|μc)[ -]?si|micro-?(morph|cryst)",
        *((1.6, 2.6), 0.7, 0.03, 0.05, (-0.011, 0.005), (0.5, 0.3)),
    ),
    "cdte": Technology(
        "Cadmium telluride (CdTe)",
        r"cdte|cadmium",
        (1.5, 2.4),
        0.95,
        0.015,
        0.04,
        (-0.005, 0.004),
        (0.3, 0.3),
    ),
    "cigs": Technology("CIGS", r"\bcig?s|copper", (1.4, 2.2), 1.25, 0.04, 0.04, (0.0, 0.003), (0.1, 0.2)),
    "thin_film": Technology(
        "Other thin film", r"thin", (1.5, 2.6), 1.0, 0.03, 0.05, (-0.005, 0.006), (0.3, 0.3)
    ),
    "crystalline": Technology(
        "Crystalline silicon",
        r"cryst|mono|multi|poly|\b[cmx]c?[ -]?si|perc|topcon|\bibc\b|silicon",
        *((1.1, 1.3), 1.26, 0.015, 0.025),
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


def ideality_range(sheet: Datasheet) -> tuple[float, float]:
    """A cell's usual ideality factor, and its highest. Tandem and triple cells stack junctions of 0.75 V."""
    cell_voltage = sheet.voc / sheet.cells_in_series
    junctions = 1 if cell_voltage < 1.05 else round(max(cell_voltage / 0.75, 2))
    usual, highest = technology_of(sheet).ideality
    return usual * junctions, highest * junctions
