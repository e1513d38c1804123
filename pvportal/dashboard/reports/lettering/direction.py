"""Orders Hebrew and Arabic among other text, by the Unicode Bidirectional Algorithm (UAX #9).

Its explicit embeddings are left out, as `pvportal.bidi` removes their controls. Comments name its rules.
"""

import re
from collections.abc import Sequence
from itertools import groupby
from unicodedata import bidirectional

_BRACKETS = dict(zip("([{（［「『【", ")]}）］」』】", strict=True))
_SIDES = {"L": "L", "R": "R", "EN": "R", "AN": "R"}
_ENGLISH_WORD = re.compile("[a-z]{2}")
# What our own sentences put between a name and whatever comes next.
_SEPARATOR = re.compile("[:;,·](?= )")


def levels_of(text: str) -> list[int]:
    """Return each character's level, of which the odd ones run from right to left.

    A name or a remark has the direction of its first letter. In an English sentence a name ends at a
    separator: else the 5 of "NAME 3: 5 of 10 pass" would join the name, and stand to its left.
    """
    kinds = [bidirectional(letter) or "L" for letter in text]
    strong = [kind != "L" for kind in kinds if kind in ("L", "R", "AL")]
    if not any(strong) and "AN" not in kinds:
        return [0] * len(text)
    if any(strong[:1]) and (strong[-1] or not _ENGLISH_WORD.search(text)):
        return resolve(text, kinds, "R")
    for separator in _SEPARATOR.finditer(text):
        kinds[separator.start()] = "L"
    return resolve(text, kinds, "L")


def resolve(text: str, kinds: list[str], base: str) -> list[int]:
    """`kinds` are the characters' bidirectional classes, and `base` is "L" or "R"."""
    kinds = _resolve_weak(kinds, base)
    sides = [_SIDES.get(kind, "") for kind in kinds]
    _resolve_brackets(text, sides, base)
    for start, end in _runs(sides, ""):  # N1, N2
        before, after = sides[start - 1] if start else base, sides[end] if end < len(sides) else base
        sides[start:end] = [before if before == after else base] * (end - start)
    return [  # I1, I2
        2 if kind in ("EN", "AN") else 1 if side == "R" else 2 * (base == "R")
        for kind, side in zip(kinds, sides, strict=True)
    ]


def _resolve_weak(given: list[str], base: str) -> list[str]:
    kinds: list[str] = []
    strong = base
    for kind in given:  # W1 to W3
        strong = kind if kind in ("L", "R", "AL") else strong
        if kind in ("NSM", "BN"):
            kind = kinds[-1] if kinds else base
        kinds.append("R" if kind == "AL" else "AN" if (kind, strong) == ("EN", "AL") else kind)
    for at in range(1, len(kinds) - 1):  # W4
        number = kinds[at - 1]
        if number == kinds[at + 1] and (kinds[at], number) in (("ES", "EN"), ("CS", "EN"), ("CS", "AN")):
            kinds[at] = number
    for start, end in _runs(kinds, "ET"):  # W5
        if "EN" in kinds[max(start - 1, 0) : end + 1]:
            kinds[start:end] = ["EN"] * (end - start)
    strong = base
    for at, kind in enumerate(kinds):  # W7
        strong = kind if kind in ("L", "R") else strong
        kinds[at] = "L" if (kind, strong) == ("EN", "L") else kind
    return kinds


def _resolve_brackets(text: str, sides: list[str], base: str) -> None:
    """Give both brackets of a pair one direction (N0)."""
    opened: list[int] = []
    pairs = []
    for at, letter in enumerate(text):
        if letter in _BRACKETS:
            opened.append(at)
        elif matching := [start for start in opened if _BRACKETS[text[start]] == letter]:
            pairs.append((matching[-1], at))
            del opened[opened.index(matching[-1]) :]
    for start, end in sorted(pairs):
        if inside := set(sides[start:end]) - {""}:
            before = next(filter(None, reversed(sides[:start])), base)
            sides[start] = sides[end] = base if base in inside else before


def _runs(values: Sequence[object], wanted: object) -> list[tuple[int, int]]:
    groups = (list(own) for value, own in groupby(range(len(values)), values.__getitem__) if value == wanted)
    return [(own[0], own[-1] + 1) for own in groups]


def left_to_right(levels: Sequence[int]) -> list[int]:
    """Return the indices of one line's characters in the order in which they are drawn (L2)."""
    order = list(range(len(levels)))
    for least in range(max(levels, default=0), 0, -1):
        for start, end in _runs([level >= least for level in levels], True):
            order[start:end] = reversed(order[start:end])
    return order
