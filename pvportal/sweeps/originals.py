"""Keeps uploaded files for good, each once, under its SHA-256."""

import gzip
import hashlib
import os
import tempfile
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

from django.conf import settings

from pvportal.sweeps.models import Original
from pvportal.tracers import Source

_CHUNK = 2**20


@dataclass(frozen=True)
class Kept:
    name: str
    sha256: str
    size: int
    compressed: bool


def folder() -> Path:
    return settings.DATA_DIR / "originals"


def path_of(original: Original | Kept) -> Path:
    return folder() / original.sha256[:2] / (original.sha256 + (".gz" if original.compressed else ""))


def keep(name: str, stream: BinaryIO) -> Kept:
    """Once this returns, the bytes are on the disk. If it raises, no part of them is."""
    chunk = stream.read(_CHUNK)
    # ZIPs and workbooks are compressed already, and their readers need to seek.
    compressed = not chunk.startswith(b"PK")
    checksum, size = hashlib.sha256(), 0
    descriptor, draft = tempfile.mkstemp(dir=settings.FILE_UPLOAD_TEMP_DIR)
    try:
        with os.fdopen(descriptor, "wb") as file:
            with gzip.GzipFile("", "wb", 1, file, mtime=0) if compressed else nullcontext(file) as target:
                while chunk:
                    checksum.update(chunk)
                    size += len(chunk)
                    target.write(chunk)
                    chunk = stream.read(_CHUNK)
            file.flush()
            os.fsync(file.fileno())
        kept = Kept(name, checksum.hexdigest(), size, compressed)
        path = path_of(kept)
        path.parent.mkdir(parents=True, exist_ok=True)
        Path(draft).replace(path)
        _sync_folder(path.parent)
    finally:
        Path(draft).unlink(missing_ok=True)
    return kept


def _sync_folder(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def open_original(original: Original) -> BinaryIO:
    path = path_of(original)
    return cast(BinaryIO, gzip.open(path)) if original.compressed else path.open("rb")


def as_source(original: Original) -> Source:
    return Source(original.name, original.size, lambda: open_original(original))
