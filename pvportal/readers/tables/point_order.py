"""Tells the voltages from the currents in rows of points with no heading."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from pvportal.readers.drafts import Draft, Found
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.records import Question, ReadError
from pvportal.readers.tables.guessing import flatter

VOLTAGE, CURRENT = "voltage", "current"
_ROWS_SEARCHED = 2000


def _first_series(draft: Draft) -> str:
    """Tell the first series by the row's own Isc and Voc, or by the curve's shape; "" if neither shows it."""
    first, second = np.nan_to_num(draft.voltage), np.nan_to_num(draft.current)
    isc, voc = (abs(draft.facts.values.get(role, 0)) for role in ("isc", "voc"))
    if isc and voc and abs(np.log(isc / voc)) > 0.25:
        for role, ends in ((VOLTAGE, (voc, isc)), (CURRENT, (isc, voc))):
            if np.allclose((np.abs(first).max(), np.abs(second).max()), ends, rtol=0.1, atol=0):
                return role
    shape, larger_first = flatter(first, second), first.max() > second.max()
    return VOLTAGE if shape > 0 and larger_first else CURRENT if shape < 0 and not larger_first else ""


def in_order(
    sheet: Sheet, layout: str, read: Callable[[], Iterator[Found]], stated: str = ""
) -> Iterator[Found]:
    """Swap voltage and current where needed, alike for the whole file.

    `read` takes the first for the voltage.
    """
    drafts = (found for found in islice(read(), _ROWS_SEARCHED) if isinstance(found, Draft))
    first = (
        stated
        or sheet.options.answer(layout, "first_series")
        or next(filter(None, map(_first_series, drafts)), "")
    )
    for found in read():
        if isinstance(found, Draft) and first not in (VOLTAGE, CURRENT):
            choices = ((VOLTAGE, "The voltage"), (CURRENT, "The current"))
            question = Question(layout, "first_series", "Which comes first in a row's points?", choices)
            raise ReadError(
                "it is not clear which numbers are voltages and which currents", found.line, question
            )
        if isinstance(found, Draft) and first == CURRENT:
            found.voltage, found.current = found.current, found.voltage
        yield found
