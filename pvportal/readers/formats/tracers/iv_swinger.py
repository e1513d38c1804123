"""IV Swinger 2: a folder a run, with the points in one file and the sensors' values in another."""

import re
from collections.abc import Iterator

from pvportal.readers.drafts import Draft, Found
from pvportal.readers.facts import facts_of
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import ReadError, Skipped
from pvportal.readers.tables.headings import find_points
from pvportal.readers.tables.walking import read_table

NAME = "iv-swinger"
_RUN_FILE = re.compile(
    r"(?:^|/)(iv_swinger2|run_info|sensor_info|(?:unfiltered_)?adc_pairs|plt_iv_swinger2|sys_info)_(\d{6}_\d\d_\d\d_\d\d)[^/]*$",
    re.IGNORECASE,
)
_SENSORS = {
    "Irradiance (W/m2)": re.compile(r"^\s*Irradiance:\s*(\S+)\s*W/m", re.IGNORECASE | re.MULTILINE),
    "Temperature (C)": re.compile(r"Temperature at sensor #1 is\s*(\S+)\s*degrees C", re.IGNORECASE),
}
_STRAY = {
    "adc_pairs": "raw counts, not volts and amperes",
    "unfiltered_adc_pairs": "raw counts, not volts and amperes",
    "plt_iv_swinger2": "a plotted copy of a sweep",
    "sys_info": "a description of the computer",
}


def bid(sheet: Sheet) -> Bid:
    return Bid.INSTRUMENT if _RUN_FILE.search(sheet.file) else Bid.NONE


def _sweeps(sheet: Sheet, run: str) -> Iterator[Found]:
    if not (table := find_points(sheet)):
        raise ReadError("this IV Swinger file has no points under Volts, Amps")
    info = sheet.beside(f"run_info_{run}.txt") or sheet.beside(f"sensor_info_{run}.txt") or ""
    sensors = [(name, value[1]) for name, form in _SENSORS.items() if (value := form.search(info))]
    for found in read_table(sheet, table):
        if isinstance(found, Draft):
            found.facts = found.facts.over(facts_of(sensors, ".,"))
        yield found


def read(sheet: Sheet) -> Iterator[Found]:
    if not (name := _RUN_FILE.search(sheet.file)):
        return
    kind, run = name[1].lower(), name[2]
    if kind in _STRAY:
        yield Skipped(sheet.file, _STRAY[kind])
    elif kind == "iv_swinger2":
        yield from _sweeps(sheet, run)
    elif sheet.beside(f"iv_swinger2_{run}.csv") is None:
        yield Skipped(sheet.file, "the sensors' values of a run whose points are not in this upload")
