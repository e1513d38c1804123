"""Finds the site's stated time zone. The file's clock may have another, so it is only compared."""

import re
from datetime import tzinfo
from itertools import pairwise

from pvportal.readers.cells.stamps import zone_of
from pvportal.readers.files.sheets import Sheet

_LABEL = re.compile(
    r"[#%\s]*(?:(?:site|local) )?(?:time[ _]?zone|(?:utc|gmt)[ _]offset|zeitzone|zona horaria)"
    r"(?: ?[(\[].{0,20}[)\]])?\s*(?:[:=]\s*(.*))?",
    re.IGNORECASE,
)
_ROWS = 40
_CELLS = 40


def site_zone(sheet: Sheet) -> tzinfo | None:
    """Return the time zone that a table about the site states, after, beside or below its label."""
    rows = [row.cells[:_CELLS] for row in sheet.top[:_ROWS]]
    for cells, below in pairwise([*rows, []]):
        for place, cell in enumerate(cells):
            if cell[:1].isdigit() or not (found := _LABEL.fullmatch(cell)):
                continue
            for text in (found[1] or "", *cells[place + 1 : place + 2], *below[place : place + 1]):
                if zone := zone_of(f"+{text}" if re.fullmatch(r"\d\d?(\.\d+)?", text) else text):
                    return zone
    return None
