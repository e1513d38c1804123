"""Bytes in, sweeps out: the files that I-V tracers write. No Django."""

from pvportal.tracers.commandline import add_answer_arguments, answers_from, describe
from pvportal.tracers.datasheets import read_datasheet
from pvportal.tracers.reading import read
from pvportal.tracers.records import (
    ANY_LAYOUT,
    LIMITS,
    Item,
    Limits,
    Notice,
    Problem,
    Question,
    RawSweep,
    ReadError,
    ReadOptions,
    Skipped,
    Source,
    Weather,
)
from pvportal.tracers.sources import sources_from_paths

__all__ = [
    "ANY_LAYOUT",
    "LIMITS",
    "Item",
    "Limits",
    "Notice",
    "Problem",
    "Question",
    "RawSweep",
    "ReadError",
    "ReadOptions",
    "Skipped",
    "Source",
    "Weather",
    "add_answer_arguments",
    "answers_from",
    "describe",
    "read",
    "read_datasheet",
    "sources_from_paths",
]
