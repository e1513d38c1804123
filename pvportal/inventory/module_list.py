"""Creates and updates a plant's modules from a list of them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from django.conf import settings
from django.db import transaction

from pvportal.inventory import listed_panels, positions, spellings
from pvportal.jobs import bulk
from pvportal.plants import aliases, ground
from pvportal.plants.models import NAME_LENGTH, Module, ModuleType, Plant, SerialNumber
from pvportal.readers import ListedModule, Problem, Source, full_name, read_module_list
from pvportal.sweeps.changes import claim, settings_changed
from pvportal.sweeps.models import ModuleQuestion
from pvportal.uploads import measurements, unused
from pvportal.uploads.discovery import tidy_name
from pvportal.uploads.settling import identities
from pvportal.uploads.text import storable

_LONGEST_ORIENTATION = 60
_FIELDS = (
    "inverter",
    "combiner",
    "orientation",
    "module_type_id",
    "series",
    "parallel",
    "cable_resistance",
    "size_confirmed",
    "batch",
    "row",
    "latitude",
    "longitude",
)


@dataclass(frozen=True)
class Outcome:
    added: int
    changed: int
    unchanged: int
    problems: list[Problem]
    ignored_columns: tuple[str, ...]
    # Of rows that were used: a cell that was not, or a change that may not be meant.
    to_check: list[Problem]


def apply_list(plant: Plant, source: Source) -> Outcome:
    """Apply the valid rows and report the others. An empty cell leaves the stored value unchanged."""
    names = set(plant.modules.values_list("name", flat=True))
    listing = read_module_list(source, working_folder=settings.FILE_UPLOAD_TEMP_DIR, known_names=names)
    problems, to_check = list(listing.problems), list(listing.unread_cells)

    def report(line: int | None, cause: str) -> None:
        to_check.append(Problem(source.name, line, cause))

    added: list[Module] = []
    changed: list[Module] = []
    listed: list[tuple[ListedModule, Module]] = []
    changed_fields: dict[frozenset[str], list[int]] = defaultdict(list)
    types = {kind.name.casefold(): kind for kind in plant.module_types.all()}
    with transaction.atomic():
        known = {module.name: module for module in plant.modules.all()}
        by_id = {module.id: module for module in known.values()}
        known = {alias.name: by_id[alias.module_id] for alias in plant.aliases.all()} | known
        in_any_case = {name.casefold(): module for name, module in known.items()}
        rows = [_unescaped(row) for row in listing.modules if not row.other_name_of]
        rows = _with_likely_positions(plant, rows, report)
        short_names = Counter(map(_short_name, rows))
        replaced = SerialNumber.objects.filter(module__plant=plant, removed__isnull=False)
        former = set(replaced.values_list("module", "number"))
        asked = ModuleQuestion.objects.filter(ModuleQuestion.NAME_OPEN, module__plant=plant)
        in_doubt = set(asked.values_list("module", flat=True))
        seen: set[str] = set()
        found = {row.line: _named_in(row, known, short_names, in_any_case) for row in rows}
        respelt = spellings.meant([row for row in rows if not found[row.line]], known, found.values(), report)
        for row in rows:
            if cause := _validation_error(row, types):
                problems.append(Problem(source.name, row.line, cause))
                continue
            module = found[row.line] or respelt.get(row.line) or Module(plant=plant, name=tidy_name(row.name))
            if row.line in respelt:
                row = spellings.with_places_of(module, row)
            if module.id in in_doubt and any(row.identity[:4]):
                cause = f"an upload asks whether {module} is a known string: answer, then send the list again"
                problems.append(Problem(source.name, row.line, cause))
                continue
            if module.name in seen:
                problems.append(Problem(source.name, row.line, f"“{module.name}” is listed twice"))
                continue
            seen.add(module.name)
            before = {field: getattr(module, field) for field in _FIELDS}
            if {(module.id, number) for number in row.identity.serials or [""]} <= former:
                # The row is from before a replacement, so its batch is that of the old panels.
                row = replace(row, identity=row.identity._replace(batch=""))
            _fill(module, row, types)
            if module.id is None:
                added.append(module)
            elif differing := {field for field in _FIELDS if getattr(module, field) != before[field]}:
                changed_fields[frozenset(differing)].append(module.id)
                changed.append(module)
            listed.append((row, module))
        Module.objects.bulk_create(added)
        discovered = [module for _, module in listed if module.discovered]
        for module in discovered:
            module.discovered = False
        Module.objects.bulk_update(discovered, ["discovered"], batch_size=200)
        bulk.save(changed, only=_FIELDS)
        relabelled = listed_panels.apply(plant, listed, report)
        _claim_identities(plant, listed)
        for fields, ids in changed_fields.items():
            settings_changed(plant, plant.modules.filter(id__in=ids), fields)
        for row in listing.modules:
            if row.other_name_of and (cause := _add_other_name(plant, _unescaped(row))):
                problems.append(Problem(source.name, row.line, cause))
        unused.restore_dead_strings(plant)
    problems.sort(key=lambda problem: problem.line or 0)
    to_check.sort(key=lambda problem: problem.line or 0)
    altered = len((relabelled | {module.id for module in changed}) - {module.id for module in added})
    unchanged = len(seen) - len(added) - altered
    return Outcome(len(added), altered, unchanged, problems, listing.ignored_columns, to_check)


def _with_likely_positions(
    plant: Plant, rows: list[ListedModule], report: Callable[[int | None, str], None]
) -> list[ListedModule]:
    """Leave out coordinates that are plainly swapped, and report those that are far from the others."""
    listed = {row.name: row.identity.position for row in rows if row.identity.position}
    if not listed:
        return rows
    middle, kept = ground.middle((positions.stored(plant.modules.all()) | listed).values()), []
    if positions.fits_zone_if_swapped(middle, plant):
        report(None, f"the coordinates do not fit the time zone {plant.timezone}. {positions.SWAPPED}")
    for row in rows:
        if (at := row.identity.position) and positions.is_swapped(at, middle):
            report(row.line, f"the coordinates of {row.name} were not used. {positions.SWAPPED}")
            row = replace(row, identity=row.identity._replace(position=None))
        elif at and (doubt := positions.doubt(at, middle)):
            report(row.line, f"check the coordinates of {row.name}: {doubt}")
        kept.append(row)
    return kept


def _claim_identities(plant: Plant, listed: list[tuple[ListedModule, Module]]) -> None:
    """What the list states stays when an upload is undone, even if that upload stated it first."""
    for place, field in enumerate(identities.FIELDS):
        for ids in measurements.batches([module.id for row, module in listed if row.identity[place]]):
            claim(plant.modules.filter(id__in=ids), [field])


def _add_other_name(plant: Plant, row: ListedModule) -> str | None:
    """Let files with the row's name reach another module. Return why not, if that cannot be done."""
    name, meant = tidy_name(row.name), tidy_name(row.other_name_of)
    if cause := _validation_error(row, {}):
        return cause
    known = aliases.modules_called(plant, [name, meant])
    if meant not in known:
        return f"the plant has no module “{meant[:80]}”"
    if name not in known:
        aliases.add(known[meant], name)
    elif known[name] != known[meant]:
        return f"the name “{name}” is in use. If {known[name]} and {known[meant]} are the same, merge them"
    return None


def _unescaped(row: ListedModule) -> ListedModule:
    """Remove the apostrophe that our CSV export puts before text that looks like a formula."""
    names = ("name", "inverter", "combiner", "orientation", "module_type", "other_name_of")
    plain: dict[str, Any] = {name: re.sub(r"^'(?=[-=+@])", "", getattr(row, name)) for name in names}
    return replace(row, **plain)


def _named_in(
    row: ListedModule, known: dict[str, Module], short_names: Counter[str], in_any_case: dict[str, Module]
) -> Module | None:
    name = tidy_name(row.name)
    return (
        known.get(tidy_name(full_name(filter(None, (row.inverter, row.combiner)), name)))
        or known.get(name)
        or _by_short_name(row, known, short_names)
        or in_any_case.get(name.casefold())
    )


def _short_name(row: ListedModule) -> str:
    """Return the name without the inverter and combiner that the reader put in front: S3."""
    return row.name.removeprefix("".join(f"{level}-" for level in (row.inverter, row.combiner) if level))


def _by_short_name(row: ListedModule, known: dict[str, Module], listed: Counter[str]) -> Module | None:
    """Return the module stored under the row's short name, if no other row could mean it."""
    module = known.get(_short_name(row)) if listed[_short_name(row)] == 1 else None
    fits = module and module.inverter in ("", row.inverter) and module.combiner in ("", row.combiner)
    return module if fits else None


def _validation_error(row: ListedModule, types: dict[str, ModuleType]) -> str | None:
    if max(map(len, (row.name, row.inverter, row.combiner))) > NAME_LENGTH:
        return f"a name is longer than {NAME_LENGTH} characters"
    if len(row.orientation) > _LONGEST_ORIENTATION:
        return f"the orientation is longer than {_LONGEST_ORIENTATION} characters"
    if row.module_type and row.module_type.casefold() not in types:
        return f"the plant has no module type “{row.module_type[:80]}”: add it, then send the list again"
    return None


def _fill(module: Module, row: ListedModule, types: dict[str, ModuleType]) -> None:
    module.inverter = storable(row.inverter) or module.inverter
    module.combiner = storable(row.combiner) or module.combiner
    module.orientation = tidy_name(row.orientation) or module.orientation
    if row.module_type:
        module.module_type = types[row.module_type.casefold()]
    elif module.module_type_id is None and len(types) == 1:
        module.module_type = next(iter(types.values()))
    counts = (row.series or module.series, row.parallel or module.parallel)
    # Only a changed count is a confirmation: the row may come from our own export.
    if counts != (module.series, module.parallel):
        module.series, module.parallel, module.size_confirmed = *counts, True
    if row.cable_resistance is not None:
        module.cable_resistance = row.cable_resistance
    module.row = row.identity.row or module.row
    module.latitude, module.longitude = row.identity.position or (module.latitude, module.longitude)
    module.batch = row.identity.batch or module.batch
