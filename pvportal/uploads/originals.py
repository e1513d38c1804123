"""Keeps uploaded files for good, each once, under its SHA-256."""

import hashlib
import os
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, cast

from django.conf import settings

# Ordinary gzip, nearly three times as fast as zlib. For a CSV, that saves 7 % from upload to verdict.
from isal import igzip
from isal.igzip_lib import IsalError

from pvportal.readers import Source
from pvportal.sweeps.models import Original

_CHUNK = 2**20


@dataclass(frozen=True)
class Kept:
    """Describes a file that waits at the temporary path `draft` until its upload is accepted."""

    draft: str
    name: str
    sha256: str
    size: int
    compressed: bool
    # In Unix time.
    modified: float | None = None


def folder() -> Path:
    return settings.DATA_DIR / "originals"


def path_of(original: Original | Kept) -> Path:
    return folder() / original.sha256[:2] / (original.sha256 + (".gz" if original.compressed else ""))


def keep(name: str, stream: BinaryIO, modified: datetime | None = None) -> Kept:
    """Write the bytes to the disk. If this raises, no part of them is left."""
    chunk = stream.read(_CHUNK)
    # ZIPs and workbooks are compressed already, and their readers need to seek.
    compressed = not chunk.startswith(b"PK")
    checksum, size = hashlib.sha256(), 0
    descriptor, draft = tempfile.mkstemp(dir=settings.FILE_UPLOAD_TEMP_DIR)
    try:
        with os.fdopen(descriptor, "wb") as file:
            with igzip.IGzipFile("", "wb", 1, file, mtime=0) if compressed else nullcontext(file) as target:
                while chunk:
                    checksum.update(chunk)
                    size += len(chunk)
                    target.write(chunk)
                    chunk = stream.read(_CHUNK)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        Path(draft).unlink(missing_ok=True)
        raise
    return Kept(
        draft, name, checksum.hexdigest(), size, compressed, modified.timestamp() if modified else None
    )


def commit(files: Sequence[Kept]) -> None:
    """Move the drafts to where they stay. A draft of a file that is there already is left for `discard`."""
    folders = {path_of(file).parent for file in files}
    for each in folders:
        each.mkdir(parents=True, exist_ok=True)
    for file in files:
        _put_in_place(file)
    for each in (*folders, folder()):
        _sync_folder(each)


def _put_in_place(file: Kept) -> None:
    """Store the draft unless a sound copy is there: Windows refuses to replace an open file."""
    if _is_stored(file):
        return
    try:
        Path(file.draft).replace(path_of(file))
    except PermissionError:
        # Another upload of the same file may have come first just now.
        if not _is_stored(file):
            raise


def _is_stored(file: Kept) -> bool:
    checksum = hashlib.sha256()
    try:
        for chunk in chunks(file):
            checksum.update(chunk)
    except (OSError, EOFError, IsalError):  # type: ignore[misc]  # isal's stub calls it an instance.
        return False
    return checksum.hexdigest() == file.sha256


def discard(files: Sequence[Kept]) -> None:
    for file in files:
        Path(file.draft).unlink(missing_ok=True)


def _sync_folder(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def open_original(original: Original | Kept) -> BinaryIO:
    path = path_of(original)
    return cast(BinaryIO, igzip.open(path)) if original.compressed else path.open("rb")


def unpacked_size(original: Original) -> int:
    """Return the size that a ZIP or workbook declares for its contents, not opening inner archives."""
    try:
        with zipfile.ZipFile(path_of(original)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        # Reading it will name the fault.
        return original.size


def as_source(original: Original) -> Source:
    return Source(original.name, original.size, lambda: open_original(original), original.modified)


def chunks(original: Original | Kept) -> Iterator[bytes]:
    with open_original(original) as stream:
        while chunk := stream.read(_CHUNK):
            yield chunk
