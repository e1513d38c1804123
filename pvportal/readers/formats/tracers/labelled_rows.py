"""Sweeps that run across the sheet: a row labelled as voltages, then one labelled as currents."""

from collections.abc import Iterable, Iterator
from itertools import takewhile

import numpy as np

from fitting.records import Array
from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.units import measure
from pvportal.readers.drafts import Draft, Found
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import Problem
from pvportal.readers.tables.units_above import with_units_above
from pvportal.readers.tables.walking import stated_in

NAME = "rows"


def _label_of(row: Row) -> Label:
    what = label(row.filled[0])
    return what if what.role in ("voltage", "current") and not what.derived else Label("")


def bid(sheet: Sheet) -> Bid:
    roles = {_label_of(row).role for row in sheet.top if len(row.cells) > 3 and row.count_numbers() > 2}
    return Bid.KIND if {"voltage", "current"} <= roles else Bid.NONE


def _values(sheet: Sheet, row: Row, what: Label) -> Array:
    cells = row.cells[row.cells.index(what.text) + 1 :]
    return np.array([measure(cell, what.role, what.unit, sheet.mark) for cell in cells], dtype=float)


def _opening(sheet: Sheet) -> list[Row]:
    """Return the rows above the first numbers of a sweep. What they say holds for all the file's sweeps."""
    return list(takewhile(lambda row: not (_label_of(row).role and row.count_numbers()), sheet.top))


def _sweep(sheet: Sheet, rows: dict[str, Row], above: list[Row]) -> Draft | Problem:
    line = min(row.line for row in rows.values())
    if len(rows) == 1:
        return Problem(sheet.file, line, f"the row of {next(iter(rows))}s has no partner")
    labels = [_label_of(rows["voltage"]), _label_of(rows["current"])]
    volts, amps = with_units_above(with_units_above(labels, above), _opening(sheet))
    voltage, current = _values(sheet, rows["voltage"], volts), _values(sheet, rows["current"], amps)
    counts = [int(np.flatnonzero(~np.isnan(each)).max(initial=-1)) + 1 for each in (voltage, current)]
    if counts[0] != counts[1]:
        return Problem(sheet.file, line, f"the sweep has {counts[0]} voltages and {counts[1]} currents")
    points = voltage[: counts[0]], current[: counts[0]]
    return Draft(line, NAME, *points, stated_in(sheet, above), (volts.unit, amps.unit), volts.tag)


def sweeps_in(sheet: Sheet, rows: Iterable[Row]) -> Iterator[Draft | Problem]:
    """Yield one item for each sweep, readable or not, so that they can be counted."""
    pair: dict[str, Row] = {}
    above: list[Row] = []
    for row in rows:
        role = _label_of(row).role
        if role in pair:
            yield _sweep(sheet, pair, above)
            pair, above = {}, []
        if role:
            pair[role] = row
        elif len(row.filled) < 12:
            above = [*above[-100:], row]
        if len(pair) == 2:
            yield _sweep(sheet, pair, above)
            pair, above = {}, []
    if pair:
        yield _sweep(sheet, pair, above)


def read(sheet: Sheet) -> Iterator[Found]:
    # "Current in mA" is no row of currents.
    remarks = {row.line for row in _opening(sheet) if _label_of(row).role}
    return sweeps_in(sheet, (row for row in sheet.rows() if row.line not in remarks))
