"""Turns text into glyphs with HarfBuzz, and breaks it into lines."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple
from unicodedata import bidirectional, category, east_asian_width, name

import uharfbuzz as hb
from reportlab.pdfbase.pdfmetrics import stringWidth

from pvportal.dashboard.reports.lettering import direction
from pvportal.dashboard.reports.lettering.fonts import EM, INVISIBLE, bundled, font_for

# Han characters have regional forms. Kana and Hangul tell the language; else the plant's time zone does.
_BY_SCRIPT = {"ja": re.compile("[\u3041-\u30fa]"), "ko": re.compile("[\uac00-\ud7a3]")}
LANGUAGES = {"Asia/Tokyo": "ja", "Asia/Seoul": "ko", "Asia/Taipei": "zh-TW", "Asia/Hong_Kong": "zh-HK"}
_NEVER_FIRST = "ーぁぃぅぇぉっゃゅょァィゥェォッャュョ々"


class Cluster(NamedTuple):
    """Characters that are drawn as one, such as a letter and its marks. Without a `font`, reportlab can.

    `glyphs` are their numbers in the font, each with its x and y. Lengths are in thousandths of the size.
    """

    text: str
    level: int
    width: float
    font: hb.Font | None = None
    glyphs: tuple[tuple[int, int, int], ...] = ()


Line = Sequence[Cluster]


@lru_cache(maxsize=20_000)
def _is_simple(letter: str, style: str) -> bool:
    # reportlab maps only the basic plane back to text.
    if ord(letter) > 0xFFFF or bidirectional(letter) in ("R", "AL", "AN") or INVISIBLE.match(letter):
        return False
    return bool(bundled(style).get_nominal_glyph(ord(letter)))


def is_simple(text: str, style: str) -> bool:
    """Tell whether reportlab can set the text as it is, which is much faster."""
    return text.isascii() or all(_is_simple(letter, style) for letter in set(text))


def _scripts(text: str, levels: list[int], style: str) -> Iterator[str]:
    """Yield each character's script, or nothing for one that reportlab can set. A mark has its letter's."""
    script = ""
    for letter, level in zip(text, levels, strict=True):
        if not (script and (category(letter)[0] == "M" or INVISIBLE.match(letter))):
            simple = _is_simple(letter, style) and level % 2 == 0
            script = "" if simple else "CJK" if is_wide(letter) else name(letter, "?").split()[0]
        yield script


def shape(text: str, style: str, language: str = "") -> list[Cluster]:
    """Return the clusters of a `printable` text, in the order in which they are read."""
    language = next((tag for tag, letters in _BY_SCRIPT.items() if letters.search(text)), language or "zh-CN")
    levels, clusters = direction.levels_of(text), list[Cluster]()
    kinds = zip(text, levels, _scripts(text, levels, style), strict=True)
    for (level, script), own in groupby(kinds, lambda each: each[1:]):
        word = "".join(letter for letter, *_ in own)
        if not script:
            clusters += [Cluster(letter, level, stringWidth(letter, style, EM)) for letter in word]
            continue
        # A word keeps to one font if any has all its letters, since letters join only within a font.
        for part in [word] if font_for(word, style) else word:
            clusters += _shape_word(part, level, style, language if script == "CJK" else "und")
    return clusters


def listed(names: Sequence[str], style: str, language: str = "") -> list[Cluster]:
    """Join `printable` names with commas. A line breaks only between them, so that a search finds each."""
    clusters = []
    for text in (*(f"{each}," for each in names[:-1]), *names[-1:]):
        if is_simple(text, style):
            clusters.append(Cluster(text, 0, stringWidth(text, style, EM)))
        else:
            clusters += shape(text, style, language)
        clusters.append(Cluster(" ", 0, stringWidth(" ", style, EM)))
    return clusters[:-1]


@lru_cache(maxsize=5000)
def _shape_word(word: str, level: int, style: str, language: str) -> list[Cluster]:
    font, buffer = font_for(word, style) or bundled(style), hb.Buffer()
    buffer.add_codepoints([ord(letter) for letter in word])
    buffer.direction, buffer.language = "rtl" if level % 2 else "ltr", language
    buffer.guess_segment_properties()
    hb.shape(font, buffer)
    found = {}
    for start, own in groupby(
        zip(buffer.glyph_infos, buffer.glyph_positions, strict=True), lambda each: each[0].cluster
    ):
        glyphs, width = [], 0
        for glyph, place in own:
            glyphs.append((glyph.codepoint, width + place.x_offset, place.y_offset))
            width += place.x_advance
        found[start] = (width, tuple(glyphs))
    return [
        Cluster(word[start:end], level, found[start][0], font, found[start][1])
        for start, end in pairwise([*sorted(found), len(word)])
    ]


def is_wide(letter: str) -> bool:
    return east_asian_width(letter) in ("W", "F")


def _may_break(before: str, after: str) -> bool:
    """A line ends at a space, or anywhere in Chinese and Japanese but next to some punctuation."""
    if " " in (before, after):
        return after != " "
    if category(before) in ("Ps", "Pi") or category(after) in ("Pe", "Pf", "Po") or after in _NEVER_FIRST:
        return False
    return any(is_wide(letter) and not _BY_SCRIPT["ko"].match(letter) for letter in (before, after))


def width_of(line: Line, size: float) -> float:
    return sum(cluster.width for cluster in line) * size / EM


def trimmed(line: Line) -> Line:
    return line[:-1] if line and line[-1].text == " " else line


def broken(clusters: Line, size: float, width: float) -> list[Line]:
    """Fill lines of this width. A word that is longer than a line is broken between clusters."""
    lines, start, chance, used = [], 0, 0, 0.0
    for at, cluster in enumerate(clusters):
        if at and _may_break(clusters[at - 1].text[-1], cluster.text[0]):
            chance = at
        used += cluster.width * size / EM
        if used > width and at > start and cluster.text != " ":
            end = chance if chance > start else at
            lines.append(clusters[start:end])
            start, used = end, width_of(clusters[end : at + 1], size)
    return [*lines, clusters[start:]]
