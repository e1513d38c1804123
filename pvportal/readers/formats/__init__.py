"""The readers. Each is a module with a `NAME`, a `bid` and a `read`; the surest gets the sheet.

To add one, write such a module and list it here. Its drafts are finished like all others, and any other
item that it yields is passed on as it is.
"""

from collections.abc import Iterator
from typing import Protocol

from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats import module_list, weather
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.exports import export
from pvportal.readers.formats.spectra import biologic, gamry, impedance_table, ivium, zplot
from pvportal.readers.formats.tracers import (
    array_cells,
    counted_points,
    entec,
    ht,
    iv_swinger,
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
)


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
    export,
    pointed,
    paired_cell,
    counted_points,
    numbered_points,
    table,
    labelled_rows,
    matrix,
    weather,
    module_list,
    unlabelled,
)
