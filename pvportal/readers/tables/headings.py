"""Finds a table's heading among titles, settings and rows of units."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice

from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.numbers import is_missing, quantity
from pvportal.readers.cells.stamps import is_stamp, stamp
from pvportal.readers.cells.units import SCALES, unit_of
from pvportal.readers.files.separators import SPACES
from pvportal.readers.files.sheets import Row, Sheet, layout_of
from pvportal.readers.tables.columns import Pair, Sample, Table, labels_of, pairs_of
from pvportal.readers.tables.units_above import with_unit, with_units_above

SAMPLE_ROWS = 600
_SAMPLE_CELLS = 900
_LONGEST_PREAMBLE = 1000


def is_numeric(row: Row, *columns: int) -> bool:
    return all(quantity(row.cell(index)) is not None for index in columns)


def is_row_of_units(row: Row, labels: Sequence[Label]) -> bool:
    units = (unit_of(cell.strip("()[]")) for cell in row.cells)
    fitting = (unit in SCALES.get(what.role, ()) for what, unit in zip(labels, units, strict=False))
    return not row.count_numbers() and any(fitting)


def _with_spaces_inside(sheet: Sheet, heading: Row, width: int) -> list[Label] | None:
    """Split a heading at its wider gaps, if its labels have several words."""
    line = sheet.head[heading.line - 1] if heading.line <= len(sheet.head) else ""
    cells = re.split(r"\s{2,}", line.strip("#% "))
    return labels_of(cells) if len(cells) == width else None


def _head_extra_column(sheet: Sheet, labels: list[Label], sample: Sequence[Row]) -> None:
    for index, what in enumerate(labels if sheet.separator == SPACES else ()):
        # One heading over a date and a time of day, which the space between them has parted.
        if what.role in ("time", "date") and stamp(sample[0].cell(index + 1)).clock:
            labels.insert(index + 1, replace(what, role="time"))
            return
    counted = [row.cells[0] for row in sample] == [str(n + 1) for n in range(len(sample))]
    if counted and len(sample[0].cells) == len(labels) + 1 and len(sample) > 3:
        labels.insert(0, Label(""))  # R numbers the rows, and gives that column no heading.


def table_under(sheet: Sheet, heading: Row, above: list[Row], below: Iterable[Row]) -> Table:
    """Return the table that `heading` would head."""
    labels, start = labels_of(heading.cells), heading.line
    size = max(20, min(SAMPLE_ROWS, _SAMPLE_CELLS // len(labels)))
    sample: Sequence[Row] = Sample(islice(below, size))
    if sheet.separator == SPACES and sample and len(labels) > len(sample[-1].cells):
        labels = _with_spaces_inside(sheet, heading, len(sample[len(sample) // 2].cells)) or labels
    if sample and is_row_of_units(sample[0], labels):
        units, sample = sample[0], sample[1:]
        labels, start = [with_unit(what, units.cell(n)) for n, what in enumerate(labels)], units.line
    for row in above[-12:]:
        if row.cells[0] == "Y_Unit_Label":  # LabVIEW states the units above the heading.
            labels = [
                with_unit(what, row.cell(n)) if not what.unit else what for n, what in enumerate(labels)
            ]
    labels = with_units_above(labels, above)
    if sample and len(sample[0].filled) > len(labels):
        _head_extra_column(sheet, labels, sample)
    return Table(labels, layout_of(heading.cells), start, sample, above)


def find_table(sheet: Sheet, suits: Callable[[list[Label]], bool]) -> Table | None:
    """Return the first table near the top whose labels suit."""
    for index, row in enumerate(sheet.top):
        if len(row.cells) > 1 and not row.count_numbers() and suits(labels_of(row.cells)):
            return table_under(sheet, row, sheet.top[:index], sheet.head_rows(row.line))
    return None


def _grouped(pairs: list[Pair], groups: Row) -> list[Pair]:
    """Use the row above the heading, where it has a name over each pair, or words such as STC."""
    names = [groups.cell(pair.voltage) or groups.cell(pair.current) for pair in pairs]
    if len({pair.voltage for pair in pairs}) == 1:
        names = [groups.cell(pair.current) for pair in pairs]
    if not all(names) or len(set(names)) < len(names):
        return pairs
    kept = [
        replace(pair, tag=name)
        for pair, name in zip(pairs, names, strict=True)
        if not label(f"V {name}").derived or is_stamp(name)
    ]
    return [replace(kept[0], tag="")] if len(kept) == 1 else kept


def heads_points(row: Row) -> bool:
    labels = labels_of(row.cells)
    return any(each.role == "voltage" for each in labels) and bool(pairs_of(labels))


def points_under(sheet: Sheet, heading: Row, above: list[Row], below: Iterable[Row]) -> Table:
    table = table_under(sheet, heading, above, below)
    table.pairs = pairs_of(table.labels)
    if len(table.pairs) > 1 and above and (grouped := _grouped(table.pairs, above[-1])) != table.pairs:
        table.pairs, table.preamble = grouped, above[:-1]
    return table


def has_points(table: Table) -> bool:
    """Tell whether rows of numbers follow at once; a table of settings has but one."""
    if (
        len(first := table.sample[:2]) == 2
        and table.pairs
        and all(is_numeric(row, table.pairs[0].voltage, table.pairs[0].current) for row in first)
    ):
        return True
    rows = [row for row in table.sample[:12] if not all(map(is_missing, row.cells))] or table.sample
    numeric = [any(is_numeric(row, pair.voltage, pair.current) for pair in table.pairs) for row in rows]
    if len(rows) > 2 and not numeric[1] and not numeric[2] and rows[1].count_numbers() < 2:
        return False
    return sum(numeric) >= min(2, len(rows)) or any(
        all(is_missing(row.cell(pair.current)) for row in rows) for pair in table.pairs
    )


def find_points(sheet: Sheet) -> Table | None:
    """Return the first table with a voltage and a current column."""
    if "points" not in sheet.found:
        sheet.found["points"] = None
        above: list[Row] = []
        for row in islice(sheet.head_rows(), _LONGEST_PREAMBLE):
            if len(row.cells) > 1 and row.count_numbers() < 2 and heads_points(row):
                table = points_under(sheet, row, above, sheet.head_rows(row.line))
                if has_points(table):
                    sheet.found["points"] = table
                    break
            above.append(row)
    return sheet.found["points"]
