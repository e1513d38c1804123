"""Grades how sure a reader is that a sheet is its own."""

from enum import IntEnum


class Bid(IntEnum):
    NONE = 0
    # Holds numbers, which an answer may explain.
    GUESS = 1
    # Has the headings of a general kind of table.
    KIND = 2
    # Bears an instrument's own marks.
    INSTRUMENT = 3
