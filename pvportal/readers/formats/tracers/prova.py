"""PROVA-style analysers: samples stacked in one file, each a few labelled lines and its points."""

import math
import re
from collections.abc import Iterator

import numpy as np

from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.drafts import Draft, Found
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import Notice, ReadError
from pvportal.readers.tables.headings import heads_points, points_under
from pvportal.readers.tables.walking import read_table

NAME = "prova"
_SAMPLE = re.compile(r"sample[ _]?(number|no\.?)")
# Far more than these hand-held instruments can carry.
_MOST_AMPERES = 30


def bid(sheet: Sheet) -> Bid:
    labels = [fold(row.filled[0]) for row in sheet.top]
    known = any(map(_SAMPLE.fullmatch, labels)) and any(
        each.startswith(("vopen", "ishort")) for each in labels
    )
    return Bid.INSTRUMENT if known else Bid.NONE


def _samples(sheet: Sheet) -> Iterator[Found]:
    for index, row in enumerate(sheet.top):
        if heads_points(row):
            return read_table(sheet, points_under(sheet, row, sheet.top[:index], sheet.head_rows(row.line)))
    raise ReadError("the first sample has no heading of voltage and current: the file may be cut off")


def _says_amperes_and_means_milliamperes(found: Found) -> bool:
    if not isinstance(found, Draft) or found.units[1] != "a":
        return False
    return bool(np.mean(np.abs(found.current) > _MOST_AMPERES) > 0.5)


def _correct(draft: Draft) -> None:
    draft.current, draft.units = draft.current / 1000, (draft.units[0], "ma")
    # The stated values carry the same mistake in some files, and not in others.
    for role, values in (("isc", draft.current), ("pmp", draft.voltage * draft.current)):
        if draft.facts.values.get(role, 0) > math.sqrt(1000) * np.nan_to_num(np.abs(values)).max():
            draft.facts.values[role] /= 1000


def read(sheet: Sheet) -> Iterator[Found]:
    # A dim sample alone would not show it, so the whole file decides.
    mislabelled = any(map(_says_amperes_and_means_milliamperes, _samples(sheet)))
    for found in _samples(sheet):
        if isinstance(found, Draft):
            found.layout, found.date_order, found.strict = NAME, "dmy", True
            if mislabelled and found.units[1] == "a":
                _correct(found)
        yield found
    if mislabelled:
        yield Notice(sheet.file, "the currents are headed A but can only be mA, and were read as mA")
