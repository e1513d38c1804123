"""Finds names that may mean the same string, as Inv1/CB2/String4 and INV1-CB2-S04 do."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pvportal.readers.cells.vocabulary import CONCEPTS, fold

_SHORT = {
    "inverter": "i in",
    "combiner": "c cb comb scb jb dcb box",
    "string": "s st stg strg pv",
    "module": "m",
}
_LEVELS = {word: level for level, words in _SHORT.items() for word in words.split()}
_LEVELS |= {word: concept for word, concept in CONCEPTS.items() if concept in _SHORT}
LEVELS = frozenset(_SHORT)
_FILLERS = ("no", "nr")


class _Parts(NamedTuple):
    """A name's words and numbers in their order. A word for a level of the plant is spelled one way."""

    tokens: tuple[str, ...]
    words: tuple[str, ...]
    numbers: tuple[str, ...]
    # All its letters, however they are spaced, with a mark for each number.
    letters: str


def _parts(name: str) -> _Parts:
    tokens: list[str] = []
    written = re.findall(r"[^\W\d_]+|\d+", fold(name))
    for text in written:
        token = str(int(text)) if text.isdecimal() else _LEVELS.get(text, text)
        # "Combiner box" is one level.
        if not (tokens and tokens[-1] in _SHORT and (token == tokens[-1] or token in _FILLERS)):
            tokens.append(token)
    words = tuple(token for token in tokens if not token.isdecimal())
    letters = "".join("#" if text.isdecimal() else text for text in written)
    return _Parts(tuple(tokens), words, tuple(token for token in tokens if token.isdecimal()), letters)


def _spellings(parts: _Parts) -> Iterator[Hashable]:
    if parts.tokens:
        yield parts.tokens
        yield parts.letters, parts.numbers


def tokens_of(name: str) -> tuple[str, ...]:
    """Return the words and numbers of a name, alike for its spellings such as S04 and "String 4"."""
    return _parts(name).tokens


def place_in(name: str) -> tuple[str, ...]:
    """Return what the names of neighbouring strings share: all but the last number."""
    return _parts(name).tokens[:-1]


def longer_names(short: Collection[str], names: Mapping[int, Sequence[str]]) -> dict[str, list[int]]:
    """Map each short name to the strings with a name that ends in it, as Inv1-CB2-S04 ends in String4."""
    wanted = {name: _parts(name).tokens for name in short}
    found: dict[tuple[str, ...], dict[int, None]] = {tokens: {} for tokens in wanted.values() if tokens}
    for string, own in names.items():
        for tokens in (_parts(name).tokens for name in own):
            for start in range(1, len(tokens)):
                found.get(tokens[start:], {})[string] = None
    return {name: list(found[tokens]) for name, tokens in wanted.items() if found.get(tokens)}


def _abbreviates(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    rest = iter(long)
    return short == long or (len(long) > 3 and short[0] == long[0] and all(each in rest for each in short))


def _resembles(one: _Parts, other: _Parts) -> bool:
    """Tell whether two names with the same numbers differ only by shortened or omitted words."""
    if len(one.words) == len(other.words):
        return bool(one.tokens) and all(map(_abbreviates, one.words, other.words))
    fewer, more = sorted((one.words, other.words), key=len)
    levels = tuple(word for word in more if word in _SHORT)
    return len(one.numbers) > 1 and fewer in ((), levels)


def matches(
    names: Mapping[int, Sequence[str]], new: Collection[int], absent: Collection[int]
) -> dict[int, int]:
    """Map each `new` string to the earlier one that it may be. `names` has each string's names, oldest first.

    A mere resemblance counts only if the known string is `absent` from the upload, and like no other name.
    """
    parsed = {string: [_parts(name) for name in own] for string, own in names.items()}
    first: dict[Hashable, int] = {}
    found: dict[int, int] = {}
    for string, own in parsed.items():
        keys = [key for parts in own for key in _spellings(parts)]
        if string in new and (earlier := next((first[key] for key in keys if key in first), None)):
            found[string] = earlier
        else:
            for key in keys:
                first.setdefault(key, string)

    free: dict[Hashable, list[tuple[int, _Parts]]] = defaultdict(list)
    for string in set(absent) - set(found.values()):
        for parts in parsed[string]:
            free[_comparison_key(parts)].append((string, parts))
    likely = {}
    for string in set(new) - found.keys():
        known = {
            k
            for parts in parsed[string]
            for k, other in free[_comparison_key(parts)]
            if _resembles(parts, other)
        }
        if len(known) == 1:
            likely[string] = known.pop()
    # A file may also name the inverter of a string that is known without one.
    unmatched = {string: names[string][:1] for string in set(new) - found.keys() - likely.keys()}
    bare = {names[each][0]: each for each in set(absent) - set(found.values()) if len(set(names[each])) == 1}
    for name, longer in longer_names(bare, unmatched).items() if unmatched else ():
        likely |= {string: bare[name] for string in longer if bare[name] < string}
    claims = Counter(likely.values())
    return found | {string: known for string, known in likely.items() if claims[known] == 1}


def _comparison_key(parts: _Parts) -> Hashable:
    """Return a key that resembling names share, so that not every pair need be compared."""
    return parts.numbers if len(parts.numbers) > 1 else (parts.numbers, *(word[0] for word in parts.words))
