"""A Sinton flasher's .mfr: settings and raw waveforms, from which only its own program makes a curve."""

import re
from collections.abc import Iterator

from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import Problem, Skipped

NAME = "sinton-raw"
_SECTION = re.compile(r"\W*\[(?:Cell Inputs|Raw Voltage Arrays|Initialization Points|Binning Settings)\]")
_WHY = (
    "a Sinton flasher's raw waveforms, with no finished curve: upload the .txt result that its program writes"
)


def bid(sheet: Sheet) -> Bid:
    sectioned = any("[" in line[:3] for line in sheet.head[:5])
    known = sectioned and sum(bool(_SECTION.match(line)) for line in sheet.head) > 1
    return Bid.INSTRUMENT if known or sheet.file.lower().endswith(".mfr") else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    result = sheet.file.rpartition("/")[2].rpartition(".")[0] + ".txt"
    if not sheet.file.endswith(result) and sheet.beside(result) is not None:
        yield Skipped(sheet.file, f"a Sinton flasher's raw waveforms; its result is {result}")
    else:
        yield Problem(sheet.file, None, f"the file holds {_WHY}", whole_file=True)
