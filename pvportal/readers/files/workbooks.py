"""Has a workbook's sheets written out as text, by a process of its own."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from pvportal.readers.files import workbook_process
from pvportal.readers.files.archives import File, size_text
from pvportal.readers.records import Limits, ReadError

_SECONDS = 600
_TOO_LARGE = "the workbook is too large to open, or has a stray cell far from the others: save it as CSV"


def _run(folder: Path) -> tuple[int, bytes]:
    """The exit code and the complaints. The process ends when its standard input does: with this one."""
    command = [sys.executable, "-P", workbook_process.__file__, str(folder)]
    lifeline, held = os.pipe()
    try:
        done = subprocess.run(command, stdin=lifeline, capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise ReadError(_TOO_LARGE) from None
    finally:
        os.close(lifeline)
        os.close(held)
    return done.returncode, done.stderr


def unpack(file: File, folder: Path, limits: Limits) -> list[str]:
    """The sheets' names. The text of each is in `folder`, under its index."""
    if file.size > limits.sheet_bytes:
        raise ReadError(f"a workbook may be {size_text(limits.sheet_bytes)} at most: save it as CSV")
    book = folder / workbook_process.BOOK
    with file.open() as stream, book.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    code, errors = _run(folder)
    if code == workbook_process.DISK_FULL:
        raise OSError(errno.ENOSPC, "No space left on device")
    if code == workbook_process.TOO_LARGE or b"memory allocation" in errors:
        raise ReadError(_TOO_LARGE)
    if code == workbook_process.ENCRYPTED or (
        code and "EncryptedPackage".encode("utf-16-le") in book.read_bytes()
    ):
        raise ReadError("the workbook is protected by a password: save it without one")
    if code:
        raise ReadError("the workbook is damaged or cut off")
    return list(json.loads((folder / workbook_process.NAMES).read_text()))
