"""Reads an upload: each file goes to the reader that bids highest for it."""

import logging
from collections.abc import Iterator, Sequence
from contextvars import copy_context
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from pvportal.readers.cells.vocabulary import fold, is_not_as_measured
from pvportal.readers.drafts import Draft, Found, Reading, ReadingsDraft
from pvportal.readers.files.archives import BROKEN, File, Listed, failure, listed
from pvportal.readers.files.decoding import encoding_of
from pvportal.readers.files.opening import NotATable, opened
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.files.strays import TABLES, judged_by_name
from pvportal.readers.finishing.darkness import without_dark_files
from pvportal.readers.finishing.date_order import DateOrder, Dates
from pvportal.readers.finishing.file_names import file_name
from pvportal.readers.finishing.file_times import FileTimes
from pvportal.readers.finishing.finisher import Finisher
from pvportal.readers.finishing.modules import Namer
from pvportal.readers.finishing.problems import merge_problems
from pvportal.readers.finishing.site_zone import site_zone
from pvportal.readers.finishing.timing import stamp_of
from pvportal.readers.finishing.upload_names import MEASURED_OR_NOT, UploadNames
from pvportal.readers.formats import READERS, Reader, weather
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import (
    Item,
    Notice,
    Problem,
    Question,
    ReadError,
    ReadOptions,
    Skipped,
    Source,
    Weather,
)

_DEFAULTS = ReadOptions()
_COMPANION_BYTES = 2**16
# A smaller upload is read before the compiler has loaded.
BULK_BYTES = 2**21
# What a reader raises when a file is odd in a way that it did not foresee. The other files must not suffer.
_SLIPS = (ValueError, LookupError, ArithmeticError, TypeError, AttributeError, RuntimeError)
READER_FAULT = "this file caused an unexpected error; the server's log has the details"
_NO_TABLE = "no table of voltages and currents was found"


def _best(sheet: Sheet, readers: Sequence[Reader]) -> tuple[Bid, Reader]:
    best = Bid.NONE, readers[0]
    for reader in readers:
        if (bid := reader.bid(sheet)) > best[0]:
            best = bid, reader
        if bid >= Bid.KIND:
            break
    return best


def _on_sheet(found: Found, sheet: Sheet, several: bool) -> Found:
    """Apply a sheet's name to what was found on it. It may name a module, or a day."""
    if several and isinstance(found, Draft):
        name = file_name(sheet.name.replace("/", "-"))
        found.facts.stamp = stamp_of(found, name)
        part = name.module or ("" if name.stamp.days else sheet.name)
        found.part = "-".join(filter(None, (part, found.part)))
    elif several and isinstance(found, ReadingsDraft):
        found.part = file_name(sheet.name.replace("/", "-")).module
    elif len(sheet.book) > 1 and isinstance(found, Problem):
        return replace(found, cause=f"sheet “{sheet.name}”: {found.cause}")
    elif len(sheet.book) > 1 and isinstance(found, Notice) and not found.question:
        return replace(found, text=f"sheet “{sheet.name}”: {found.text}")
    return found


def _is_derived(sheet: Sheet) -> bool:
    marked = len(sheet.book) > 1 and is_not_as_measured(sheet.name)
    return marked and sheet.options.answer(f"sheet:{fold(sheet.name)}", "measured") != "yes"


def _left_out(sheet: Sheet) -> Notice:
    text = f"Do sheets named “{sheet.name}” hold sweeps as they were measured?"
    question = Question(f"sheet:{fold(sheet.name)}", "measured", text, MEASURED_OR_NOT)
    return Notice(
        sheet.file, f"sheet “{sheet.name}” was not read: by its name, it is not as measured", question
    )


def _read_sheets(sheets: list[Sheet], readers: Sequence[Reader]) -> Iterator[tuple[str, Found]]:
    yield from (("", sheet.doubt) for sheet in sheets if sheet.doubt)
    bids = [(sheet, *_best(sheet, readers)) for sheet in sheets]
    if any(bid and not _is_derived(sheet) for sheet, bid, _ in bids):
        yield from (("", _left_out(sheet)) for sheet, bid, _ in bids if bid and _is_derived(sheet))
        bids = [each for each in bids if not _is_derived(each[0])]
    highest = max((bid for _, bid, _ in bids), default=Bid.NONE)
    if highest == Bid.NONE:
        raise NotATable(_NO_TABLE)
    several = (
        highest < Bid.INSTRUMENT and sum(bid == highest and each is not weather for _, bid, each in bids) > 1
    )
    for sheet, bid, reader in bids:
        if Bid.NONE < bid < min(highest, Bid.KIND):
            yield "", Notice(sheet.file, f"sheet “{sheet.name}” was not read: {_NO_TABLE} on it")
        elif bid:
            try:
                silent, zone = bid < Bid.INSTRUMENT, site_zone(sheet)
                for found in reader.read(sheet):
                    silent &= isinstance(found, Notice)
                    if zone and isinstance(found, Draft | Reading):
                        found.site_zone = zone
                    yield reader.NAME, _on_sheet(found, sheet, several)
                if silent:
                    raise ReadError("the table has a heading but no row that can be read")
            except ReadError as error:
                yield "", _on_sheet(failure(sheet.file, error), sheet, several)


class _Upload:
    def __init__(self, files: list[Listed], options: ReadOptions, readers: Sequence[Reader]) -> None:
        self._files, self._options, self._readers = files, options, readers
        tables = [file for file in files if isinstance(file, File) and not judged_by_name(file)]
        self._in_bulk = sum(file.size for file in tables) > BULK_BYTES
        self._names = UploadNames([file.name for file in tables], options)
        self._times = FileTimes({file.name: file.modified for file in tables}, options.zone)

    @cached_property
    def _by_name(self) -> dict[str, File]:
        return {file.name.casefold(): file for file in self._files if isinstance(file, File)}

    def _beside(self, file: File, name: str) -> str | None:
        folder = file.name[: file.name.rfind("/") + 1]
        if (companion := self._by_name.get((folder + name).casefold())) is None:
            return None
        try:
            with companion.open() as stream:
                content = stream.read(_COMPANION_BYTES)
        except (*BROKEN, ReadError):
            return None  # It is reported in its own turn.
        return content.decode(encoding_of(content) or "utf-8", "replace").replace("\ufeff", "")

    def _findings(self, file: File) -> Iterator[tuple[str, Found]]:
        try:
            if stray := judged_by_name(file):
                if not file.size:
                    file.open().close()  # A missing file is a problem, whatever its name.
                yield "", stray
                return
            with opened(file, self._options, partial(self._beside, file), self._in_bulk) as sheets:
                yield from _read_sheets(sheets, self._readers)
        except NotATable as error:
            # Notes lie in many a folder of sweeps, but a file that is named as a table must be one.
            note = file.suffix == ".txt" and str(error) == _NO_TABLE
            if "/" in file.name and (note or file.suffix not in TABLES):
                yield "", Skipped(file.name, str(error))
            else:
                yield "", failure(file.name, error)
        except (ReadError, *BROKEN) as error:
            yield "", failure(file.name, error)

    def _dates(self, index: int) -> Dates:
        if isinstance(file := self._files[index], File):
            name = self._names.of(file.name)
            for _, found in self._findings(file):
                if isinstance(found, Draft | Reading):
                    yield stamp_of(found, name), found.layout, found.date_order
                elif isinstance(found, ReadingsDraft):
                    yield from ((each, found.layout, "") for each in found.stamps)

    def items(self) -> Iterator[Item]:
        namer = Namer(self._names)
        order = DateOrder(len(self._files), self._dates, self._options)
        said: set[object] = set()
        for index, file in enumerate(self._files):
            if not isinstance(file, File):
                yield file
                continue
            try:
                finisher = Finisher(file.name, index, self._options, namer, order, self._times, said)
                yield from merge_problems(without_dark_files(finisher.finish(self._findings(file))))
            except _SLIPS:
                logging.getLogger(__name__).exception("A reader failed on %r", file.name)
                yield Problem(file.name, None, READER_FAULT, whole_file=True)


def _read(sources: Sequence[Source], options: ReadOptions, readers: Sequence[Reader]) -> Iterator[Item]:
    with listed(sources, options) as files:
        items = _Upload(files, options, readers).items()
        # Files can hold any number at all. What overflows is refused by value, not by a warning.
        quietly = copy_context()
        quietly.run(np.seterr, all="ignore")
        while (item := quietly.run(next, items, None)) is not None:
            yield item


def read(sources: Sequence[Source], options: ReadOptions = _DEFAULTS) -> Iterator[Item]:
    """Yield everything in the files and ZIPs of one upload, in their order, lazily and in bounded memory.

    Bad content never raises: it comes as a Problem, and the other sweeps and files are still read.
    """
    return _read(sources, options, READERS)


def read_weather(
    source: Source, options: ReadOptions = _DEFAULTS
) -> Iterator[Weather | Problem | Notice | Skipped]:
    """Read a file that is known to be a weather log, whatever other columns it has."""
    for item in _read([source], options, [weather]):
        if isinstance(item, Problem) and item.cause == _NO_TABLE:
            yield replace(item, cause="no column of times was found beside one of irradiance or temperature")
        elif isinstance(item, Weather | Problem | Notice | Skipped):
            yield item
