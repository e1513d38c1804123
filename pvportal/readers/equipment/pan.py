"""PVsyst's .PAN files, which most makers publish for their modules."""

import re

from fitting.records import Datasheet
from pvportal.readers.cells.numbers import EITHER, number
from pvportal.readers.equipment.checks import cut_cell_strings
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


def is_pan(text: str) -> bool:
    return re.search(r"(?im)^\s*PVObject_\s*=", text) is not None


class _Entries:
    """The file's `key=value` lines. The keys that we read are unique, so its nesting does not matter."""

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


def _modelled_beta(entries: _Entries, isc: float, voc: float, alpha: float, cells: int) -> float | None:
    """dVoc/dT (V/K) of the one-diode model in the file, which is what PVsyst uses if the maker gave none."""
    ideality = entries.number("Gamma")
    if not ideality or not isc:
        return None
    drift = (entries.number("muGamma") or 0.0) / ideality
    thermal_voltage = ideality * cells * _BOLTZMANN * _KELVIN
    beta = voc * (1 / _KELVIN + drift) + thermal_voltage * (alpha / isc - 3 / _KELVIN)
    return round(beta - cells * _SILICON_BAND_GAP / _KELVIN, 4)


def _name(entries: _Entries) -> str:
    maker, model = entries.text("Manufacturer"), entries.text("Model")
    return model if model.casefold().startswith(maker.casefold()) else f"{maker} {model}".strip()


def datasheet_from_pan(text: str) -> Datasheet:
    """The values as the file has them, in our units: pass them to `check_datasheet`."""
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
    beta: float | None = round((entries.number("muVocSpec") or 0.0) / 1000, 8)
    if not beta and technology in ("crystalline", "heterojunction"):
        beta = _modelled_beta(entries, isc, voc, alpha, cells)
    if not beta:
        raise ReadError("the .PAN file lacks the temperature coefficient of Voc (muVocSpec)")
    gamma, tolerance = entries.number("muPmpReq"), entries.number("PNomTolLow")
    return Datasheet(
        *(isc, voc, imp, vmp, alpha, beta, cells, _name(entries)),
        gamma_pmp=round(gamma / 100 * imp * vmp, 6) if gamma else None,
        technology=technology,
        bifaciality=entries.number("BifacialityFactor") or None,
        tolerance=None if tolerance is None else round(abs(tolerance) / 100, 6),
    )
