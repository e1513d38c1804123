"""Interprets the headings of an impedance table."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from pvportal.readers.cells.labels import FIGURES, label
from pvportal.readers.cells.units import SCALES, unit_of
from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.records import ReadError

_Z = r"(?:z|imped[ae]n[czs][eiaz]*|impedanssi)"
_REAL = r"(?:re|real|realpart|realteil|partereal|partereale|partiereelle)"
_IMAGINARY = r"(?:im|img|imag|imaginary|imaginarypart|imaginarteil|parteimm?aginaria|partieimaginaire)"
_MODULUS = r"(?:mod|modulus|modulo|mag|magnitude|abs|betrag)"
_PHASE = r"(?:phase|phz|phi|theta|fase|angle|arg|phaseangle|φ|θ)"
_ROLES = {
    "frequency": r"f|freq|frequen(?:cy|z|ce|za|cia)|frecuencia|taajuus|频率|omega|ω|angularfrequency",
    "real": rf"{_Z}?{_REAL}{_Z}?|z'a?|zr|z1|resistance",
    "imaginary": rf"{_Z}?{_IMAGINARY}{_Z}?|z''b?|zi|z2|reactance",
    "modulus": rf"{_Z}?{_MODULUS}{_Z}?|\|z\||{_Z}",
    "phase": rf"{_Z}?{_PHASE}{_Z}?",
    "voltage": r"<?ewe>?|[vue]dc|dc(?:voltage|v)|voltagedc|[vu]mpp?|biasvoltage",
    "current": r"<i>|idc|dc(?:current|i)|currentdc|impp?|biascurrent",
    "cycle": r"cycle(?:number)?|spectrum(?:id|number)?",
}
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "m": 1e-3, "M": 1e6, "u": 1e-6, "μ": 1e-6}
_OHMS = re.compile(r"([kKmMuμ]?)(?i:ohms?|Ω)")
_HERTZ = re.compile(r"([kKmM]?)(?i:hz)")
_ANGLES = {"deg": math.pi / 180, "degree": math.pi / 180, "degrees": math.pi / 180, "°": math.pi / 180}
_ANGLES |= {"grad": math.pi / 180, "rad": 1.0}
_NAME_THEN_UNIT = (
    re.compile(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]"),
    re.compile(r"(.+?) ?(?:/|, ?| in ) ?(.+)"),
    re.compile(r"(.+)[_ ](\S+)"),
)


@dataclass(frozen=True, slots=True)
class Column:
    """A cell times `sign` times the scale of `unit` is the value in Hz, Ω, rad, V or A."""

    role: str
    text: str
    unit: str = ""
    sign: int = 1

    def scale(self) -> float:
        """Return the factor to the standard unit.

        Raise ReadError for another quantity's unit, such as Ω·cm².
        """
        if (scale := scale_of(self.role, self.unit)) is None:
            raise ReadError(f"the unit of “{self.text}” is not one that can be read: use Hz, Ω, °, V and A")
        return self.sign * scale


def scale_of(role: str, unit: str) -> float | None:
    if role == "phase":
        return _ANGLES.get(unit.lower() or "deg")
    if not unit:
        return 1.0
    if role in SCALES:
        return SCALES[role].get(unit_of(unit))
    if role == "frequency" and unit.lower() == "rad/s":
        return 1 / math.tau
    found = (_HERTZ if role == "frequency" else _OHMS).fullmatch(unit)
    return _PREFIXES[found[1]] if found else None


def _named(name: str, unit: str, text: str) -> Column | None:
    plain = re.sub(r"[\s_().\[\]]", "", fold(name))
    bare = re.sub(r"^(?:-|minus|neg)|-", "", plain)
    role = next((role for role, form in _ROLES.items() if re.fullmatch(form, bare)), None)
    if role == "frequency" and bare in ("omega", "ω", "angularfrequency"):
        unit = unit or "rad/s"
    negated = role in ("imaginary", "phase") and plain.startswith(("-", "minus", "neg"))
    return Column(role, text, unit, -1 if negated else 1) if role else None


@lru_cache(maxsize=4096)
def column(text: str) -> Column | None:
    """Interpret a heading; None if it is no part of a spectrum or of its DC operating point."""
    if not 0 < len(text) <= 60 or FIGURES.fullmatch(text):
        return None
    spelt = unicodedata.normalize("NFKC", text).lstrip("#% ").strip()
    spelt = re.sub("[−–]", "-", re.sub('["”]', "''", re.sub("[′’`]", "'", spelt)))
    readings = [
        (spelt, ""),
        *(parts.groups() for form in _NAME_THEN_UNIT if (parts := form.fullmatch(spelt))),
    ]
    for way, (name, unit) in enumerate(readings):
        found = _named(name, unit.strip(), text)
        # After a space or an underscore comes a unit only if it is one: "Phase A" is something else.
        loose = way == len(readings) - 1 and not re.search(r"[(\[/]", spelt)
        if found and not (loose and scale_of(found.role, found.unit) is None):
            return found
    what = label(text)
    if what.role in ("voltage", "current") and what.plain and not what.derived and "|" not in text:
        return Column(what.role, text, what.unit)
    return None
