"""Finds a font for the characters that the bundled one lacks, and warns where there is none."""

import os
import re
import struct
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import chain
from pathlib import Path

import uharfbuzz as hb

from pvportal import bidi
from pvportal.charts.layout import FONTS
from pvportal.plants.models import Plant, SerialNumber

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
# Fonts are measured in thousandths of their size, as in a PDF.
EM = 1000
_WEIGHTS = {REGULAR: 400, BOLD: 700}
# Joiners, marks of direction and variation selectors draw nothing themselves, so they need no font.
INVISIBLE = re.compile("[\u061c\u200b-\u200f\u2060\ufe00-\ufe0f\ufeff\U000e0100-\U000e01ef]")
# These have a box or an unjoined form for every character.
_PLACEHOLDERS = ("lastresort", "unifont")
_MAY_NOT_BE_EMBEDDED, _SLANTED = 0x2, 0x201
_MOST_EXAMPLES = 3


def _font(face: hb.Face, style: str) -> hb.Font:
    font = hb.Font(face)
    font.scale = (EM, EM)
    font.set_variations({"wght": _WEIGHTS[style]})
    return font


@cache
def bundled(style: str) -> hb.Font:
    return _font(hb.Face(hb.Blob.from_file_path(FONTS / f"{style}.ttf")), style)


def _folders() -> list[Path]:
    """Return the places where Linux, macOS and Windows keep fonts."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111, since Path.home() fails for a user without one.
    own = os.environ.get("XDG_DATA_HOME") or home / ".local/share"
    shared = (os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share").split(os.pathsep)
    others = (home / ".fonts", home / "Library/Fonts", Path("/Library/Fonts"), Path("/System/Library/Fonts"))
    windows = Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts")
    return [*(Path(each, "fonts") for each in (own, *shared)), *others, windows]


def _files() -> Iterator[Path]:
    for folder, _, names in chain.from_iterable(map(os.walk, _folders())):
        for name in names:
            lower = name.lower()
            if lower.endswith((".ttf", ".otf", ".ttc", ".otc")) and not lower.startswith(_PLACEHOLDERS):
                yield Path(folder, name)


@cache
def installed(style: str) -> list[hb.Font]:
    """Return the system's fonts, those most like the bundled one first. They are mapped, and not read."""
    ranked = []
    for path in _files():
        try:
            face = hb.Face(hb.Blob.from_file_path(path))
            metrics = face.reference_table("OS/2").data
            weight, rights, selection = struct.unpack_from(">4xH2xH52xH", metrics)
        except (hb.HarfBuzzError, struct.error):
            continue
        has_outlines = {"glyf", "CFF ", "CFF2"} & set(face.table_tags) and not face.has_color_paint
        if has_outlines and rights & 0xF != _MAY_NOT_BE_EMBEDDED:
            name, unlike = path.name.lower(), 0 if face.has_var_data else abs(weight - _WEIGHTS[style])
            rank = (not face.has_layout_substitution, bool(selection & _SLANTED), "sans" not in name, unlike)
            # The shortest name is the plain member of a family.
            ranked.append(((*rank, len(name), str(path)), _font(face, style)))
    return [font for _, font in sorted(ranked, key=lambda each: each[0])]


@lru_cache(maxsize=20_000)
def font_for(letters: str, style: str) -> hb.Font | None:
    """Return a font that has all these letters. The system's are looked at only if the bundled one fails."""
    codes = [ord(letter) for letter in INVISIBLE.sub("", letters)]

    def has_all(font: hb.Font) -> bool:
        return all(map(font.get_nominal_glyph, codes))

    return bundled(style) if has_all(bundled(style)) else next(filter(has_all, installed(style)), None)


def one_line(words: object) -> str:
    return unicodedata.normalize("NFC", " ".join(bidi.for_display(str(words)).split()))


def can_print(letter: str, style: str = REGULAR) -> bool:
    return bool(INVISIBLE.match(letter)) or (letter.isprintable() and font_for(letter, style) is not None)


def printable(line: str, style: str = REGULAR) -> str:
    """Write each character that no font has as its Unicode number."""
    if line.isascii() and line.isprintable():
        return line
    return "".join(letter if can_print(letter, style) else f"[U+{ord(letter):04X}]" for letter in line)


def _names_in(plant: Plant) -> Iterable[str]:
    modules = plant.modules.values_list("name", "inverter", "combiner", "row", "batch")
    serials = SerialNumber.objects.filter(module__plant=plant).values_list("number", "batch")
    types = plant.module_types.values_list("name")
    return chain((plant.name, plant.currency), *modules, *serials, *types)


def font_warning(plant: Plant, *more: object) -> str:
    """Say which of the plant's names, or of these further texts, a PDF cannot print. Empty if it can."""
    lines = (one_line(text) for text in chain(_names_in(plant), map(str, more)) if not text.isascii())
    spoilt = [line for line in dict.fromkeys(lines) if printable(line) != line]
    if not spoilt:
        return ""
    examples = ", ".join(f"“{line[:40]}”" for line in spoilt[:_MOST_EXAMPLES])
    others = f" and {len(spoilt) - _MOST_EXAMPLES:,} more" * (len(spoilt) > _MOST_EXAMPLES)
    code = printable(next(letter for letter in spoilt[0] if not can_print(letter)))
    return (
        f"The server has no font for some characters in {examples}{others}. A PDF shows a code in their "
        f"place, such as {code}. Install a font that has them, such as Noto Sans, and restart pvportal."
    )
