"""Keeps which panel was in place when. A period begins and ends at the time of a logged replacement."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from pvportal.plants import panels
from pvportal.plants.models import MaintenanceEvent, Module, SerialNumber
from pvportal.plants.serial_keys import serial_key
from pvportal.sweeps import changes


class Swap(NamedTuple):
    """The serial numbers that a replacement took out and put in, and the batch of the new panels."""

    old: tuple[str, ...] = ()
    new: tuple[str, ...] = ()
    batch: str = ""

    def over(self, earlier: "Swap") -> "Swap":
        """Return this swap, filled in from an earlier one where it says nothing."""
        return Swap(self.old or earlier.old, self.new or earlier.new, self.batch or earlier.batch)


NO_SWAP = Swap()


def is_one_panel(module: Module) -> bool:
    return module.noun == "module" and module.parallel == 1 and len(module.panels["installed"]) < 2


def _size(module: Module) -> int | None:
    """Return how many panels it has, if that is known."""
    size = module.series * module.parallel
    return size if size > 1 or is_one_panel(module) else None


def _in_place(module: Module, time: datetime, undone: datetime | None = None) -> list[SerialNumber]:
    """Return the panels that it had just before `time`, were there no replacement at `undone`."""
    return [
        panel
        for panel in module.serial_numbers.all()
        if (not panel.installed or (panel.installed < time and panel.installed != undone))
        and (not panel.removed or panel.removed > time or panel.removed == undone)
    ]


def _among(number: object, numbers: Collection[object]) -> bool:
    # A number that search finds must count here too, however it was copied from the label.
    return serial_key(str(number)) in {serial_key(str(each)) for each in numbers}


def check(module: Module, time: datetime, swap: Swap, instead_of: datetime | None = None) -> None:
    """Raise ValidationError, by field, if the swap cannot be right. It may correct one made `instead_of`."""
    before = [panel for panel in _in_place(module, time, instead_of) if not _among(panel, swap.new)]
    size, holders = _size(module), panels.holders(module.plant, (*swap.old, *swap.new))
    for field, numbers in (("old_serials", swap.old), ("new_serials", swap.new)):
        for number in numbers:
            if (holder := holders.get(number.casefold(), module)) != module:
                raise ValidationError(
                    {field: f"{number} is in {holder}. Check it, or remove it there first."}
                )
        if size and len(numbers) > size:
            raise ValidationError(
                {field: f"These are {len(numbers)} serial numbers, but {module} has {size}."}
            )
    if any(_among(number, swap.old) for number in swap.new):
        raise ValidationError({"new_serials": "The new serial number is the same as the old one."})
    had = _in_place(module, time, instead_of)
    twice = [number for number in swap.new if _among(number, had)]
    if twice and any(_among(number, had) for number in swap.old):
        raise ValidationError({"new_serials": f"{module} has the panel {twice[0]} already."})
    unknown = [number for number in swap.old if not _among(number, before)]
    if unknown and size and len(before) + len(unknown) > size:
        raise ValidationError({"old_serials": f"{module} had no panel {unknown[0]} at that time."})
    staying = [panel for panel in before if not _among(panel, swap.old)]
    if size and len(swap.new) < size < len(staying) + len(swap.new):
        raise ValidationError({"old_serials": "Say which panel was taken out."})


def replace(event: MaintenanceEvent, swap: Swap = NO_SWAP) -> None:
    """End the periods of the panels that the replacement took out, and begin those of the new ones."""
    module, time = event.module, event.time
    size, before = _size(module), _in_place(module, time)
    whole = size == 1 or event.former_type_id or (size and max(len(swap.old), len(swap.new)) >= size)
    if not (whole or any(swap)):
        return
    going = [panel for panel in before if _among(panel, swap.old) or (whole and not _among(panel, swap.new))]
    going += [SerialNumber(module=module, number=each) for each in swap.old if not _among(each, before)]
    # An entry that is made late may lie before another, which has taken these panels out since.
    later = _replacements(module).filter(time__gt=time, former_batch__isnull=False).first()
    former_batch = (later.former_batch or "") if later else module.batch
    until = min((panel.removed for panel in going if panel.removed), default=None)
    for panel in going:
        panel.batch, panel.removed = panel.batch or former_batch, time
        panel.save()
    if whole:
        _set_batch(module, later, swap.batch)
        MaintenanceEvent.objects.filter(id=event.id).update(former_batch=former_batch)
    for number in swap.new:
        known = next((panel for panel in before if _among(panel, [number])), None)
        panel = known or SerialNumber(module=module, number=number, removed=until)
        panel.installed = time
        panel.batch = swap.batch or panel.batch or ("" if whole or not module.batch else panel.UNKNOWN_BATCH)
        panel.batch = "" if panel.batch == module.batch and not panel.removed else panel.batch
        panel.save()
    changes.claim(Module.objects.filter(id=module.id), ["serial_numbers", "batch"])


def swap_of(event: MaintenanceEvent) -> Swap:
    if event.kind != MaintenanceEvent.Kind.REPLACEMENT:
        return NO_SWAP
    known = event.module.serial_numbers.all()
    new = [panel for panel in known if panel.installed == event.time]
    batch = next((panel.batch for panel in new if panel.batch), "")
    if not batch and (new or event.former_batch is not None):
        batch = event.module.batch
    old = tuple(panel.number for panel in known if panel.removed == event.time)
    return Swap(old, tuple(map(str, new)), batch)


def take_back(event: MaintenanceEvent) -> None:
    """Put the old panels back, as if the replacement had not been logged."""
    module, time = event.module, event.time
    others = _replacements(module).exclude(id=event.id)
    if others.filter(time=time).exists():
        return  # A merge has joined two entries of the same work.
    # One that replaced all panels also ends the period of those that come back.
    later = others.filter(time__gt=time, former_batch__isnull=False).first()
    if event.former_batch is not None:
        _set_batch(module, later, event.former_batch)
    module.serial_numbers.filter(installed=time, removed=None).delete()
    module.serial_numbers.filter(installed=time).update(installed=None)
    back = module.serial_numbers.filter(removed=time)
    if not later:
        back.filter(batch=module.batch).update(batch="")
    back.update(removed=later and later.time)


def move(event: MaintenanceEvent, time: datetime) -> None:
    """Give an entry another time, and with it the periods that it bounds."""
    MaintenanceEvent.objects.filter(id=event.id).update(time=time)
    for end in ("installed", "removed") if event.kind == MaintenanceEvent.Kind.REPLACEMENT else ():
        SerialNumber.objects.filter(module=event.module_id, **{end: event.time}).update(**{end: time})


def _replacements(module: Module) -> QuerySet[MaintenanceEvent]:
    return module.events.filter(kind=MaintenanceEvent.Kind.REPLACEMENT)


def _set_batch(module: Module, until: MaintenanceEvent | None, batch: str) -> None:
    """Set the batch that the module had `until` a later replacement, or else has now."""
    if until:
        MaintenanceEvent.objects.filter(id=until.id).update(former_batch=batch)
    else:
        module.batch = batch
        module.save(update_fields=["batch"])
