"""Gives modules the serial numbers, batch, row and position that an upload's files state.

Every upload's statement is kept as a `GivenValue`, and the oldest one holds. A value that a person entered
has none, and is never changed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from django.db import transaction

from pvportal.jobs import bulk
from pvportal.plants import panels
from pvportal.plants.models import Module
from pvportal.readers import Identity, RawSweep
from pvportal.sweeps.models import GivenValue, Upload
from pvportal.uploads import measurements
from pvportal.uploads.text import storable

SERIALS = "serial_numbers"
FIELDS = (SERIALS, "batch", "row", "position")
# For one field of one module. A logger repeats its statement in every upload.
_MOST_KEPT = 5
_IF_REPLACED = "correct it in the module's settings, or log a replacement"

# By a module's id and one of `FIELDS`, as JSON holds them.
Values = dict[tuple[int, str], Any]
# A module's id, and the serial numbers that a sweep gives it.
_Serials = tuple[int, tuple[str, ...]]


class Statements:
    """Collects what the sweeps of an upload say of their modules."""

    def __init__(self, upload: Upload) -> None:
        self._upload = upload
        # By module: each statement, with the latest time at which it was made, and its file.
        self._seen: dict[int, dict[Identity, tuple[float, str]]] = defaultdict(dict)

    def see(self, module_id: int, sweep: RawSweep) -> None:
        if sweep.identity:
            own, now = self._seen[module_id], (sweep.time.timestamp() if sweep.time else 0.0, sweep.file)
            own[sweep.identity] = max(now, own.get(sweep.identity, now))

    def join(self, source_id: int, target_id: int) -> None:
        if source_id in self._seen:
            self._seen[target_id] |= self._seen.pop(source_id)

    def finish(self) -> list[str]:
        """Apply the statements, and return notices."""
        faults = [
            (file, fault)
            for own in self._seen.values()
            for each, (_, file) in own.items()
            for fault in each.faults
        ]
        notices = [_first_of([f"{file}: {fault}" for file, fault in faults])] if faults else []
        credible = self._credible_serials()
        several = [
            each for each, count in Counter(module_id for module_id, _ in credible).items() if count > 1
        ]
        for module in self._upload.plant.modules.filter(id__in=several[:1]):
            text = f"the sweeps of {module} give different serial numbers: check that they are of one module"
            notices.append(_first_of([text] * len(several)))
        return notices + _apply(self._upload, self._stated(credible))

    def _stated(self, credible: set[_Serials]) -> Values:
        """Return the latest statement of each field."""
        stated: Values = {}
        for module_id, own in self._seen.items():
            for each in sorted(own, key=own.__getitem__):
                serials = each.serials if (module_id, each.serials) in credible else ()
                values = (
                    sorted(map(storable, serials)),
                    storable(each.batch),
                    storable(each.row),
                    [*(each.position or ())],
                )
                stated |= {
                    (module_id, field): value for field, value in zip(FIELDS, values, strict=True) if value
                }
        return stated

    def _credible_serials(self) -> set[_Serials]:
        """A number that several modules have is an instrument's, or was left over from the last sweep.

        Under a heading that does not say whose it is, each module of its file must have its own.
        """
        pairs = {(module_id, each.serials) for module_id, own in self._seen.items() for each in own}
        uses = Counter(number for _, serials in pairs for number in serials)
        credible: set[_Serials] = set()
        by_file: dict[str, set[_Serials]] = defaultdict(set)
        for module_id, own in self._seen.items():
            for each, (_, file) in own.items():
                if each.serials:
                    (credible if each.serials_are_own else by_file[file]).add((module_id, each.serials))

        def is_unique(pair: _Serials) -> bool:
            return all(uses[number] == 1 for number in pair[1])

        for doubtful in by_file.values():
            if len({module_id for module_id, _ in doubtful}) > 1 and all(map(is_unique, doubtful)):
                credible |= doubtful
        return set(filter(is_unique, credible))


def take_back(upload: Upload) -> None:
    _apply(upload, {})


def _first_of(notices: list[str]) -> str:
    return notices[0] + (f" (and {len(notices) - 1:,} more like it)" if len(notices) > 1 else "")


@transaction.atomic
def _apply(upload: Upload, stated: Values) -> list[str]:
    own = upload.given_values.filter(field__in=FIELDS)
    if not (keys := {*stated, *own.values_list("module", "field")}):
        return []
    ids = sorted({module_id for module_id, _ in keys})
    modules = upload.plant.modules.in_bulk(ids)
    known, held = panels.of_modules(ids), _statements(ids)
    now: Values = {}
    for module in modules.values():
        position = [module.latitude, module.longitude] if module.coordinates else None
        values = sorted(panels.installed(known[module.id])), module.batch, module.row, position
        now |= {(module.id, field): value or None for field, value in zip(FIELDS, values, strict=True)}
    # After a replacement, a file cannot tell whether it speaks of the old panels or the new.
    replaced = set(upload.plant.modules.filter(events__kind="replacement").values_list("id", flat=True))
    free = {
        key
        for key in keys & now.keys()
        if now[key] == _oldest(held[key]) and not (key[0] in replaced and key[1] in (SERIALS, "batch"))
    }
    holders = panels.holders(
        upload.plant, (n for (_, field), value in stated.items() if field == SERIALS for n in value)
    )
    own.delete()
    others = _statements(ids)
    bulk.create(
        GivenValue(upload=upload, module_id=module_id, field=field, value=value)
        for (module_id, field), value in stated.items()
        if (module_id, field) in free
        and len(others[module_id, field]) < _MOST_KEPT
        and not (field == SERIALS and _elsewhere(module_id, value, holders))
    )
    held = _statements(ids)
    changes = {key: value for key in free if (value := _oldest(held[key])) != now[key]}
    panels.set_installed(
        {each: value or [] for (each, field), value in changes.items() if field == SERIALS}, known
    )
    _set_fields(modules, changes)
    differing = [
        f"the files give {modules[each]} the serial number {number}, which was not stored: "
        + (f"{holders[number.casefold()]} has it" if _elsewhere(each, [number], holders) else _IF_REPLACED)
        for (each, field), numbers in stated.items()
        if field == SERIALS and each in modules
        for number in numbers
        if number.casefold()
        not in map(str.casefold, [*map(str, known[each]), *(changes.get((each, field)) or ())])
    ]
    return [_first_of(differing)] if differing else []


def _elsewhere(module_id: int, numbers: Iterable[str], holders: Mapping[str, Module]) -> bool:
    return any(holders[each].id != module_id for each in map(str.casefold, numbers) if each in holders)


def _statements(module_ids: list[int]) -> dict[tuple[int, str], list[Any]]:
    rows, found = GivenValue.objects.filter(field__in=FIELDS).order_by("upload_id"), defaultdict(list)
    for batch in measurements.batches(module_ids):
        for module_id, field, value in rows.filter(module__in=batch).values_list("module", "field", "value"):
            found[module_id, field].append(value)
    return found


def _oldest(statements: list[Any]) -> Any:
    return statements[0] if statements else None


def _set_fields(modules: Mapping[int, Module], changes: Values) -> None:
    for (module_id, field), value in changes.items():
        if field == "position":
            modules[module_id].latitude, modules[module_id].longitude = value or (None, None)
        elif field != SERIALS:
            setattr(modules[module_id], field, value or "")
    changed = {module_id for module_id, field in changes if field != SERIALS}
    bulk.save([modules[each] for each in changed], only=["batch", "row", "latitude", "longitude"])
