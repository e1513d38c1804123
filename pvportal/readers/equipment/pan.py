"""Reads PVsyst's .PAN files, which most makers publish for their modules."""

import re
from dataclasses import replace

from fitting.records import Datasheet
from fitting.single_diode.technology import technology_of
from pvportal.readers.cells.numbers import EITHER, number
from pvportal.readers.cells.vocabulary import tidy
from pvportal.readers.equipment.checks import check_datasheet, cut_cell_strings, is_near_product
from pvportal.readers.records import ReadError

BINARY = (
    "this .PAN file is in the binary format of old PVsyst versions. Ask the maker for a newer file, "
    "save it again from PVsyst 7 or later, or type in the values"
)
_REQUIRED = {"Isc": "Isc", "Voc": "Voc", "Imp": "Imp", "Vmp": "Vmp", "NCelS": "the cells in series"}
_REQUIRED["muISC"] = "the temperature coefficient of Isc"
# PVsyst's names, in lower case. The first that is part of the file's `Technol` decides.
_TECHNOLOGIES = {
    "hit": "heterojunction",
    "hjt": "heterojunction",
    "asi": "amorphous",
    "amorph": "amorphous",
    "cdte": "cdte",
    "cis": "cigs",
    "cigs": "cigs",
    "mtsi": "crystalline",
}
_KELVIN, _BOLTZMANN, _SILICON_BAND_GAP = 298.15, 8.617333e-5, 1.12
_TYPICAL_BETA = -0.003  # Of Voc, for each kelvin.


def is_pan(text: str) -> bool:
    return re.search(r"(?im)^\s*PVObject_\s*=", text) is not None


class _Entries:
    """Holds the file's `key=value` lines. The keys we read are unique, so nesting does not matter."""

    def __init__(self, text: str) -> None:
        self._found: dict[str, tuple[int, str]] = {}
        for line, content in enumerate(text.splitlines(), 1):
            key, _, value = content.partition("=")
            self._found.setdefault(key.strip().lower(), (line, value.strip()))

    def text(self, key: str) -> str:
        return self._found.get(key.lower(), (0, ""))[1]

    def number(self, key: str) -> float | None:
        line, text = self._found.get(key.lower(), (0, ""))
        value = number(text, EITHER) if text else None
        if text and value is None:
            raise ReadError(f"in the .PAN file, {key} is “{text[:40]}”, which is not a number", line)
        return value


def _modelled_beta(entries: _Entries, sheet: Datasheet) -> float:
    """Return dVoc/dT (V/K) of the file's one-diode model, as PVsyst does for wafers; 0 if there is none."""
    ideality = entries.number("Gamma")
    if not ideality or sheet.technology not in ("crystalline", "heterojunction"):
        return 0.0
    drift = (entries.number("muGamma") or 0.0) / ideality
    thermal_voltage = ideality * sheet.cells_in_series * _BOLTZMANN * _KELVIN
    beta = sheet.voc * (1 / _KELVIN + drift) + thermal_voltage * (sheet.alpha_isc / sheet.isc - 3 / _KELVIN)
    return beta - sheet.cells_in_series * _SILICON_BAND_GAP / _KELVIN


def _with_usable_beta(entries: _Entries, sheet: Datasheet) -> tuple[Datasheet, list[str]]:
    """Replace a Voc coefficient that is missing or impossible by an estimate, and say so in a note.

    PVsyst does not use that coefficient, so makers of thin films often leave it at 0, or get it wrong.
    """

    def doubts(beta: float) -> list[bool]:
        found = check_datasheet(replace(sheet, beta_voc=beta))
        return [each.fatal for each in found if each.field == "beta_voc"]

    if not any(doubts(sheet.beta_voc)):
        return sheet, []
    from_power = (sheet.gamma_pmp or 0.0) / sheet.pmp / technology_of(sheet).gamma_per_beta * sheet.voc
    estimates = {
        "the same value with a minus sign": -sheet.beta_voc,
        "estimated from its diode model": _modelled_beta(entries, sheet),
        "estimated from its power coefficient (muPmpReq)": from_power,
        "a typical value": _TYPICAL_BETA * sheet.voc,
    }
    origin, beta = next((origin, round(beta, 4)) for origin, beta in estimates.items() if not doubts(beta))
    fault = "no temperature coefficient of Voc (muVocSpec)"
    if stated := 100 * sheet.beta_voc / sheet.voc:
        fault = f"an implausible temperature coefficient of Voc (muVocSpec), {stated:+.2g} %/K"
    used = f"{100 * beta / sheet.voc:.2f} %/K is used instead, {origin}"
    return replace(sheet, beta_voc=beta), [f"The .PAN file gives {fault}. {used}. Check the datasheet."]


def _name(entries: _Entries) -> str:
    maker, model = tidy(entries.text("Manufacturer")), tidy(entries.text("Model"))
    return model if model.casefold().startswith(maker.casefold()) else f"{maker} {model}".strip()


def datasheet_from_pan(text: str) -> tuple[Datasheet, list[str]]:
    """Return the file's values in our units, not yet checked, and a note on any that was estimated."""
    entries = _Entries(text)
    if entries.text("PVObject_").lower() != "pvmodule":
        raise ReadError("this PVsyst file does not describe a module: choose the module's .PAN file")
    if missing := [f"{what} ({key})" for key, what in _REQUIRED.items() if entries.number(key) is None]:
        raise ReadError(f"the .PAN file lacks {', '.join(missing)}")
    if entries.number("GRef") not in (None, 1000) or entries.number("TRef") not in (None, 25):
        raise ReadError("the .PAN file's values are not for 1000 W/m² and 25 °C: type in the values at STC")
    isc, voc, imp, vmp, counted, milliamperes = (entries.number(key) or 0.0 for key in _REQUIRED)
    if counted % 1:
        raise ReadError("in the .PAN file, the cells in series (NCelS) must be a whole number")
    # PVsyst wants 72 for 144 half-cut cells, but some makers write 144.
    cells = int(counted) // cut_cell_strings(voc, int(counted))
    written = entries.text("Technol").lower()
    technology = next((ours for theirs, ours in _TECHNOLOGIES.items() if theirs in written), None)
    alpha = round(milliamperes / 1000, 8)
    beta = round((entries.number("muVocSpec") or 0.0) / 1000, 8)
    gamma, tolerance = entries.number("muPmpReq"), entries.number("PNomTolLow")
    sheet = Datasheet(
        *(isc, voc, imp, vmp, alpha, beta, cells, _name(entries)),
        gamma_pmp=round(gamma / 100 * imp * vmp, 6) if gamma else None,
        technology=technology,
        bifaciality=entries.number("BifacialityFactor") or None,
        tolerance=None if tolerance is None else round(abs(tolerance) / 100, 6),
    )
    if (pmax := entries.number("PNom")) and is_near_product(pmax, sheet):
        sheet = replace(sheet, pmax=pmax)
    return _with_usable_beta(entries, sheet)
