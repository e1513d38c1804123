"""The web server. waitress buffers a whole body before Django runs, so anonymous bodies are limited here."""

import io
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from django.core.exceptions import RequestDataTooBig
from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import BaseWSGIServer, create_server
from waitress.utilities import BadRequest

from pvportal.jobs.runner import is_disk_full
from pvportal.uploads.intake import DiskFull, UploadError

# Ample for every form that is open to anonymous users, and small enough to stay in memory.
MAX_ANONYMOUS_BYTES = 2**16

# Says whether a request is authenticated. It gets the headers under waitress's names, such as COOKIE.
IsAuthenticated = Callable[[Mapping[str, str]], bool]


class _Unreadable(io.RawIOBase):
    def __init__(self, cause: Exception) -> None:
        self.cause = cause

    def readinto(self, buffer: Any) -> int:
        raise self.cause


class _Body:
    """A request body's buffer. If it cannot store the body, it discards the rest, so the client gets a reply.

    The error is raised when Django reads the body, and is handled there.
    """

    def __init__(self, buffer: OverflowableBuffer, is_authenticated: Callable[[], bool]) -> None:
        self.buffer, self.is_authenticated = buffer, is_authenticated
        self.size = 0
        self.fault: Exception | None = None

    def __len__(self) -> int:
        return self.size

    def append(self, data: bytes) -> None:
        before, self.size = self.size, self.size + len(data)
        if self.fault:
            return
        if before <= MAX_ANONYMOUS_BYTES < self.size and not self.is_authenticated():
            self._drop(RequestDataTooBig("A request of this size needs a sign-in or a token."))
            return
        try:
            self.buffer.append(data)
        except OSError as error:
            # Django would take an OSError for a disconnected client, and go on with an empty form.
            fault = (
                DiskFull()
                if is_disk_full(error)
                else UploadError(f"It could not be stored: {error.strerror}.")
            )
            # Without its traceback, which would keep a half-made file open.
            fault.__cause__ = error.with_traceback(None)
            self._drop(fault)

    def _drop(self, fault: Exception) -> None:
        self.fault = fault
        self.close()

    def getfile(self) -> Any:
        return _Unreadable(self.fault) if self.fault else self.buffer.getfile()

    def close(self) -> None:
        with suppress(OSError):
            self.buffer.close()


def make_server(application: Any, is_authenticated: IsAuthenticated, **options: Any) -> Any:
    class Parser(HTTPRequestParser):
        def parse_header(self, header_plus: bytes) -> None:
            super().parse_header(header_plus)
            if self.body_rcv is not None:
                headers = self.headers
                self.body_rcv.buf = _Body(self.body_rcv.buf, lambda: is_authenticated(headers))

        def received(self, data: bytes) -> int:
            consumed: int = super().received(data)
            # waitress gathers the lines between and after chunks in memory, however long they are.
            if self.chunked and len(self.body_rcv.control_line + self.body_rcv.trailer) > MAX_ANONYMOUS_BYTES:
                self.error, self.completed = BadRequest("A chunk's header or trailer is too long"), True
            return consumed

    class Channel(HTTPChannel):
        parser_class = Parser

    listeners: dict[int, Any] = {}
    server = create_server(application, map=listeners, **options)
    # A host name may stand for several addresses.
    for listener in listeners.values():
        if isinstance(listener, BaseWSGIServer):
            listener.channel_class = Channel
    return server
