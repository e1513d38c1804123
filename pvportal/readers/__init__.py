"""Reads files into records: sweeps, spectra, weather logs, datasheets and module lists. No Django."""

from pvportal.readers.answers import unknown_answers
from pvportal.readers.cells.identity import label_in, position_in, serials_in
from pvportal.readers.commandline import add_answer_arguments, answers_from, describe
from pvportal.readers.equipment.cec import search_cec
from pvportal.readers.equipment.checks import Doubt, check_datasheet
from pvportal.readers.equipment.datasheets import parse_datasheet, read_datasheet
from pvportal.readers.equipment.listed import ListedModule
from pvportal.readers.equipment.module_list import ModuleList, read_module_list
from pvportal.readers.finishing.modules import distinct_name, full_name, is_same_place
from pvportal.readers.pointing import Grid, grid_of
from pvportal.readers.reading import read, read_weather
from pvportal.readers.records import (
    A_MODULE_LIST,
    ANY_LAYOUT,
    DISK_FULL,
    FILE_TIMES,
    LIMITS,
    DateSource,
    Identity,
    Item,
    Limits,
    Notice,
    Place,
    Problem,
    Proposal,
    Question,
    RawInput,
    RawReadings,
    RawSpectrum,
    RawSweep,
    ReadError,
    ReadOptions,
    Skipped,
    Source,
    Weather,
)
from pvportal.readers.sources import file_time, sources_from_paths
from pvportal.readers.unused_inputs import UnusedInputs

__all__ = [
    "ANY_LAYOUT",
    "A_MODULE_LIST",
    "DISK_FULL",
    "FILE_TIMES",
    "LIMITS",
    "DateSource",
    "Doubt",
    "Grid",
    "Identity",
    "Item",
    "Limits",
    "ListedModule",
    "ModuleList",
    "Notice",
    "Place",
    "Problem",
    "Proposal",
    "Question",
    "RawInput",
    "RawReadings",
    "RawSpectrum",
    "RawSweep",
    "ReadError",
    "ReadOptions",
    "Skipped",
    "Source",
    "UnusedInputs",
    "Weather",
    "add_answer_arguments",
    "answers_from",
    "check_datasheet",
    "describe",
    "distinct_name",
    "file_time",
    "full_name",
    "grid_of",
    "is_same_place",
    "label_in",
    "parse_datasheet",
    "position_in",
    "read",
    "read_datasheet",
    "read_module_list",
    "read_weather",
    "search_cec",
    "serials_in",
    "sources_from_paths",
    "unknown_answers",
]
