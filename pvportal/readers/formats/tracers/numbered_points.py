"""A row a sweep, with a pair of columns a point: V1, I1, V2, I2 and so on."""

from collections.abc import Iterator

import numpy as np

from pvportal.readers.cells.numbers import is_missing
from pvportal.readers.cells.units import measure
from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.tables.by_row import Points, read_by_row
from pvportal.readers.tables.headings import find_points
from pvportal.readers.tables.restarts import net_travel

NAME = "point-columns"


def bid(sheet: Sheet) -> Bid:
    """Bid if the voltage runs across a row. Sweeps side by side have the same headings, but run down."""
    table = find_points(sheet)
    if table is None or not table.sample or len({pair.voltage for pair in table.pairs}) < 3:
        return Bid.NONE
    rows = [
        [measure(row.cell(pair.voltage), "voltage", "", sheet.mark) for pair in table.pairs]
        for row in table.sample[:100]
    ]
    voltage = np.clip(np.array(rows, dtype=float), -1e100, 1e100)
    runs, across = [], []
    for row in voltage:
        known = row[np.isfinite(row)]
        steps = np.diff(known)
        across.append(np.ptp(known) if len(known) else 0.0)
        runs.append(len(steps) > 1 and abs(steps.sum()) > 0.7 * np.abs(steps).sum())
    down = max(abs(net_travel(column[np.isfinite(column)])) for column in voltage.T)
    return Bid.KIND if np.mean(runs) > 0.7 and down <= 2 * np.median(across) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    if not (table := find_points(sheet)):
        return
    labels, pairs = table.labels, table.pairs

    def values(row: Row, columns: list[int]) -> list[float | None]:
        return [measure(row.cell(n), labels[n].role, labels[n].unit, sheet.mark) for n in columns]

    def points(row: Row) -> Points:
        filled = [pair for pair in pairs if not is_missing(row.cell(pair.current))]
        return values(row, [pair.voltage for pair in filled]), values(row, [pair.current for pair in filled])

    columns = {index for pair in pairs for index in (pair.voltage, pair.current)}
    units = labels[pairs[0].voltage].unit, labels[pairs[0].current].unit
    yield from read_by_row(sheet, table, columns, units, points)
