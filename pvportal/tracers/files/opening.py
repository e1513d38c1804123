"""A file's sheets, whatever its name says it is."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from pvportal.tracers.files import workbook_process
from pvportal.tracers.files.archives import ZIP_MARK, File, size_text
from pvportal.tracers.files.decoding import encoding_of, in_an_unknown_code_page
from pvportal.tracers.files.sheets import Sheet, answer
from pvportal.tracers.records import Notice, Question, ReadError, ReadOptions

_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_SECONDS = 600
_CODE_PAGES = (
    ("cp1252", "Western European"),
    ("cp1251", "Cyrillic"),
    ("cp1253", "Greek"),
    ("gb18030", "Simplified Chinese"),
    ("cp950", "Traditional Chinese"),
    ("cp932", "Japanese"),
    ("cp949", "Korean"),
)
_TOO_LARGE = "the workbook is too large to open, or has a stray cell far from the others: save it as CSV"


class NotATable(ReadError):
    """The file is sound, but of a kind that holds no sweeps."""


def _unpack_workbook(file: File, folder: Path, options: ReadOptions) -> list[str]:
    if file.size > options.limits.sheet_bytes:
        raise ReadError(f"a workbook may be {size_text(options.limits.sheet_bytes)} at most: save it as CSV")
    with file.open() as stream:
        content = stream.read()
    command = [sys.executable, "-P", workbook_process.__file__, str(folder)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_WORKBOOK_SECONDS)
    except subprocess.TimeoutExpired:
        raise ReadError(_TOO_LARGE) from None
    if done.returncode == workbook_process.ENCRYPTED or (
        done.returncode and "EncryptedPackage".encode("utf-16-le") in content
    ):
        raise ReadError("the workbook is protected by a password: save it without one")
    if done.returncode == workbook_process.TOO_LARGE or b"memory allocation" in done.stderr:
        raise ReadError(_TOO_LARGE)
    if done.returncode:
        raise ReadError("the workbook is damaged or cut off")
    return list(json.loads(done.stdout))


def _choose_code_page(sheet: Sheet) -> None:
    if (given := answer(sheet.options, "text", "encoding").lower()) in dict(_CODE_PAGES):
        sheet.encoding = given
    else:
        question = Question("text", "encoding", "In which script is the file written?", _CODE_PAGES)
        text = "the file is not Unicode and seems not to be Western European, so its names may be garbled"
        sheet.doubt = Notice(sheet.file, text, question)


def _open_binary(path: Path) -> IO[bytes]:
    return path.open("rb")


@contextmanager
def opened(file: File, options: ReadOptions, beside: Callable[[str], str | None]) -> Iterator[list[Sheet]]:
    """Raises ReadError for a file that is empty, binary, damaged or encrypted."""
    with file.open() as stream:
        start = stream.read(2**16)
    if not start.strip(b"\xef\xbb\xbf\xff\xfe\r\n\t \0"):
        raise NotATable("the file is empty")
    if not start.startswith((ZIP_MARK, _OLD_OFFICE_MARK)):
        encoding = encoding_of(start)
        if encoding is None or start.startswith(b"%PDF"):
            raise NotATable("the file is binary or encrypted, not text or a spreadsheet: export it as CSV")
        if (
            start[:200]
            .lstrip(b"\xef\xbb\xbf \r\n")
            .lower()
            .startswith((b"<!doctype", b"<html", b"<?xml", b"<table"))
        ):
            raise NotATable("the file is a web page or XML, not a table: export it as CSV")
        sheet = Sheet(file.name, file.open, encoding, options, beside)
        if encoding == "utf-8" and in_an_unknown_code_page(start):
            _choose_code_page(sheet)
        yield [sheet]
        return
    with tempfile.TemporaryDirectory(prefix="pvportal-", ignore_cleanup_errors=True) as folder:
        book: list[Sheet] = []
        for index, name in enumerate(_unpack_workbook(file, Path(folder), options)):
            text = partial(_open_binary, Path(folder, str(index)))
            book.append(Sheet(file.name, text, "utf-8", options, beside, name or "Sheet", book))
        yield book
