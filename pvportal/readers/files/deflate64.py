"""ZIP members in Deflate64, which Windows uses for large files and `zipfile` cannot unpack."""

import copy
import io
import zipfile
import zlib
from typing import IO, Any

from pvportal.readers.records import ReadError

METHOD = 9
# The library cannot bound its output, and this many bytes unpack to 15 MB at most.
_BYTES_AT_A_TIME = 512


class _Unpacking(io.RawIOBase):
    def __init__(self, packed: IO[bytes], member: zipfile.ZipInfo, inflater: Any) -> None:
        self._packed, self._member, self._inflater = packed, member, inflater
        # The library never frees what it is given, so it is given the same buffer each time.
        self._block = bytearray(_BYTES_AT_A_TIME)
        self._ready = memoryview(b"")
        self._size = self._checksum = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._ready and (block := self._packed.read(_BYTES_AT_A_TIME)):
            if len(block) < len(self._block):
                self._block = bytearray(len(block))
            self._block[:] = block
            try:
                self._ready = memoryview(self._inflater.inflate(self._block))
            except ValueError as error:
                raise zipfile.BadZipFile from error
            self._size += len(self._ready)
            self._checksum = zlib.crc32(self._ready, self._checksum)
            if self._size > self._member.file_size:
                raise zipfile.BadZipFile
        if not self._ready and (self._size, self._checksum) != (self._member.file_size, self._member.CRC):
            raise zipfile.BadZipFile
        count = min(len(buffer), len(self._ready))
        buffer[:count], self._ready = self._ready[:count], self._ready[count:]
        return count

    def close(self) -> None:
        self._packed.close()
        super().close()


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        from inflate64 import Inflater
    except ImportError:  # It has no wheels for Python 3.15, and is not installed there.
        raise ReadError(
            "this ZIP is packed with Deflate64, which this installation cannot unpack: "
            "unpack it and upload its files, or zip them in smaller parts"
        ) from None
    # Described as stored, and without a checksum, a member gives its packed bytes.
    packed = copy.copy(member)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
    del packed.CRC
    return io.BufferedReader(_Unpacking(archive.open(packed), member, Inflater()))
