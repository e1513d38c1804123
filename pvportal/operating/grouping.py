"""Sorts a plant's inputs into groups of siblings."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator

from pvportal.plants.models import Module

# Of two inputs that disagree, either may be at fault.
_FEWEST = 3
_MOST = 48


def _by(key: Callable[[Module], Hashable], modules: Iterable[Module]) -> list[list[Module]]:
    found = defaultdict(list)
    for module in modules:
        found[key(module)].append(module)
    return list(found.values())


def _in_parts(modules: list[Module]) -> Iterator[list[Module]]:
    count = -(-len(modules) // _MOST)
    return (modules[len(modules) * n // count : len(modules) * (n + 1) // count] for n in range(count))


def groups_of(modules: Iterable[Module]) -> Iterator[list[Module]]:
    """Yield each inverter's inputs of one orientation; those of a large inverter, combiner by combiner.

    Inputs that are too few to be a group are pooled. `modules` are in the order of their names.
    """
    for alike in _by(lambda module: module.orientation, modules):
        pool: list[Module] = []
        for inverter in _by(lambda module: module.inverter, alike):
            for own in _by(lambda module: module.combiner, inverter) if len(inverter) > _MOST else [inverter]:
                if len(own) < _FEWEST or not own[0].inverter:
                    pool += own
                else:
                    yield from _in_parts(own)
        yield from _in_parts(pool)
