"""Reads units that stand above a table: "Current unit: mA", "All currents are in mA"."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.numbers import is_missing, quantity
from pvportal.readers.cells.units import MENTIONED, SCALES, UNKNOWN, unit_of
from pvportal.readers.cells.vocabulary import CONCEPTS, fold, word_set
from pvportal.readers.facts import pairs_in
from pvportal.readers.files.sheets import Row

_NEARBY_ROWS = 60
_POINTS = ("voltage", "current")
_ROLES = (*_POINTS, "irradiance", "temperature")
_UNIT_WORD = re.compile(r"(?<![a-z])(?:units?|unidad(?:es?)?|unita|unite|yksikko)(?![a-z])|s?einheit|单位")
# A and V are taken anyway, but after "in" they may overrule what was said above an earlier table.
_UNIT = re.compile(
    r"(?<![a-z_])(?:[mµμu]?A/cm\^?[2²]|[mµμu]A|[mk]V|(?:mill?i|micro|kilo)(?:amp|volt)[a-z]*"
    r"|kW/m\^?[2²]|mW/cm\^?[2²]|[°º]F|fahrenheit|毫安|毫伏"
    r"|(?<=\b[ie][nm] )(?:(?-i:[AV])|amp(?:ere)?s?|volts?))(?![a-z0-9_/])",
    re.IGNORECASE,
)
_BETWEEN_CLAUSES = re.compile(r"[;,|，]|\.\s|\s(?:and|und|y|et|e|ja)\s", re.IGNORECASE)
_FACTOR = re.compile(r"\b(?:in|en|em|of|x) ?[\d.]+ ?$", re.IGNORECASE)
_IN = re.compile(r"\b(?:in|en|em) $", re.IGNORECASE)
_VALUE_BEFORE, _VALUE_AFTER = re.compile(r"\d ?$"), re.compile(r"[^\w,;]*\d")
_IDLE = word_set(
    "all are is given stated expressed shown recorded logged note notes remark comment please data readings "
    "measurements column columns below this file table alle sind ist angegeben hinweis todas todos las los "
    "el son esta estan nota valores corrientes correntes correnti courants tensiones tensoes tensioni "
    "tensions les le sont est tutte sono"
)


def with_unit(what: Label, cell: str) -> Label:
    stated = label(f"{what.text} ({cell.strip('()[]')})")
    if stated.unit:
        return replace(stated, text=what.text)
    if what.role in _POINTS and not what.unit and any(map(str.isalpha, cell)) and not is_missing(cell):
        return replace(what, unit=UNKNOWN + cell)
    return what


def _settings(rows: list[Row]) -> Iterator[tuple[str, str]]:
    for row in rows:
        if _UNIT_WORD.search(fold("\n".join(row.cells))):
            for name, value in pairs_in([row]):
                what = label(_UNIT_WORD.sub(" ", fold(name)))
                if value and _UNIT_WORD.search(fold(name)) and what.plain and not what.derived:
                    yield what.role, value


def _in_clause(before: str, written: str, after: str, value_follows: bool) -> tuple[str, str] | None:
    """Return the role and the unit that a remark states, or only mentions.

    None if it is about something else.
    """
    unit = unit_of(written)
    role = next((role for role in _ROLES if unit in SCALES[role]), "")
    factor = _FACTOR.search(before)
    if not role or (_VALUE_BEFORE.search(before) and not factor):
        return None
    if value_follows := value_follows or bool(_VALUE_AFTER.match(after)):
        after = ""
    words = re.findall(r"[^\W_]+", _UNIT_WORD.sub(" ", fold(_UNIT.sub(" ", f"{before} {after}"))))
    concepts = {CONCEPTS.get(word) or label(word).role for word in words if word not in _IDLE}
    # MA may as well be a place, or someone's initials.
    if role not in concepts and len(written) == 2 and not (written[0].islower() and written[1].isupper()):
        return None
    if concepts & {"isc", "voc", "pmp", "short", "open", "peak"}:
        return None
    if role not in concepts and concepts & set(_ROLES):
        return None  # A sensor's signal.
    plain = concepts <= {role, "neutral", "filler", "sweep", "module", "string"} and not factor
    if plain and not value_follows:
        return role, unit
    # "Current in mA, 200" may state the unit of the table, or of that one value.
    doubtful = (plain and _IN.search(before)) if value_follows else unit not in ("a", "v")
    return (role, MENTIONED + written) if doubtful and role in _POINTS else None


def _remarks(rows: list[Row]) -> Iterator[tuple[str, str]]:
    for row, below in zip(rows, [*rows[1:], None], strict=True):
        text = ";".join(row.filled)
        # Over a row of values, the units are theirs.
        if not _UNIT.search(text) or (below and len(row.filled) > 1 and quantity(below.filled[0])):
            continue
        clauses = ["", *map(str.strip, _BETWEEN_CLAUSES.split(text)), ""]
        for earlier, clause, later in zip(clauses, clauses[1:], clauses[2:], strict=False):
            for found in _UNIT.finditer(clause):
                before, after = clause[: found.start()], clause[found.end() :]
                # A unit alone belongs to the cell before it, unless that is a unit too.
                if not before.strip("([") and not unit_of(earlier.strip("()[]")):
                    before = earlier
                if stated := _in_clause(before, found[0], after, bool(quantity(later))):
                    yield stated


def with_units_above(labels: list[Label], above: list[Row]) -> list[Label]:
    """Give columns with no unit the one stated above the table. Unclear remarks lead to a question."""
    rows = [row for row in above[-_NEARBY_ROWS:] if row.filled]
    if not rows or all(what.unit or what.role not in SCALES for what in labels):
        return labels
    settings, remarks = dict(_settings(rows)), dict[str, str]()
    for role, unit in _remarks(rows):
        if remarks.setdefault(role, unit) != unit and role in _POINTS:
            remarks[role] = MENTIONED + "more than one unit"

    def completed(what: Label) -> Label:
        if what.unit:
            return what
        if what.role in settings:
            return with_unit(what, settings[what.role])
        return replace(what, unit=remarks[what.role]) if what.role in remarks else what

    return list(map(completed, labels))


def with_earlier_units(labels: list[Label], earlier: list[Label]) -> list[Label]:
    """Give a table the units of an earlier one with the same heading."""
    if [what.text for what in labels] != [what.text for what in earlier]:
        return labels
    return [what if what.unit or not old.unit else old for what, old in zip(labels, earlier, strict=True)]
