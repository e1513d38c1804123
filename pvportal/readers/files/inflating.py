"""Unpacks ZIP members: `zipfile` is slow at Deflate, and lacks the Deflate64 that Windows may use."""

import copy
import io
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from isal import isal_zlib

from pvportal.readers.records import ReadError

_DEFLATE64 = 9
_RAW_DEFLATE = -15
_BLOCK_BYTES = 2**17
# inflate64 cannot bound its output, and this many bytes unpack to 15 MB at most.
_DEFLATE64_BLOCK_BYTES = 512


def _inflate(packed: IO[bytes]) -> Iterator[bytes]:
    inflater = isal_zlib.decompressobj(_RAW_DEFLATE)
    while not inflater.eof:
        block = inflater.unconsumed_tail or packed.read(_BLOCK_BYTES)
        try:
            unpacked = inflater.decompress(block, _BLOCK_BYTES)
        except isal_zlib.error as error:  # type: ignore[misc]  # isal's stub calls it an instance.
            raise zipfile.BadZipFile from error
        if not (block or unpacked):
            return
        yield unpacked


def _inflate64(packed: IO[bytes]) -> Iterator[bytes]:
    try:
        from inflate64 import Inflater
    except ImportError:  # It has no wheels for Python 3.15, and is not installed there.
        raise ReadError(
            "this ZIP is packed with Deflate64, which this installation cannot unpack: "
            "unpack it and upload its files, or zip them in smaller parts"
        ) from None
    # The library never frees what it is given, so it is given the same buffer each time.
    inflater, buffer = Inflater(), bytearray(_DEFLATE64_BLOCK_BYTES)
    while block := packed.read(_DEFLATE64_BLOCK_BYTES):
        if len(block) < len(buffer):
            buffer = bytearray(len(block))
        buffer[:] = block
        try:
            yield inflater.inflate(buffer)
        except ValueError as error:
            raise zipfile.BadZipFile from error


METHODS = {zipfile.ZIP_DEFLATED: _inflate, _DEFLATE64: _inflate64}


class _Unpacking(io.RawIOBase):
    """Raises BadZipFile unless the blocks have the member's size and checksum."""

    def __init__(self, packed: IO[bytes], member: zipfile.ZipInfo) -> None:
        self._packed, self._member = packed, member
        self._blocks = filter(None, METHODS[member.compress_type](packed))
        self._ready = memoryview(b"")
        self._size = self._checksum = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._ready:
            self._ready, member = memoryview(next(self._blocks, b"")), self._member
            self._size += len(self._ready)
            self._checksum = isal_zlib.crc32(self._ready, self._checksum)
            is_last = self._size >= member.file_size or not self._ready
            if is_last and (self._size, self._checksum) != (member.file_size, member.CRC):
                raise zipfile.BadZipFile
        count = min(len(buffer), len(self._ready))
        buffer[:count], self._ready = self._ready[:count], self._ready[count:]
        return count

    def close(self) -> None:
        self._packed.close()
        super().close()


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    # Described as stored, and without a checksum, a member gives its packed bytes.
    packed = copy.copy(member)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
    del packed.CRC
    return io.BufferedReader(_Unpacking(archive.open(packed), member))
