"""Bytes in, sweeps out: the files that I-V tracers write. No Django."""

from pvportal.tracers.answers import unknown_answers
from pvportal.tracers.commandline import add_answer_arguments, answers_from, describe
from pvportal.tracers.equipment.cec import search_cec
from pvportal.tracers.equipment.checks import Doubt, check_datasheet
from pvportal.tracers.equipment.datasheets import parse_datasheet, read_datasheet
from pvportal.tracers.equipment.module_list import ListedModule, ModuleList, read_module_list
from pvportal.tracers.finishing.modules import distinct_name
from pvportal.tracers.pointing import Grid, grid_of
from pvportal.tracers.reading import read, read_weather
from pvportal.tracers.records import (
    ANY_LAYOUT,
    DISK_FULL,
    FILE_TIMES,
    LIMITS,
    DateSource,
    Item,
    Limits,
    Notice,
    Problem,
    Proposal,
    Question,
    RawSpectrum,
    RawSweep,
    ReadError,
    ReadOptions,
    Skipped,
    Source,
    Weather,
)
from pvportal.tracers.sources import file_time, sources_from_paths

__all__ = [
    "ANY_LAYOUT",
    "DISK_FULL",
    "FILE_TIMES",
    "LIMITS",
    "DateSource",
    "Doubt",
    "Grid",
    "Item",
    "Limits",
    "ListedModule",
    "ModuleList",
    "Notice",
    "Problem",
    "Proposal",
    "Question",
    "RawSpectrum",
    "RawSweep",
    "ReadError",
    "ReadOptions",
    "Skipped",
    "Source",
    "Weather",
    "add_answer_arguments",
    "answers_from",
    "check_datasheet",
    "describe",
    "distinct_name",
    "file_time",
    "grid_of",
    "parse_datasheet",
    "read",
    "read_datasheet",
    "read_module_list",
    "read_weather",
    "search_cec",
    "sources_from_paths",
    "unknown_answers",
]
