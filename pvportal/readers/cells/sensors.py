"""Ranks sensors by how likely each is to be the module's."""

import re
from enum import IntEnum
from functools import lru_cache

from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.vocabulary import REAR, fold

SENSORS = ("irradiance", "temperature")
_FRONT = re.compile(r"front|vorder|vorne|anterior|delanter|avant|etupuol|正面")
_OF_THE_MODULE = {
    "temperature": re.compile(
        rf"{REAR.pattern}|mod|cell|zell|celda|celula|kenno|pan[en]|painel|placa|bom|pv|组件|^t[cm]\b"
    ),
    "irradiance": re.compile(rf"{_FRONT.pattern}|poa|plane|tilt|gti|mod|eff"),
}
_BEFORE_OR_AFTER = re.compile(
    r"(?<![a-z])(?:before|after|pre|post|start|end|vor|nach|antes|despues)(?![a-z])"
)
_PLAIN_WORDS = re.compile(r"\d+|\w|during|surface|sensor|probe|pyranometer|refcell|pt\d+|rtd|ntc")


class Standing(IntEnum):
    """The lower, the surer that a sensor is the module's."""

    NAMED = 0
    PLAIN = 1
    # Used for want of a better one, with a notice.
    DOUBTFUL = 2
    # Offered, but not used unless the operator says so.
    UNKNOWN = 3


@lru_cache(maxsize=4096)
def rank(what: Label) -> tuple[Standing, bool]:
    """Return a sensor's standing, and whether it was read before or after the sweep instead of during it."""
    text = fold(what.text)
    untimely = _BEFORE_OR_AFTER.search(text) is not None
    if what.role == "temperature" and _FRONT.search(text):
        return Standing.DOUBTFUL, untimely
    plain = all(map(_PLAIN_WORDS.fullmatch, _BEFORE_OR_AFTER.sub("", fold(what.tag)).split()))
    if _OF_THE_MODULE[what.role].search(text) and (plain or what.unit):
        return Standing.NAMED, untimely
    if plain:
        return Standing.PLAIN, untimely
    return (Standing.DOUBTFUL if what.unit else Standing.UNKNOWN), untimely
