"""Lets a command finish, and exit with its own status, after a reader such as `head` has had enough."""

import errno
import io
import sys
from typing import Any, TextIO

# Windows reports a closed pipe as an invalid argument.
_CLOSED = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in _CLOSED:
                raise
            return len(data)


def _patient(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper) or stream.isatty():
        return stream
    return io.TextIOWrapper(
        io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False)),
        stream.encoding,
        # Not every encoding has Ω.
        errors="replace",
        line_buffering=stream.line_buffering or stream.write_through,
    )


def outlast_readers() -> None:
    sys.stdout, sys.stderr = _patient(sys.stdout), _patient(sys.stderr)
