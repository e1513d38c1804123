"""Checks a module type's datasheet values for the usual slips."""

from collections.abc import Iterator
from dataclasses import dataclass

from fitting.records import Datasheet
from fitting.single_diode.technology import technology_key

# The most that each may be.
WARRANTY = {"warranty_first_year": 0.3, "warranty_per_year": 0.05}
REQUIRED = {
    "isc": "Isc",
    "voc": "Voc",
    "imp": "Imp",
    "vmp": "Vmp",
    "alpha_isc": "The temperature coefficient of Isc",
    "beta_voc": "The temperature coefficient of Voc",
    "cells_in_series": "The number of cells in series",
}
_MOST_AMPERES, _MOST_VOLTS, _MOST_CELLS = 100, 2000, 2000
# Crystalline silicon gives 0.55 to 0.76 V a cell, CdTe up to 0.9 V, and stacked thin films up to 2.3 V.
_LEAST_VOLTS_A_CELL, _USUAL_VOLTS_A_CELL, _MOST_VOLTS_A_CELL = 0.45, (0.55, 0.78), (1.0, 2.5)
# In % per kelvin: what nearly all modules have, and what any module can have.
_ALPHA = (0.005, 0.15), 0.25
_BETA = (0.17, 0.55), (0.1, 0.9)
_GAMMA = (0.15, 0.6), (0.05, 0.95)


@dataclass(frozen=True, slots=True)
class Doubt:
    """`field` names a field of the datasheet. A `fatal` value cannot be right; any other is only unusual."""

    field: str
    message: str
    proposed: float | None = None
    fatal: bool = False


def _impossible(sheet: Datasheet) -> Iterator[Doubt]:
    for field, name in REQUIRED.items():
        value = getattr(sheet, field)
        if not abs(value) < 1e9:
            yield Doubt(field, f"{name} must be an ordinary number.", fatal=True)
        elif value < 1e-6 and field not in ("alpha_isc", "beta_voc"):
            yield Doubt(
                field, f"{name} must be above zero.", abs(value) if value < -1e-6 else None, fatal=True
            )


def _key_points(sheet: Datasheet) -> Iterator[Doubt]:
    for end, peak, unit, most, least_share in (
        ("isc", "imp", "A", _MOST_AMPERES, 0.7),
        ("voc", "vmp", "V", _MOST_VOLTS, 0.6),
    ):
        high, low = getattr(sheet, end), getattr(sheet, peak)
        if too_high := [(field, value) for field, value in ((end, high), (peak, low)) if value > most]:
            for field, value in too_high:
                message = f"{REQUIRED[field]} of {value:g} {unit} is too high for a module. Is it in m{unit}?"
                yield Doubt(field, message, value / 1000, fatal=True)
        elif low >= high:
            yield Doubt(
                peak, f"{REQUIRED[peak]} must be below {REQUIRED[end]}. Are the two swapped?", fatal=True
            )
        elif not least_share <= low / high <= 0.99:
            message = (
                f"{REQUIRED[peak]} is {low / high:.0%} of {REQUIRED[end]}, which is unusual. Check both."
            )
            yield Doubt(peak, message, fatal=low <= high / 2)


def cut_cell_strings(voc: float, cells: int) -> int:
    """Count the parallel strings of cut cells that were given as in series: 2 for 144 half-cut cells."""
    if cells < 1 or voc / cells >= _LEAST_VOLTS_A_CELL:
        return 1
    low, high = _USUAL_VOLTS_A_CELL
    return next((n for n in range(2, 7) if cells % n == 0 and low <= voc / cells * n <= high), 1)


def _cells(sheet: Datasheet) -> Iterator[Doubt]:
    cells = sheet.cells_in_series
    each = sheet.voc / cells
    said = f"{sheet.voc:g} V over {cells} cells is {each:.2f} V a cell"
    low, high = _USUAL_VOLTS_A_CELL
    if (strings := cut_cell_strings(sheet.voc, cells)) > 1:
        kind = "half-cut cells in two" if strings == 2 else f"cut cells in {strings}"
        message = f"{said}. With {kind} strings, {cells // strings} are in series."
        yield Doubt("cells_in_series", message, cells // strings, fatal=True)
    elif each < _LEAST_VOLTS_A_CELL or cells > _MOST_CELLS:
        yield Doubt("cells_in_series", f"{said}, too little. Count only the cells in series.", fatal=True)
    elif each > _MOST_VOLTS_A_CELL[0]:
        fatal = each > _MOST_VOLTS_A_CELL[1]
        message = f"{said}: " + (
            "too much. Give one module's values." if fatal else "only tandem cells give that."
        )
        yield Doubt("cells_in_series", message, cells * 2 if low <= each / 2 <= high else None, fatal)


def _other_unit(value: float, base: float, usual: tuple[float, float], unit: str) -> tuple[str, float | None]:
    """Find the unit in which a coefficient would be usual. Return a question, and the converted value."""
    for name, converted in (("%/K", value * base / 100), (f"m{unit}/K", value / 1000), ("1/K", value * base)):
        if usual[0] <= 100 * abs(converted) / base <= usual[1]:
            return f" Is it in {name}? That would be {converted:.4g} {unit}/K.", float(f"{converted:.4g}")
    return "", None


def _alpha(sheet: Datasheet) -> Iterator[Doubt]:
    usual, most = _ALPHA
    value, share = sheet.alpha_isc, 100 * sheet.alpha_isc / sheet.isc
    if not usual[0] <= share <= usual[1]:
        hint, proposed = _other_unit(value, sheet.isc, usual, "A") if value > 0 else ("", None)
        message = f"{value:g} A/K is {share:.2g} % of Isc per kelvin; modules have about +0.05 %.{hint}"
        yield Doubt("alpha_isc", message, proposed, fatal=abs(share) > most)


def _beta(sheet: Datasheet) -> Iterator[Doubt]:
    usual, possible = _BETA
    value, share = -abs(sheet.beta_voc), 100 * abs(sheet.beta_voc) / sheet.voc
    if not usual[0] <= share <= usual[1]:
        hint, proposed = _other_unit(value, sheet.voc, usual, "V")
        message = (
            f"{sheet.beta_voc:g} V/K is {share:.2g} % of Voc per kelvin; modules lose about 0.3 %.{hint}"
        )
        fatal = not possible[0] <= share <= possible[1] or sheet.beta_voc > 0
        yield Doubt("beta_voc", message, proposed, fatal)
    elif sheet.beta_voc > 0:
        yield Doubt(
            "beta_voc", "Voc falls as a module warms, so its coefficient is negative.", value, fatal=True
        )


def _gamma(sheet: Datasheet) -> Iterator[Doubt]:
    if sheet.gamma_pmp is None:
        return
    usual, possible = _GAMMA
    value, share = -abs(sheet.gamma_pmp), 100 * abs(sheet.gamma_pmp) / sheet.pmp
    if not usual[0] <= share <= usual[1]:
        hint, proposed = _other_unit(value, sheet.pmp, usual, "W")
        said = f"{sheet.gamma_pmp:g} W/K is {share:.2g} % of the power per kelvin"
        fatal = not possible[0] <= share <= possible[1] or sheet.gamma_pmp > 0
        yield Doubt("gamma_pmp", f"{said}; modules lose about 0.35 %.{hint}", proposed, fatal)
    elif sheet.gamma_pmp > 0:
        message = "Power falls as a module warms, so its coefficient is negative."
        yield Doubt("gamma_pmp", message, value, fatal=True)


def _fractions(sheet: Datasheet) -> Iterator[Doubt]:
    for field, most in (("bifaciality", 1), ("tolerance", 0.2), *WARRANTY.items()):
        value = getattr(sheet, field)
        # A warranty is mostly printed as the power that is left, such as 98 %.
        kept = value and (value / 100 if value > 1 else value)
        if field == "warranty_first_year" and kept and 0.7 <= kept < 1:
            hint = f"If {100 * kept:g} % is left, give {1 - kept:g}."
            yield Doubt(field, f"This is the fraction that may be lost. {hint}", fatal=True)
        elif value is not None and not 0 <= value <= most:
            proposed = next((each for each in (abs(value), abs(value) / 100) if each <= most), None)
            hint = "" if proposed is None else f" For {100 * proposed:g} %, give {proposed:g}."
            yield Doubt(field, f"The {field} is a fraction from 0 to {most:g}.{hint}", proposed, fatal=True)


def _warranty(sheet: Datasheet) -> Iterator[Doubt]:
    if len(missing := [field for field in WARRANTY if getattr(sheet, field) is None]) == 1:
        yield Doubt(missing[0], "Give both losses of the warranty, or neither.", fatal=True)


def is_near_product(pmax: float, sheet: Datasheet) -> bool:
    """Tell whether rounding can explain the difference between a nameplate power and Vmp × Imp."""
    return abs(pmax - sheet.pmp) <= 0.02 * sheet.pmp


def _pmax(sheet: Datasheet) -> Iterator[Doubt]:
    if sheet.pmax is not None and not is_near_product(sheet.pmax, sheet):
        message = f"Pmax is {sheet.pmax:g} W, but Vmp × Imp is {sheet.pmp:.1f} W. Check all three."
        yield Doubt("pmax", message, fatal=True)


def _technology(sheet: Datasheet) -> Iterator[Doubt]:
    try:
        if sheet.technology:
            technology_key(sheet.technology)
    except ValueError as error:
        yield Doubt("technology", str(error), fatal=True)


def check_datasheet(datasheet: Datasheet) -> list[Doubt]:
    """Return what is impossible or unusual about these values; [] if nothing is."""
    if doubts := list(_impossible(datasheet)):
        return doubts
    doubts = list(_key_points(datasheet))
    if any(doubt.fatal for doubt in doubts):
        return doubts  # The other checks rest on Isc and Voc.
    checks = (_cells, _alpha, _beta, _gamma, _fractions, _pmax, _warranty, _technology)
    return doubts + [doubt for check in checks for doubt in check(datasheet)]
