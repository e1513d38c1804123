"""A file's sheets, whatever its name says it is."""

import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from pvportal.readers.files import workbooks
from pvportal.readers.files.archives import ZIP_MARK, File
from pvportal.readers.files.code_pages import answered_script, doubt_about_text
from pvportal.readers.files.decoding import encoding_of, in_an_unknown_code_page
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.files.strays import judged_by_content
from pvportal.readers.records import ReadError, ReadOptions

_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_START_BYTES = 2**16


class NotATable(ReadError):
    """The file is sound, but of a kind that holds no sweeps."""


def _open_binary(path: Path) -> IO[bytes]:
    return path.open("rb")


@contextmanager
def opened(
    file: File, options: ReadOptions, beside: Callable[[str], str | None], in_bulk: bool = False
) -> Iterator[list[Sheet]]:
    """Raises ReadError for a file that is empty, binary, damaged or encrypted."""
    with file.open() as stream:
        start = stream.read(_START_BYTES)
    if not start.strip(b"\xef\xbb\xbf\xff\xfe\r\n\t \0"):
        raise NotATable("the file is empty")
    if not start.startswith((ZIP_MARK, _OLD_OFFICE_MARK)):
        if kind := judged_by_content(start):
            raise NotATable(f"the file is {kind}")
        if (encoding := encoding_of(start)) is None:
            raise NotATable("the file is binary or encrypted, not text or a spreadsheet: export it as CSV")
        again = partial(io.BytesIO, start) if len(start) < _START_BYTES else file.open
        sheet = Sheet(file.name, again, encoding, options, beside, in_bulk=in_bulk)
        if encoding == "utf-8" and in_an_unknown_code_page(start):
            if script := answered_script(options, "text"):
                sheet.encoding = script.text
            else:
                sheet.doubt = doubt_about_text(file.name)
        yield [sheet]
        return
    with tempfile.TemporaryDirectory(
        prefix="pvportal-", dir=options.working_folder, ignore_cleanup_errors=True
    ) as folder:
        book: list[Sheet] = []
        for index, name in enumerate(workbooks.unpack(file, Path(folder), options.limits)):
            text = partial(_open_binary, Path(folder, str(index)))
            book.append(
                Sheet(file.name, text, "utf-8", options, beside, name or "Sheet", book, in_bulk=in_bulk)
            )
        yield book
