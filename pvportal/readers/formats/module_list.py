"""A module list among the uploads. It is only named here: the portal applies it after the measurements."""

from collections.abc import Iterator

from pvportal.readers.drafts import Found
from pvportal.readers.equipment.module_list import is_module_list
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import A_MODULE_LIST, Skipped

NAME = "module-list"


def bid(sheet: Sheet) -> Bid:
    # Beside a sheet of figures, it may be the cover of a workbook of sweeps.
    alone = not any(
        row.count_numbers() > 1 for other in sheet.book if other is not sheet for row in other.top
    )
    return Bid.GUESS if alone and is_module_list(sheet) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    yield Skipped(sheet.file, A_MODULE_LIST)
