"""Gamry .DTA: tagged settings, perhaps a table of the rest potential, then the table ZCURVE."""

import re
from collections.abc import Iterator

from pvportal.readers.drafts import Found
from pvportal.readers.facts import Facts, facts_of
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.spectra.tables import read_spectra

NAME = "gamry"
_MARK = re.compile(r"\W*(?:TAG\W+\w*EIS|ZCURVE\W+TABLE)")


def bid(sheet: Sheet) -> Bid:
    tagged = any("EXPLAIN" in line for line in sheet.head[:5])
    return Bid.INSTRUMENT if tagged and any(map(_MARK.match, sheet.head)) else Bid.NONE


def _stated(sheet: Sheet, rows: list[Row]) -> Facts:
    """Read the header. Its VDC is only a setting: the measured operating point is in the table."""
    lines = (row.filled for row in rows if len(row.filled) > 2)
    return facts_of([(cells[0], cells[2]) for cells in lines if cells[0] in ("DATE", "TIME")], sheet.mark)


def read(sheet: Sheet) -> Iterator[Found]:
    return read_spectra(sheet, _stated)
