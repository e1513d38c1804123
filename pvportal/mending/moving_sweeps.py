"""Moves chosen sweeps to another module."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import QuerySet

from pvportal.mending import corrections, renaming
from pvportal.mending.corrections import Refused
from pvportal.mending.models import Correction
from pvportal.plants.models import AuditEntry, Module
from pvportal.sweeps import changes
from pvportal.sweeps.models import Sweep
from pvportal.uploads import measurements, placements

_INHERITED = (
    *("module_type", "series", "parallel", "size_confirmed", "cable_resistance"),
    *("inverter", "combiner", "orientation"),
)


@transaction.atomic
def new_module_like(module: Module, typed: str, by: object) -> Module:
    name = renaming.free_name(module.plant, typed)
    AuditEntry.record(module.plant, by, f"Added {name}, with the settings of {module}")
    return module.plant.modules.create(name=name, **{field: getattr(module, field) for field in _INHERITED})


def ask_for_one(sweep: Sweep, target: Module, by: object) -> Correction:
    when = f"of {sweep.time.astimezone(target.plant.zone):%Y-%m-%d %H:%M}" if sweep.time else str(sweep.id)
    return _ask(sweep.module, target, f"the sweep {when}", by, {"id": sweep.id})


def ask_for_days(source: Module, target: Module, first: date, last: date, by: object) -> Correction:
    """Both days are included, in the plant's time zone."""
    start, end = source.plant.midnight(first), source.plant.midnight(last + timedelta(days=1))
    days = str(first) if first == last else f"{first} to {last}"
    lookups = {"time__gte": start.isoformat(), "time__lt": end.isoformat()}
    return _ask(source, target, f"the sweeps of {days}", by, lookups)


def _ask(
    source: Module, target: Module, what: str, by: object, lookups: dict[str, str] | dict[str, int]
) -> Correction:
    if source == target:
        raise Refused("Choose another module than the one that has the sweeps now.")
    if target.retired and not source.retired:
        raise Refused(
            f"{target} is retired, so sweeps moved to it would raise no alert. Bring it back first."
        )
    corrections.require_no_reading(source.plant, [source.id])
    if not source.sweeps.filter(**lookups).exists():
        raise Refused(f"{source} has no sweep on those days.")
    title, ids = f"Move {what} from {source} to {target}", [source.id, target.id]
    kind = Correction.Kind.MOVE_SWEEPS
    return corrections.ask(source.plant, kind, title, by, changes.lane_for(ids), modules=ids, lookups=lookups)


def move(correction: Correction, modules: list[int], lookups: dict[str, object]) -> None:
    with corrections.holding(correction.plant, modules) as (source, target):
        corrections.require_no_reading(correction.plant, [source.id])
        chosen = source.sweeps.filter(**lookups)
        if not chosen.exists():
            raise Refused(f"{source} no longer has these sweeps.")
        _remember(source, chosen, target)
        done = measurements.hand_over(chosen, target)
        correction.plant.modules.filter(id=target.id).update(discovered=False)
        corrections.close(correction, measurements.in_words(done.moved, done.duplicates.total(), "sweep"))


def _remember(source: Module, chosen: QuerySet[Sweep], target: Module) -> None:
    keys = placements.keys_of(chosen, source.sweeps.exclude(id__in=chosen.values("id")))
    placements.remember(source.name, keys, target)
    # Those that had been moved here have files that name yet another module.
    for name in set(source.placements.values_list("name", flat=True)):
        earlier = set(source.placements.filter(name=name).values_list("key", flat=True))
        following = earlier & keys | {
            digest
            for _, digest, timeless in placements.fingerprints(chosen)
            if digest in earlier or (timeless in earlier and timeless not in keys)
        }
        placements.remember(name, following, target)
