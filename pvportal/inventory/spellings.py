"""Finds the known strings that a module list spells another way, as an installer's list mostly does."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from pvportal.inventory.listed_panels import Report
from pvportal.plants.models import Module
from pvportal.readers import ListedModule, full_name, namesakes
from pvportal.readers.namesakes import tokens_of

_SAME = "“{}” was taken as {}{}"
_DOUBTFUL = "“{}” was added, but may mean {}{}. If so, undo this list and use the plant's names"


def meant(
    rows: Sequence[ListedModule],
    known: Mapping[str, Module],
    taken: Iterable[Module | None],
    report: Report,
) -> dict[int, Module]:
    """Return the modules that rows of unknown names mean, by line. Other rows have named those `taken`.

    The same words and numbers are the same string. A mere resemblance is only reported.
    """
    names: dict[int, list[str]] = defaultdict(list)
    listed = {module.id for module in taken if module}
    free = {module.id: module for module in known.values() if not (module.id in listed or module.retired)}
    if not (rows and free):
        return {}
    for name, module in known.items():
        if module.id in free:
            names[module.id] += _with_full_name(name, module)
    new = dict(enumerate(rows, max(free) + 1))
    names |= {key: _with_full_name(row.name, row) for key, row in new.items()}
    spelt = defaultdict(set)
    for key, own in names.items():
        for name in own:
            spelt[tokens_of(name)].add(key)
    pairs = (sorted(keys) for keys in spelt.values() if len(keys) == 2)
    same = {key: other for other, key in pairs if other in free and key in new}
    alike = namesakes.matches(names, new.keys(), free.keys())
    doubtful = {key: other for key, other in alike.items() if key not in same and other in free}
    for matched, text in ((same, _SAME), (doubtful, _DOUBTFUL)):
        if matched:
            first, more = min(matched), f" (and {len(matched) - 1:,} more like it)" * (len(matched) > 1)
            report(new[first].line, text.format(new[first].name, free[matched[first]], more))
    return {new[key].line: free[other] for key, other in same.items()}


def _with_full_name(name: str, placed: Module | ListedModule) -> list[str]:
    return [name, full_name(filter(None, (placed.inverter, placed.combiner)), name)]


def with_places_of(module: Module, row: ListedModule) -> ListedModule:
    """Keep the module's own spelling of its inverter and combiner, which it shares with its neighbours."""
    return replace(row, inverter=module.inverter or row.inverter, combiner=module.combiner or row.combiner)
