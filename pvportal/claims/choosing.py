"""Which modules a claim covers."""

from dataclasses import dataclass

from django.db.models import Count, F, Q, QuerySet

from pvportal.alerts.figures import counted
from pvportal.plants.models import MaintenanceEvent, Module, Plant, SerialNumber

_MOST_NAMED = 20


class NothingToClaim(ValueError):
    """Its message names the cause, for the user."""


@dataclass(frozen=True)
class Choice:
    """A `batch`, or else some `modules`, each with those that stood in its place before."""

    plant: Plant
    title: str
    modules: QuerySet[Module]
    batch: str = ""
    hand_picked: bool = False


def batches_of(plant: Plant) -> list[str]:
    """Return the batches of the plant's modules, those since replaced included."""
    # A module's batch is only that of its panels which name none.
    apart = Count("serial_numbers", filter=Q(serial_numbers__removed=None, serial_numbers__batch__gt=""))
    modules = plant.modules.annotate(apart=apart).filter(apart__lt=F("series") * F("parallel"))
    serials = SerialNumber.objects.filter(module__plant=plant).order_by().values_list("batch", flat=True)
    replaced = MaintenanceEvent.objects.filter(module__plant=plant, former_batch__gt="")
    names = {batch for _, batch in modules.values_list("id", "batch")} | set(serials.distinct())
    names |= {str(batch) for batch in replaced.values_list("former_batch", flat=True)}
    return sorted(names - {"", SerialNumber.UNKNOWN_BATCH}, key=str.casefold)


def with_batches(plant: Plant, batches: set[str]) -> QuerySet[Module]:
    """Return the modules and strings that have, or once had, a panel of one of these batches."""
    serials = SerialNumber.objects.filter(module__plant=plant, batch__in=batches)
    replaced = MaintenanceEvent.objects.filter(module__plant=plant, former_batch__in=batches)
    once = Q(id__in=serials.values("module")) | Q(id__in=replaced.values("module"))
    return plant.modules.filter(Q(batch__in=batches) | once)


def choose(plant: Plant, batch: str | None = None, modules: QuerySet[Module] | None = None) -> Choice:
    """Choose a batch, or some modules, or with neither all of the plant. Raise `NothingToClaim`."""
    if batch is not None:
        batch = _known_batch(plant, batch.strip())
        return Choice(plant, f"Batch {batch}", with_batches(plant, {batch}), batch)
    chosen = plant.modules.exclude(name=Module.MIXED)
    if modules is not None:
        chosen = chosen.filter(id__in=modules.values("id"))
    if not (count := chosen.count()):
        raise NothingToClaim(f"“{plant}” has no modules yet." if modules is None else "No module is chosen.")
    if modules is None:
        return Choice(plant, "All modules", chosen)
    names = chosen.order_by("sort_key").values_list("name", flat=True)
    return Choice(
        plant,
        ", ".join(names) if count <= 3 else counted(count, f"chosen {plant.noun}"),
        chosen,
        hand_picked=True,
    )


def _known_batch(plant: Plant, wanted: str) -> str:
    known = batches_of(plant)
    alike = [name for name in known if name.casefold() == wanted.casefold()]
    if wanted in known or len(alike) == 1:
        return wanted if wanted in known else alike[0]
    listed = ", ".join(f"“{name}”" for name in known[:_MOST_NAMED]) + ", and more" * (
        len(known) > _MOST_NAMED
    )
    hint = (
        f"Its batches are: {listed}." if known else "It has none: give a module list with a “batch” column."
    )
    raise NothingToClaim(f"“{plant}” has no batch named “{wanted}”. {hint}")
