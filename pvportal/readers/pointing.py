"""Shows a file's first rows as a grid, so that a person can choose its columns and see the result."""

import io
from dataclasses import dataclass, replace
from itertools import islice

from pvportal.readers.cells.sensors import SENSORS, rank
from pvportal.readers.files.archives import BROKEN, File, failure, listed
from pvportal.readers.files.opening import opened
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats import READERS
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.exports import export
from pvportal.readers.formats.exports.wiring import devices_of
from pvportal.readers.formats.tracers import array_cells, counted_points, matrix, paired_cell
from pvportal.readers.reading import read
from pvportal.readers.records import Problem, RawReadings, RawSweep, ReadError, ReadOptions, Source
from pvportal.readers.tables.columns import Pair, Table
from pvportal.readers.tables.fact_columns import POINTABLE, fact_columns
from pvportal.readers.tables.guessing import answered, find_numbers, with_columns
from pvportal.readers.tables.headings import find_points

_ROWS, _COLUMNS, _CELL_LENGTH = 6, 500, 24
_ITEMS_SEARCHED = 200


@dataclass(frozen=True)
class Grid:
    """`roles` is what each column is taken for with the answers so far, and `own_roles` without any.

    Only the table is shown: the lines above it can hold anything, even passwords.
    """

    file: str
    layout: str
    headings: list[str]
    rows: list[list[str]]
    roles: dict[int, str]
    own_roles: dict[int, str]
    start: bytes

    def first_sweep(self, options: ReadOptions) -> RawSweep | RawReadings | Problem | None:
        """Return the file's first bright sweep, or its first readings, or else why there is none."""
        source = Source(self.file, len(self.start), lambda: io.BytesIO(self.start))
        items = list(islice(read([source], options), _ITEMS_SEARCHED))
        if sweeps := [item for item in items if isinstance(item, RawSweep)]:
            strongest = max(sweep.current.max() for sweep in sweeps)
            return next((sweep for sweep in sweeps if sweep.current.max() >= strongest / 2), sweeps[0])
        return next((item for item in items if isinstance(item, RawReadings | Problem)), None)


def _table(sheet: Sheet) -> Table | None:
    if any(reader.bid(sheet) == Bid.INSTRUMENT for reader in READERS):
        raise ReadError("this is a known instrument's file, whose columns are fixed")
    if arrays := array_cells.find(sheet):
        table, columns = arrays
        return replace(table, pairs=array_cells.headed_pairs(table, columns))
    if found := export.find(sheet):
        inputs = [each for device in devices_of(found.columns) for each in next(iter(device.levels.values()))]
        pairs = [Pair(each.voltage, each.flow) for each in inputs if each.voltage is not None]
        return replace(found.columns.table, pairs=pairs)
    if not find_points(sheet) and any(reader.bid(sheet) for reader in (counted_points, paired_cell, matrix)):
        raise ReadError(
            "this file has a row for each sweep, and no columns of voltage and current to point at"
        )
    return find_points(sheet) or find_numbers(sheet)


def _roles(sheet: Sheet, table: Table) -> dict[int, str]:
    try:
        table = answered(sheet, table, general=False) or (
            table if table.pairs else with_columns(sheet, table)
        )
    except ReadError:
        table = replace(table, pairs=[])
    roles = {
        n: role for pair in table.pairs for n, role in ((pair.voltage, "voltage"), (pair.current, "current"))
    }
    facts = fact_columns(sheet, table, set(roles))
    for index in sorted(facts, key=lambda n: rank(facts[n]) if facts[n].role in SENSORS else (0, False)):
        role = facts[index].role
        part_of_a_date = role == "date" and facts[index].tag
        if role in POINTABLE and role not in roles.values() and not part_of_a_date:
            roles[index] = role
    return roles


def _grid(sheet: Sheet, table: Table) -> Grid:
    unanswered = replace(sheet, options=replace(sheet.options, answers={}))
    unanswered.mark = sheet.mark
    width = min(len(table.labels), _COLUMNS)
    rows = [[_shortened(row.cell(n)) for n in range(width)] for row in table.sample[:_ROWS]]
    start = next(sheet.pieces())[1].text().encode()
    headings = [each.text for each in table.labels[:width]]
    return Grid(
        sheet.file, table.layout, headings, rows, _roles(sheet, table), _roles(unanswered, table), start
    )


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _CELL_LENGTH else cell[: _CELL_LENGTH - 1] + "…"


def grid_of(source: Source, name: str, options: ReadOptions) -> Grid:
    """Return the first rows of the file `name`, which is `source` or lies in it.

    Raise ReadError if it has no table.
    """
    with listed([source], options) as files:
        file = next((each for each in files if isinstance(each, File) and each.name == name), None)
        if file is None:
            raise ReadError("there is no such file in this upload")
        try:
            with opened(file, options, lambda _: None) as sheets:
                for sheet in sheets:
                    if table := _table(sheet):
                        return _grid(sheet, table)
        except BROKEN as error:
            raise ReadError(failure(name, error).cause) from error
    raise ReadError("no table of numbers was found in this file")
