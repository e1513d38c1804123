"""Ivium .idf and .ids: settings, then `primary_data`, the counts of columns and rows, and Re Z, Im Z, Hz."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from pvportal.readers.cells.numbers import number
from pvportal.readers.drafts import Found, SpectrumDraft
from pvportal.readers.facts import facts_of
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.spectra.tables import MOST_POINTS
from pvportal.readers.records import Problem

NAME = "ivium"
_MARK = "primary_data"
_SETTING = re.compile(r"(method|technique|starttime)=(.*)", re.IGNORECASE)


def bid(sheet: Sheet) -> Bid:
    return Bid.INSTRUMENT if _MARK in "".join(sheet.head) and _MARK in map(_bare, sheet.head) else Bid.NONE


def _bare(line: str) -> str:
    return line.strip(' \t,;"')


def _spectrum(sheet: Sheet, line: int, rest: Iterator[tuple[int, str]], settings: dict[str, str]) -> Found:
    counts = [number(text) or 0 for _, text in islice(rest, 2)]
    if len(counts) < 2 or not 3 <= counts[1] <= MOST_POINTS:
        return Problem(sheet.file, line, f"a spectrum must have from 3 to {MOST_POINTS:,} points")
    rows = [[number(cell) for cell in text.split(None, 3)[:3]] for _, text in islice(rest, int(counts[1]))]
    if len(rows) < counts[1] or any(len(row) < 3 or None in row for row in rows):
        return Problem(
            sheet.file, line, f"the file states {counts[1]:g} points but has fewer: it may be cut off"
        )
    real, imaginary, frequency = np.array(rows, dtype=float).T
    method = settings.get("method", "") + settings.get("technique", "")
    if frequency.min() <= 0 or not re.search(r"imped|constant ?[ei]|^$", method, re.IGNORECASE):
        cause = "this Ivium measurement is no impedance spectrum: export a sweep as CSV, with its headings"
        return Problem(sheet.file, line, cause)
    facts, nothing = facts_of([("time", settings.get("starttime", ""))], "."), np.empty(0)
    return SpectrumDraft(
        line, NAME, nothing, nothing, facts, frequency=frequency, impedance=real + 1j * imaginary
    )


def read(sheet: Sheet) -> Iterator[Found]:
    """Yield the spectra, and skip the waveforms that follow each."""
    lines = chain.from_iterable(enumerate(map(_bare, piece), first) for first, piece in sheet.pieces())
    filled = (each for each in lines if each[1])
    settings: dict[str, str] = {}
    for line, text in filled:
        if setting := _SETTING.fullmatch(text):
            settings[setting[1].lower()] = setting[2]
        elif text == _MARK:
            yield _spectrum(sheet, line, filled, settings)
