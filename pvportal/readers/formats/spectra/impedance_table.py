"""Any table of impedance against frequency: with headings, or as three bare columns."""

from collections.abc import Iterator
from itertools import islice, permutations

import numpy as np

from fitting.records import Array
from pvportal.readers.cells.numbers import number
from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.spectra.columns import Column
from pvportal.readers.formats.spectra.headings import Heading, heading_of
from pvportal.readers.formats.spectra.tables import read_spectra

NAME = "impedance"
_SAMPLE_ROWS = 200
_BARE = ("frequency", "real", "imaginary")


def _sample(sheet: Sheet, after: int, columns: list[int]) -> Array:
    rows = islice(sheet.head_rows(after), _SAMPLE_ROWS)
    values = np.array([[number(row.cell(n)) for n in columns] for row in rows], float).reshape(
        -1, len(columns)
    )
    return values[np.isfinite(values).all(axis=1)]


def _is_a_scan(values: Array) -> bool:
    """Tell whether these are spread evenly over decades, unlike a sweep's voltages."""
    if len(values) < 5 or values.min() <= 0:
        return False
    low, *quartiles, high = np.percentile(np.log10(values), [0, 25, 50, 75, 100])
    return bool(
        high - low >= 1.5 and np.allclose(quartiles, np.linspace(low, high, 5)[1:4], 0, 0.12 * (high - low))
    )


def _bare(sheet: Sheet) -> tuple[int, Heading] | None:
    """Find Re Z, Im Z and the frequency in columns with no heading.

    If one is the others' product, it is a sweep.
    """
    place = next((n for n, row in enumerate(sheet.top) if row.count_numbers() > 1), None)
    if place is None or (place and len(sheet.top[place - 1].filled) > 2):
        return None
    first = sheet.top[place]
    places = sorted({n for row in sheet.top[place : place + 5] for n, cell in enumerate(row.cells) if cell})
    if len(places) != len(_BARE):
        return None
    values = _sample(sheet, first.line - 1, places)
    if _is_a_scan(values[:, 2]) and not _is_a_scan(values[:, 0]):
        places, values = [places[2], *places[:2]], values[:, [2, 0, 1]]
    if not _is_a_scan(values[:, 0]) or np.median(values[:, 1]) <= 0:
        return None
    for a, b, c in permutations(np.abs(values.T)):
        if np.ptp(np.percentile(np.log((a * b + 1e-30) / (c + 1e-30)), [25, 75])) < 0.01:
            return None
    return first.line, Heading(
        NAME, {role: (n, Column(role, role)) for n, role in zip(places, _BARE, strict=True)}
    )


def _heads_a_spectrum(sheet: Sheet, row: Row) -> bool:
    """Tell whether a table scans a frequency. Then it is no sweep, even with no impedance in it."""
    if not (heading := heading_of(row)):
        return False
    return bool(heading.form) or _is_a_scan(_sample(sheet, row.line, [heading.columns["frequency"][0]])[:, 0])


def _is_headed(sheet: Sheet) -> bool:
    return any(_heads_a_spectrum(sheet, row) for row in sheet.top if number(row.filled[-1]) is None)


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if _is_headed(sheet) or _bare(sheet) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    return read_spectra(sheet, bare=None if _is_headed(sheet) else _bare(sheet))
