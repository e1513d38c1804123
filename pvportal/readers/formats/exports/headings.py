"""What the heading of an electrical column says: its quantity, its unit, and which input it belongs to."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from pvportal.readers.cells.labels import label
from pvportal.readers.cells.numbers import is_missing
from pvportal.readers.cells.units import SCALES, UNKNOWN, unit_of
from pvportal.readers.cells.vocabulary import CHINESE, CONCEPTS, fold, word_set

QUANTITIES = ("voltage", "current", "power")


class Level(IntEnum):
    """A tracker has one input or several, and an input has one string or several."""

    DEVICE = 0
    TRACKER = 1
    INPUT = 2
    STRING = 3


_QUANTITY_WORDS = {word: concept for word, concept in CONCEPTS.items() if concept in QUANTITIES}
_QUANTITY_WORDS |= {"vol": "voltage", "cur": "current", "pwr": "power"}
_DC = word_set("dc cc gleich 直流")
_AC = word_set("ac ca grid netz wechsel red rede rete reseau phase phs fase line output out 交流 电网 输出")
_LEVELS = {
    **dict.fromkeys(word_set("mpp mppt mp tracker"), Level.TRACKER),
    **dict.fromkeys(word_set("pv fv input in eingang eingangs entrada ingresso entree ch 输入"), Level.INPUT),
    **{word: Level.INPUT for word, concept in CONCEPTS.items() if concept == "channel"},
    **{word: Level.STRING for word, concept in CONCEPTS.items() if concept == "string"},
}
_NOT_OF_AN_INPUT = word_set(
    "bus active reactive apparent factor leakage leak residual insulation iso backup eps load meter bms "
    "charge charging discharge batterie bateria generator gen consumption verbrauch wirk blind schein "
    "ground earth pe pid fault max maximum kwh wh mwh hz var kvar va kva 电池 母线 有功 无功"
) | {word for word, concept in CONCEPTS.items() if concept in ("other", "isc", "voc", "short", "open")}
_IDLE = _DC | word_set("avg average mean mittel mittelwert measured value ms total of de del di du der the")
_CHINESE = sorted({*CHINESE, *(w for w in (*_DC, *_AC, *_LEVELS, *_NOT_OF_AN_INPUT) if not w.isascii())})
_TOKEN = re.compile("|".join([*sorted(_CHINESE, key=len, reverse=True), r"\d+", r"[^\W\d_\u4e00-\u9fff]+"]))
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_BRACKET = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LAST_WORD = re.compile(r"(?<=[^\W_])[ _/,-]+(?:in )?([^\W\d_]+)$")
_PHASE = re.compile(r"(?<![a-z0-9])l[123](?![0-9])", re.IGNORECASE)
_MARKS = _DC | _AC | _LEVELS.keys() | _NOT_OF_AN_INPUT


class _Word(NamedTuple):
    """`gap` is what stands before it in the heading."""

    folded: str
    text: str
    gap: str


@dataclass(frozen=True, slots=True)
class Heading:
    """`side` is "dc" or "ac" where the heading says so. `device` and `input` are as it spells them.

    `device_key` and `numbers` are the same in the headings of one input, however those are spelled.
    """

    quantity: str
    unit: str = ""
    side: str = ""
    device: str = ""
    input: str = ""
    level: Level = Level.DEVICE
    device_key: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[str, ...]:
        return *self.device_key, *self.numbers


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    """Split a compound such as Udc, Istr or Netzspannung into its quantity and the rest."""
    folded = fold(word)
    if folded in _MARKS or folded in _QUANTITY_WORDS or len(folded) != len(word):
        return (word,)
    for cut in range(1, len(word)):
        first, second = folded[:cut], folded[cut:]
        symbol_first = first in _QUANTITY_WORDS and second in _MARKS and (cut > 1 or second != "in")
        if (
            symbol_first
            or folded in ("vin", "uin", "iin", "pin")
            or (second in _QUANTITY_WORDS and (len(second) > 4 or first in _DC | {"ac", "pv"}))
        ):
            return word[:cut], word[cut:]
    return (word,)


def _words(text: str) -> list[_Word]:
    words, end = [], 0
    for found in _TOKEN.finditer(text):
        gap, end = text[end : found.start()], found.end()
        whole = _parts(found[0])
        for part in whole if len(whole) > 1 else (p for w in _CAMEL.split(found[0]) for p in _parts(w)):
            words.append(_Word(str(int(part)) if part.isdecimal() else fold(part), part, gap))
            gap = ""
    return words


def _quantity_of_unit(unit: str) -> str:
    return next((each for each in QUANTITIES if unit in SCALES[each]), "")


def _without_unit(text: str, named: str) -> tuple[str, str]:
    """Split off a unit. Where it does not fit the `named` quantity, as in "Voltage A", it is a name."""
    for found in (*reversed(list(_BRACKET.finditer(text))), _LAST_WORD.search(text)):
        unit = unit_of(found[1]) if found else ""
        quantity = _quantity_of_unit(unit)
        if found and quantity and (named == quantity or (not named and found.re is _BRACKET)):
            return text[: found.start()] + " " + text[found.end() :], unit
    return text, ""


def _quantity_in(words: list[_Word]) -> int | None:
    """Return the index of the word for the quantity. A whole word counts before a symbol."""
    found = [n for n, word in enumerate(words) if word.folded in _QUANTITY_WORDS]
    return min(found, key=lambda n: len(words[n].folded) == 1, default=None)


def _spelled(words: list[_Word]) -> str:
    text = "".join(re.sub(r"[^ _./-]", "", word.gap)[-1:] + word.text for word in words)
    return text.lstrip(" _./-")


def _is_index(word: _Word) -> bool:
    return word.folded.isdecimal() or (len(word.folded) == 1 and word.folded.isascii())


def _place(words: list[_Word], skipped: set[int]) -> tuple[list[_Word], list[tuple[Level, str, _Word]]]:
    """Sort the words into the device's name, and the numbered inputs, each with its word."""
    device: list[_Word] = []
    inputs: list[tuple[Level, str, _Word]] = []
    waiting: _Word | None = None
    for n, word in enumerate(words):
        if n in skipped:
            continue
        if word.folded in _LEVELS:
            waiting = waiting or word
        elif _is_index(word) and waiting:
            own = waiting.text if waiting.folded in ("mpp", "mppt") else ""
            level = _LEVELS[waiting.folded]
            inputs.append((level, own or ("MPPT", "PV", "String")[level - 1], word))
            waiting = None
        elif _is_index(word) and (n - 1 in skipped or (n == 0 and 1 in skipped) or (inputs and not device)):
            inputs.append((inputs[-1][0], "", word) if inputs else (Level.INPUT, "PV", word))
        else:
            device.append(word._replace(gap=word.gap or ("-" if n - 1 in skipped else "")))
            waiting = None
    return device, inputs


@lru_cache(maxsize=2**15)
def heading(text: str, stated_unit: str = "", with_unit: bool = True) -> Heading | None:
    """Return None unless it names a voltage, a current or a power that an inverter may have.

    `stated_unit` is from a row of units. Without `with_unit`, the A of "Current A" is an input's name.
    """
    if not 0 < len(text) <= 200:
        return None
    known = label(text)
    if known.role in ("irradiance", "temperature", "isc", "voc") and (known.unit or not known.weak):
        return None
    parts = unicodedata.normalize("NFKC", text).strip("# ").split("|")
    own = next((n for n, part in enumerate(parts) if _quantity_in(_words(part)) is not None), 0)
    rest, apart = parts.pop(own).strip(), "-".join(filter(None, map(str.strip, parts)))
    bare = _words(_BRACKET.sub(" ", rest))
    named = "" if (at := _quantity_in(bare)) is None else _QUANTITY_WORDS[bare[at].folded]
    unit = ""
    if known.unit.startswith(UNKNOWN):
        rest, unit = _BRACKET.sub(" ", rest), known.unit
    elif with_unit:
        rest, unit = _without_unit(rest, named)
    if not unit and not is_missing(stated_unit := stated_unit.strip("()[] ")):
        unit = unit_of(stated_unit) or UNKNOWN + stated_unit
    quantity = named or _quantity_of_unit(unit)
    if not quantity or (unit and unit[0] != UNKNOWN and unit not in SCALES[quantity]):
        return None
    words = _words(rest)
    folded = {word.folded for word in words}
    if (folded & _AC and not folded & _DC) or (_PHASE.search(rest) and not folded & (_DC | _LEVELS.keys())):
        return Heading(quantity, unit, "ac")
    if folded & _NOT_OF_AN_INPUT or "%" in rest:
        return Heading(quantity, unit, "ac") if folded & {"active", "wirk", "有功"} else None
    skipped = {n for n, word in enumerate(words) if word.folded in _IDLE}
    if named and (at := _quantity_in(words)) is not None:
        skipped.add(at)
    device, inputs = _place(words, skipped)
    marked = folded & (_DC | _LEVELS.keys() | {"cb", "combiner"})
    return Heading(
        quantity,
        unit,
        "dc" if marked else "",
        "-".join(filter(None, (apart, _spelled(device)))),
        "-".join(word + (" " if index.text.isalpha() else "") + index.text for _, word, index in inputs),
        inputs[-1][0] if inputs else Level.DEVICE,
        tuple(word.folded for word in (*_words(apart), *device)),
        tuple(index.folded for *_, index in inputs),
    )
