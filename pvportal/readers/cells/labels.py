"""Interprets a heading or a label: its quantity, its unit and what is left over."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from pvportal.readers.cells.units import DENSITIES, SCALES, UNKNOWN, unit_of
from pvportal.readers.cells.vocabulary import CHINESE, CONCEPTS, REAR, fold

_LONGEST_LABEL = 80
# A number, date or time. Each file brings new ones, and none needs to be studied as a label.
FIGURES = re.compile(r"[0-9][-0-9:./ +]*(?:(?<=[0-9])T[0-9][-0-9:.+]*(?:(?<=[0-9])Z)?)?")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?[-+]\d\d?(?::?\d\d)?)?(?![a-z])", re.IGNORECASE)
_WORD = re.compile(r"[^\W_]+|%")
_NUMBERED = re.compile(r"(\D+)(\d+)")
_CHINESE = re.compile(f"({'|'.join(CHINESE)})")
_QUANTITIES = ("irradiance", "temperature", "voltage", "current", "power")
_PLACES = ("marker", "module", "string", "channel", "combiner", "inverter", "location")
_AFTER_A_SYMBOL = {"neutral", "other", "module", "string", "model", "short", "open", "peak"}
_REFERENCE_CELL = re.compile(r"ref(?:erence|erenz)?[-_ .]?(?:cell|zelle)", re.IGNORECASE)
_DENSITY = re.compile(r"densi(?:ty|dad|dade|t[aàeé])|(?<=strom)dichte|密度|^j(?![a-z])", re.IGNORECASE)
_PER_AREA = re.compile(r"(?<![^\W_])[muμ]?A[ _/*·.]{0,3}c?m(?:\^?[-−]?2)", re.IGNORECASE)
# A prefix that no tracer of modules uses, a factor, a divisor, or no unit at all.
_ODD_UNIT = re.compile(
    r"(?<![^\W_])(?:[fpnkcd]A|[pnuμcd]V|(?i:a\.u\.?|arb\b.*?|digits?|lsb))(?=[)\]]|$)"
    r"|(?<=[(\[])(?:[x×*] ?)?(?:10+|0[.,]0*1|1e-?\d|10\^-?\d) ?[x×*]? ?[muμ]?[AV](?=[)\]])"
    r"|(?<=[(\[])[muμ]?[AV] ?[/x×*] ?[^()\[\]]+"
)
# Nothing tells whether the numbers have been multiplied by it, or are still to be.
_FACTOR = re.compile(
    r"(?<![^\W_])(?:[x×*] ?(?:10+|0[.,]0*1)|(?:[x×*] ?)?(?:1e[-+]?0?\d|10\^-?\d))(?![^\W_]|\^)", re.IGNORECASE
)
# A sensor's own signal, which only its calibration turns into a reading.
_SIGNALS = ("v", "mv", "ma", "ua", "ohm")
_TIME_FORMAT = re.compile(
    r"(?:y{2,4}|dd|mm|hh)(?:[-/.:T ](?:y{2,4}|dd|mm|hh|ss))+|standard(?= time)", re.IGNORECASE
)
_SILENT = {"neutral", "filler", "circuit"}


@dataclass(frozen=True, slots=True)
class Label:
    """`role` is "" for a label that means nothing to us. `tag` is what is left, such as the 2 of "V2".

    A `derived` quantity is not the measured one: translated to STC, modelled, the air's, a setting.
    A `weak` role rests on a single letter, a unit or a word of many meanings.
    """

    text: str
    role: str = ""
    unit: str = ""
    tag: str = ""
    derived: bool = False
    weak: bool = False
    zone: str = ""

    def __hash__(self) -> int:
        return hash(self.text)

    @property
    def plain(self) -> bool:
        """Tell whether this is a known label and nothing else, unlike a name such as "String 3"."""
        return bool(self.role) and not self.tag


def _concepts(word: str) -> list[str]:
    """Return the concepts of a word or of a compound's parts; [] unless all of it is known."""
    if word in CONCEPTS:
        return [CONCEPTS[word]]
    for cut in range(min(len(word) - 2, 20), 0, -1) if len(word) < 32 else ():
        if word[:cut] in CONCEPTS and (rest := _concepts(word[cut:])):
            short = cut < 3 and (cut > 1 or rest[0] not in _AFTER_A_SYMBOL)
            if not short and rest[0] != "filler" and CONCEPTS[word[:cut]] != "filler":
                return [CONCEPTS[word[:cut]], *rest]
    return []


def _words(text: str) -> list[str]:
    words: list[str] = []
    for word in _WORD.findall(_CHINESE.sub(r" \1 ", text).replace("#", " number ")):
        numbered = _NUMBERED.fullmatch(word)
        if numbered and set(_concepts(fold(numbered[1]))) & {*_QUANTITIES, "marker"}:
            words += numbered.groups()
        elif not _concepts(fold(word)) and (glued := _glued_unit(word)):
            words += glued
        else:
            words.append(word)
    return words


def _glued_unit(word: str) -> list[str]:
    """Split a word such as CurrentmA or TempC into its quantity and its unit."""
    for cut in range(max(4, len(word) - 4), len(word)):
        if unit_of(word[cut:]) and set(_concepts(fold(word[:cut]))) & set(_QUANTITIES):
            return [word[:cut], word[cut:]]
    return []


def _role(found: set[str]) -> str:
    for role, parts in (
        ("isc", {"short", "current"}),
        ("voc", {"open", "voltage"}),
        ("pmp", {"peak", "power"}),
    ):
        if role in found or parts <= found:
            return role
    if "cable" in found or found & {"section", "gauge"}:
        kinds = {"length": "cable_length", "section": "cable_section", "gauge": "cable_section"}
        return next((role for kind, role in kinds.items() if kind in found), "cable_resistance")
    if quantity := next((role for role in _QUANTITIES if role in found), ""):
        return quantity
    if found & {"parallel", "strings"}:
        return "parallel"
    if {"series", "number"} <= found and not found & {"modules", "module"}:
        return "serial"  # Número de serie.
    if found & {"series", "modules"} or {"count", "module"} <= found:
        return "series"
    if {"count", "string"} <= found:
        return "parallel"
    roles = (
        "zone",
        "time",
        "date",
        "length",
        "area",
        "model",
        *_PLACES,
        "serial",
        "condition",
        "sweep",
        "sample",
        "name",
        "number",
    )
    return next((role for role in roles if role in found), "").replace("length", "cable_length")


def _role_of_unit(unit: str) -> str:
    return next((role for role in _QUANTITIES if unit in SCALES[role]), "")


def _interpret(text: str, words: list[str], unit: str, zone: str) -> Label:
    meanings = [_concepts(fold(word)) for word in words]
    found = {concept for concepts in meanings for concept in concepts}
    role = _role(found) or ("time" if zone else "")
    letter = all(len(word) == 1 for word, known in zip(words, meanings, strict=True) if role in known)
    by_unit = _role_of_unit(unit)
    overruled = by_unit in ("irradiance", "temperature") and role not in ("irradiance", "temperature")
    if role == "temperature" and letter and unit in SCALES["time"]:
        role = "time"
    elif by_unit and (overruled or (role not in SCALES and role not in ("date", "time"))):
        role = by_unit
    if role == "cable_section" and "gauge" in found:
        unit = unit or "awg"
    unknown = [word for word, known in zip(words, meanings, strict=True) if not known]
    if role not in _QUANTITIES:
        # "Voc temperature coefficient", "cable type" and "end of test" must not pass for their first word.
        derived = "other" in found or (
            role in ("isc", "voc", "pmp") and bool(found & {"model", "temperature"})
        )
        derived |= role == "cable_resistance" and "resistance" not in found and unit not in SCALES[role]
        weak = len(found - _SILENT) == 1 and role in ("model", "series", "date", "cable_length")
        tag = "loop" if role == "cable_length" and "loop" in found else " ".join(unknown)
        return Label(text, role, unit if unit in SCALES.get(role, ()) else "", tag, derived, weak, zone)
    derived = bool(found & {"other", "model", "inverter", "short", "open", "peak"}) or "%" in words
    derived |= role == "irradiance" and REAR.search(fold(text)) is not None
    if unknown:
        unknown = [w for w, known in zip(words, meanings, strict=True) if not known or known[0] in _PLACES]
    if role in ("irradiance", "temperature") and unit in _SIGNALS:
        unknown.append("signal")
    weak = role not in found or (letter and not unit)
    return Label(text, role, unit if unit in SCALES[role] else "", " ".join(unknown), derived, weak)


def _spelt(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°")).lstrip("#%/ ")


@lru_cache(maxsize=4096)
def _label(text: str) -> Label:
    if FIGURES.fullmatch(text):
        return Label(text, tag=" ".join(_WORD.findall(text)))
    rest = _TIME_FORMAT.sub(" ", _spelt(text))
    if (per_area := _PER_AREA.search(rest)) or _DENSITY.search(rest):
        found = _parsed(text, _PER_AREA.sub(" ", _DENSITY.sub(" ", rest)))
        if found.role == "current" or (per_area and not found.role):
            unit = unit_of(per_area[0]) if per_area else ""
            current = _parsed(text, "current " + _PER_AREA.sub(" ", _DENSITY.sub(" ", rest)))
            return replace(current, unit=unit if unit in DENSITIES else UNKNOWN + "per area")
    if odd := _ODD_UNIT.search(rest):
        found = _parsed(text, rest.replace(odd[0], " "))
        if found.role in ("voltage", "current") and not found.unit:
            return replace(found, unit=UNKNOWN + odd[0])
    if factor := _FACTOR.search(rest):
        found = _parsed(text, rest.replace(factor[0], " "))
        if found.role in ("voltage", "current"):
            return replace(found, unit=UNKNOWN + factor[0])
    if _REFERENCE_CELL.search(rest):
        # Its irradiance is the module's, unlike its temperature and its current.
        found = _parsed(text, _REFERENCE_CELL.sub(" ", rest))
        if found.role == "irradiance":
            return found
    return _parsed(text, rest)


def _parsed(text: str, rest: str) -> Label:
    zone = found[0] if (found := _ZONE.search(rest)) else ""
    rest, unit = _ZONE.sub(" ", rest), ""
    if text.startswith("#") and fold(rest).startswith("of "):
        rest = "count " + rest
    for bracket in _BRACKETS.finditer(rest):
        first, *others = re.split("[;,]", bracket[1])
        if unit_of(first):
            rest, unit = rest.replace(bracket[0], " ".join(["", *others, ""])), unit_of(first)
    words = _words(rest)
    if not unit:
        # As in voltage_mv, "U / V" and "irradiance W/m2".
        for size in range(min(4, len(words)), 0, -1):
            suffix = unit_of("".join(words[-size:]))
            if suffix and fold(words[-1]) != "oc":
                shorter = _interpret(text, words[:-size], suffix, zone)
                named = not shorter.weak or shorter.role in ("irradiance", "cable_length")
                alone = size == len(words) and suffix not in ("c", "f", "k") and not _concepts(fold(words[0]))
                if shorter.unit and (named or alone or len(suffix) > 1) and (size < len(words) or alone):
                    return shorter
    return _interpret(text, words, unit, zone)


def as_role(what: Label, role: str) -> Label:
    """Label a column that the operator says holds `role`. Keep its heading's unit, understood or not."""
    if what.role == role and what.unit:
        return Label(what.text, role, what.unit)
    spelt = _spelt(what.text)
    brackets = [each.strip() for each in _BRACKETS.findall(spelt)]
    ending = re.split(r"[ _/]", spelt)[1:][-1:]
    unit = next(
        (unit for unit in (what.unit, *map(unit_of, brackets + ending)) if unit in SCALES.get(role, ())), ""
    )
    if not unit and role in ("voltage", "current"):
        odd = next(
            filter(None, (each.search(spelt) for each in (_PER_AREA, _DENSITY, _ODD_UNIT, _FACTOR))), None
        )
        stated = [odd[0]] if odd else [each for each in brackets if unit_of(each) or each == "%"]
        unit = UNKNOWN + stated[0] if stated else ""
    return Label(what.text, role, unit)


def label(text: str) -> Label:
    return _label(text) if 0 < len(text) <= _LONGEST_LABEL else Label("")
