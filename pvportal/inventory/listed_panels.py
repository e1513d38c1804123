"""Stores the serial numbers of a module list."""

from collections.abc import Callable, Sequence

from pvportal.plants import panels
from pvportal.plants.models import Module, Plant, SerialNumber
from pvportal.readers import ListedModule

# Takes a row's line, and what to say of it.
Report = Callable[[int, str], None]


def apply(plant: Plant, rows: Sequence[tuple[ListedModule, Module]], report: Report) -> set[int]:
    """Give each module the panels of its row. Return the ids of those that changed."""
    rows = [(row, module) for row, module in rows if row.identity.serials]
    known = panels.of_modules(module.id for _, module in rows)
    wanted = {module.id: _wanted(row, known[module.id], report) for row, module in rows}
    new = {n for each, numbers in wanted.items() for n in {*numbers} - {*panels.installed(known[each])}}
    # A panel stays where it is, unless the list says that its module has others.
    holders = {
        number: holder
        for number, holder in panels.holders(plant, new).items()
        if holder.id not in wanted or number in map(str.casefold, wanted[holder.id])
    }
    for row, module in rows:
        stored, listed = panels.installed(known[module.id]), wanted[module.id]
        if not module.retired:
            wanted[module.id] = [n for n in listed if holders.setdefault(n.casefold(), module) == module]
        for number in (each for each in listed if each not in wanted[module.id]):
            report(
                row.line,
                f"{holders[number.casefold()]} has the serial number {number}, so {module} did not get it",
            )
        if row.identity.faults or len(wanted[module.id]) < len(listed):
            # What could not be used may have been meant for one of those that it has.
            wanted[module.id] += [
                n
                for n in stored
                if n not in wanted[module.id] and holders.setdefault(n.casefold(), module) == module
            ]
        _report_changes(row, module, stored, wanted[module.id], report)
    changed = {
        each: numbers for each, numbers in wanted.items() if {*numbers} != {*panels.installed(known[each])}
    }
    panels.set_installed(changed, known)
    return {*changed, *_set_batches([(row, module) for row, module in rows if row.panel_batches])}


def _wanted(row: ListedModule, known: list[SerialNumber], report: Report) -> list[str]:
    """Return the row's numbers, spelt as they are stored. An old list does not undo a replacement."""
    by_number = {_plain(panel.number): panel for panel in sorted(known, key=lambda each: not each.removed)}
    wanted = []
    for number in row.identity.serials:
        if (panel := by_number.get(_plain(number))) and panel.removed:
            report(row.line, f"the log says that {panel} was replaced, so it stays a former serial number")
            wanted += [each.number for each in known if each.installed and not each.removed]
        else:
            wanted.append(panel.number if panel else number)
    return list(dict.fromkeys(wanted))


def _plain(number: str) -> str:
    # A spreadsheet drops the zeros that a number begins with.
    return number.casefold().lstrip("0")


def _report_changes(
    row: ListedModule, module: Module, stored: list[str], now: list[str], report: Report
) -> None:
    if gone := [number for number in stored if number not in now]:
        more = f" and {len(gone) - 1} more" if len(gone) > 1 else ""
        report(
            row.line,
            f"{module} no longer has the serial number {gone[0]}{more}. "
            "If a panel was replaced, undo this list and log the replacement",
        )
    if module.size_confirmed and len(now) > (size := module.series * module.parallel):
        report(row.line, f"{module} has {len(now)} serial numbers, but its wiring gives {size}")


def _set_batches(rows: Sequence[tuple[ListedModule, Module]]) -> set[int]:
    known, changed = panels.of_modules(module.id for _, module in rows), []
    for row, module in rows:
        for panel in known[module.id]:
            batch = row.panel_batches.get(panel.number)
            if batch and not panel.removed and batch != (panel.batch or module.batch):
                panel.batch = "" if batch == module.batch else batch
                changed.append(panel)
    SerialNumber.objects.bulk_update(changed, ["batch"], 200)
    return {panel.module_id for panel in changed}
