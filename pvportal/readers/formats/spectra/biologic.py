"""BioLogic EC-Lab .mpt: settings, then a table in which spectra may be stacked."""

import re
from collections.abc import Iterator

from pvportal.readers.drafts import Found
from pvportal.readers.facts import Facts, facts_of
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.spectra.tables import read_spectra

NAME = "biologic"
_STARTED = re.compile(r"Acquisition started on\s*:\s*(.+)")


def bid(sheet: Sheet) -> Bid:
    """Bid only if there are frequencies: the same program also exports I-V sweeps."""
    marked = any("-Lab ASCII FILE" in line for line in sheet.head[:5])
    return Bid.INSTRUMENT if marked and any("freq/Hz" in line for line in sheet.head) else Bid.NONE


def _stated(sheet: Sheet, rows: list[Row]) -> Facts:
    lines = (_STARTED.match(" ".join(row.filled)) for row in rows)
    return facts_of([("time", found[1]) for found in lines if found], sheet.mark)


def read(sheet: Sheet) -> Iterator[Found]:
    return read_spectra(sheet, _stated, "mdy")
