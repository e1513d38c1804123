"""Scribner ZPlot .z, in both dialects: ZPLOT2 with tabs, and ZPlotW with commas."""

import re
from collections.abc import Iterator

from pvportal.readers.drafts import Found
from pvportal.readers.facts import Facts, facts_of
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.spectra.tables import read_spectra

NAME = "zplot"
_MARK = re.compile(r"\W*(?:ZPLOT\d? ASCII|ZPlotW? Data File)", re.IGNORECASE)
_WHEN = re.compile(r"(?:^|\s)(Date|Time):\s*(\d\S+(?: [AP]M)?)")


def bid(sheet: Sheet) -> Bid:
    return Bid.INSTRUMENT if any(map(_MARK.match, sheet.head[:5])) else Bid.NONE


def _stated(sheet: Sheet, rows: list[Row]) -> Facts:
    """Read the header's first lines only: further down are settings with the same names."""
    return facts_of([pair for row in rows[:6] for pair in _WHEN.findall(" ".join(row.filled))], sheet.mark)


def read(sheet: Sheet) -> Iterator[Found]:
    return read_spectra(sheet, _stated, "mdy")
