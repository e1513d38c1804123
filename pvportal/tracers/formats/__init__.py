"""The readers. Each is a module with a `NAME`, a `bid` and a `read`; the surest gets the sheet.

To add one, write such a module and list it here. Its drafts are finished like all others, and any other
item that it yields is passed on as it is.
"""

from collections.abc import Iterator
from typing import Protocol

from pvportal.tracers.drafts import Found
from pvportal.tracers.files.sheets import Sheet
from pvportal.tracers.formats import (
    array_cells,
    biologic,
    counted_points,
    entec,
    gamry,
    ht,
    impedance_table,
    iv_swinger,
    ivium,
    labelled_rows,
    matrix,
    numbered_points,
    paired_cell,
    pointed,
    prova,
    sinton_raw,
    solmetric,
    table,
    unlabelled,
    weather,
    zplot,
)
from pvportal.tracers.formats.bids import Bid


class Reader(Protocol):
    NAME: str

    def bid(self, sheet: Sheet) -> Bid:
        """Judge by the first rows, and cheaply: every reader sees every file."""

    def read(self, sheet: Sheet) -> Iterator[Found]:
        """Yield a Problem for one bad sweep, and raise ReadError if nothing more can be read."""


# The first that bids more than a guess wins, so instruments come before the general kinds.
READERS: tuple[Reader, ...] = (
    iv_swinger,
    solmetric,
    prova,
    entec,
    ht,
    biologic,
    gamry,
    zplot,
    ivium,
    sinton_raw,
    impedance_table,
    array_cells,
    pointed,
    paired_cell,
    counted_points,
    numbered_points,
    table,
    labelled_rows,
    matrix,
    weather,
    unlabelled,
)
