"""Finds the string that a file is named after. On the wrong string, a photo is worse than on none."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, combinations, pairwise

from pvportal.plants.models import Module, Plant, SerialNumber
from pvportal.readers.namesakes import LEVELS, tokens_of

# A date with its time, or the number of a copy.
_DECORATION = re.compile(r"(?<!\d)\d{4}[-_.]\d\d[-_.]\d\d(?:[ T_-]\d\d(?:[-.:]\d\d){1,2})?|\(\d+\)$")
_FOLDERS = 2


def names_in(plant: Plant) -> Iterator[tuple[int, str]]:
    """Yield (module id, name) for every name, other name and serial number."""
    modules = plant.modules.exclude(name__in=(Module.MIXED, Module.UNNAMED))
    for module_id, name, inverter, combiner in modules.values_list("id", "name", "inverter", "combiner"):
        for levels in {"", inverter, combiner, f"{inverter} {combiner}"}:
            yield module_id, f"{levels} {name}"
    yield from plant.aliases.values_list("module_id", "name")
    yield from SerialNumber.objects.filter(module__plant=plant).values_list("module_id", "number")


class Names:
    def __init__(self, names: Iterable[tuple[int, str]]) -> None:
        self._modules: dict[tuple[str, ...], set[int]] = {}
        for module_id, name in names:
            self._modules.setdefault(tokens_of(name), set()).add(module_id)
        self._longest = max(map(len, self._modules), default=0)

    def module_of(self, file: str) -> int | None:
        """Return the id of the one module that the file's path names, as "INV1/S4 thermal.jpg" does."""
        *folders, stem = file.rpartition(".")[0].split("/")
        folders = [folder for folder in folders if not folder.lower().endswith(".zip")][-_FOLDERS:]
        parts = [tokens_of(_DECORATION.sub(" ", part)) for part in (*folders, stem)]
        tokens = [token for part in parts for token in part]
        edges = [0, *accumulate(map(len, parts))]
        spans = [
            (start, end)
            for start, end in combinations(range(len(tokens) + 1), 2)
            if end - start <= self._longest
            and tuple(tokens[start:end]) in self._modules
            and ([start, end] == edges[-2:] or _is_distinctive(tokens[start:end]))
        ]
        widest = [
            (a, b) for a, b in spans if not any(c <= a and b <= d and (a, b) != (c, d) for c, d in spans)
        ]
        found = {module_id for a, b in widest for module_id in self._modules[tuple(tokens[a:b])]}
        beside = [tokens[a - 1] for a, _ in widest if a not in edges]
        beside += [tokens[b] for _, b in widest if b not in edges]
        rest = ["" if any(a <= at < b for a, b in widest) else token for at, token in enumerate(tokens)]
        if len(found) != 1 or any(map(_may_be_of_a_name, beside)) or _names_a_place(rest):
            return None
        return found.pop()


def _is_distinctive(name: Sequence[str]) -> bool:
    """Tell whether a name means the string even among other words. The 42 of IMG_0042 does not."""
    return len("".join(name)) >= 6 or len({token.isdecimal() for token in name}) == 2


def _may_be_of_a_name(token: str) -> bool:
    """Tell whether the name beside it may be part of a longer one, as S1 is of S1-2 and S1b."""
    return len(token) < (4 if token.isdecimal() else 2)


def _names_a_place(tokens: Sequence[str]) -> bool:
    return any(word in LEVELS and number.isdecimal() for word, number in pairwise(tokens))
