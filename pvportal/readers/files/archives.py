"""The files of an upload, with its ZIPs opened and its limits held. Nothing is unpacked by name."""

import errno
import re
import shutil
import struct
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO

from pvportal.readers.files import inflating
from pvportal.readers.files.code_pages import member_names
from pvportal.readers.records import DISK_FULL, Notice, Problem, ReadError, ReadOptions, Source

ZIP_MARK = b"PK\x03\x04"
# What is raised for a damaged archive.
BROKEN = (
    OSError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    NotImplementedError,
    UnicodeError,
)
_DEEPEST = 3
_MOST_OPEN = 8
_DIRECTORY_BYTES_A_FILE = 600
_ENCRYPTED = 0x1
_ZIPPED_DOCUMENTS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".docx", ".pptx", ".odt", ".pvapx"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass(frozen=True, slots=True)
class File:
    name: str
    size: int
    open: Callable[[], IO[bytes]]
    modified: datetime | None = None

    @property
    def suffix(self) -> str:
        stem, _, ending = self.name.rpartition("/")[2].rpartition(".")
        return f".{ending.lower()}" if stem and ending else ""


Listed = File | Problem | Notice


class OverLimit(ReadError):
    """The whole upload is refused."""


def size_text(size: int) -> str:
    for unit, name in ((2**30, "GB"), (2**20, "MB"), (2**10, "kB")):
        if size >= unit:
            return f"{round(size / unit, 2):g} {name}"
    return f"{size} bytes"


def cause_of(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return "there is no such file"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DISK_FULL
    if isinstance(error, OSError) and error.strerror:
        return f"the file cannot be read: {error.strerror[0].lower()}{error.strerror[1:]}"
    return "the ZIP is damaged or cut off"


def failure(file: str, error: Exception) -> Problem:
    """The Problem of a file that raised ReadError or one of `BROKEN`."""
    if isinstance(error, ReadError):
        return Problem(file, error.line, str(error), True, error.question)
    return Problem(file, None, cause_of(error), whole_file=True)


def _safe_name(name: str) -> str:
    parts = re.split(r"[/\\]", re.sub(r"^[A-Za-z]:|[\x00-\x1f]", "", name))
    return "/".join(part for part in parts if part not in ("", ".", "..")) or "unnamed"


def _modified(member: zipfile.ZipInfo) -> datetime | None:
    try:
        return datetime(*member.date_time)
    except ValueError:
        return None


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    if member.flag_bits & _ENCRYPTED:
        raise ReadError("the file is encrypted: make the ZIP without a password")
    # The other methods cannot be unpacked in bounded memory.
    if member.compress_type not in (zipfile.ZIP_STORED, *inflating.METHODS):
        raise ReadError("the ZIP uses an unusual compression: make it again with the usual one, Deflate")
    if member.header_offset < 0:
        raise zipfile.BadZipFile
    if member.compress_type in inflating.METHODS:
        return inflating.open_member(archive, member)
    return archive.open(member)


def _directory_size(stream: IO[bytes]) -> tuple[int, int]:
    """The files and bytes that a ZIP's directory claims, which `zipfile` would load whole."""
    stream.seek(max(0, stream.seek(0, 2) - 66_000))
    tail = stream.read()
    end = tail.rfind(b"PK\x05\x06")
    if end >= 76 and tail.startswith(b"PK\x06\x06", end - 76):
        return struct.unpack_from("<QQ", tail, end - 44)
    return struct.unpack_from("<HI", tail, end + 10) if end >= 0 else (0, 0)


class _Shelf:
    """Keeps few archives open at a time: an upload can have more of them than a process may open."""

    def __init__(self) -> None:
        self._open: dict[File, tuple[zipfile.ZipFile, Callable[[], object]]] = {}

    def archive(self, file: File) -> zipfile.ZipFile:
        if file not in self._open:
            if len(self._open) >= _MOST_OPEN:
                del self._open[next(iter(self._open))]
            with ExitStack() as stack:
                archive = zipfile.ZipFile(stack.enter_context(file.open()))
                # A member that is still being read keeps its archive alive, and so the stream open.
                self._open[file] = archive, weakref.finalize(archive, stack.pop_all().close)
        return self._open[file][0]

    def member(self, file: File, member: zipfile.ZipInfo) -> IO[bytes]:
        return _open_member(self.archive(file), member)

    def close(self) -> None:
        for _, close in self._open.values():
            close()


class _Lister:
    def __init__(self, options: ReadOptions) -> None:
        self.options, self.limits = options, options.limits
        self.shelf = _Shelf()
        self.scratch: tempfile.TemporaryDirectory[str] | None = None
        self.files = self.bytes = 0

    def _count(self, files: int, size: int) -> None:
        self.files += files
        self.bytes += size
        if self.files > self.limits.files:
            raise OverLimit(f"an upload may hold {self.limits.files:,} files at most: send it in parts")
        if self.bytes > self.limits.unpacked_bytes:
            most = size_text(self.limits.unpacked_bytes)
            raise OverLimit(f"an upload may unpack to {most} at most: send it in parts")

    def _on_disk(self, file: File) -> File:
        """A ZIP within a ZIP, copied out: seeking in it would unpack it again each time."""
        self.scratch = self.scratch or tempfile.TemporaryDirectory(
            prefix="pvportal-", dir=self.options.working_folder, ignore_cleanup_errors=True
        )
        with file.open() as stream, tempfile.NamedTemporaryFile(dir=self.scratch.name, delete=False) as copy:
            shutil.copyfileobj(stream, copy)
        return File(file.name, file.size, lambda: Path(copy.name).open("rb"))

    def _members(self, file: File, depth: int) -> list[File | Notice] | None:
        """None for a file that is no archive."""
        if file.suffix != ".zip" and (depth or file.suffix in _ZIPPED_DOCUMENTS):
            return None
        with file.open() as stream:
            start = stream.read(4)
        if not start or (file.suffix != ".zip" and start != ZIP_MARK):
            return None
        if depth == _DEEPEST:
            raise ReadError(f"ZIPs may lie within one another {_DEEPEST} deep at most")
        stored = self._on_disk(file) if depth else file
        with stored.open() as stream:
            entries, size = _directory_size(stream)
        # Folders have entries too, so this only stops what is far past the limit.
        if (
            entries > 3 * self.limits.files + 100
            or size > _DIRECTORY_BYTES_A_FILE * self.limits.files + 2**16
        ):
            self._count(self.limits.files + 1, 0)
        members = [
            each for each in self.shelf.archive(stored).infolist() if not each.filename.endswith(("/", "\\"))
        ]
        if any(member.filename in _WORKBOOK_PARTS for member in members):
            return None
        if not members:
            raise ReadError("the ZIP holds no files")
        names, doubt = member_names(file.name, members, self.options)
        files = [
            File(
                f"{file.name}/{_safe_name(name)}",
                each.file_size,
                partial(self.shelf.member, stored, each),
                _modified(each),
            )
            for name, each in zip(names, members, strict=True)
        ]
        return [doubt, *files] if doubt else [*files]

    def expand(self, file: File, depth: int = 0) -> Iterator[Listed]:
        if depth:
            self._count(1, file.size)
        try:
            members = self._members(file, depth)
        except OverLimit:
            raise
        except (*BROKEN, ValueError) as error:
            yield failure(file.name, error)
            return
        if members is None:
            if not depth:
                self._count(1, file.size)
            yield file
        for member in members or ():
            yield from self.expand(member, depth + 1) if isinstance(member, File) else [member]


@contextmanager
def listed(sources: Sequence[Source], options: ReadOptions) -> Iterator[list[Listed]]:
    """Every file in order, or a Problem in its place. Past a limit, that one Problem and nothing else."""
    lister, limits = _Lister(options), options.limits
    files: list[Listed] = []
    uploaded = 0
    try:
        for source in sources:
            try:
                if (uploaded := uploaded + source.size) > limits.upload_bytes:
                    raise OverLimit(
                        f"an upload may be {size_text(limits.upload_bytes)} at most: send it in parts"
                    )
                files += lister.expand(File(source.name, source.size, source.open, source.modified))
            except OverLimit as error:
                files = [failure(source.name, error)]
                break
        yield files
    finally:
        lister.shelf.close()
        if lister.scratch:
            lister.scratch.cleanup()
