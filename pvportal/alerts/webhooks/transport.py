"""Signs and makes HTTP requests, each within one deadline. It follows no redirect, and uses no database."""

import base64
import hmac
import socket
import ssl
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from urllib.parse import SplitResult, quote, unquote, urlsplit

from pvportal.addresses import ascii_host
from pvportal.alerts.mail.news import one_line

DEADLINE_SECONDS = 15.0
# Shorter, so that a host's second address gets its turn.
_CONNECT_SECONDS = 5.0
_MOST_REPLY_BYTES = 500
_PHRASES = {status.value: status.phrase for status in HTTPStatus}


@dataclass(frozen=True)
class Request:
    url: str = field(repr=False)
    secret: str = field(repr=False)
    id: str
    body: bytes


@dataclass(frozen=True)
class Outcome:
    """`error` is empty after a success. It never holds any of the address, but `reply` may."""

    error: str = ""
    reply: str = ""
    retry_after: int = 0


def post_all(requests: Mapping[int, Request]) -> Iterator[tuple[int, Outcome]]:
    """Make the requests side by side, and yield the key and the outcome of each as it ends."""
    deadline = time.monotonic() + DEADLINE_SECONDS
    pool = ThreadPoolExecutor(max(len(requests), 1), "webhook")
    pending = {pool.submit(_post, request, deadline): key for key, request in requests.items()}
    # Nothing can interrupt the search for a host. A thread that is left in one sends nothing afterwards.
    pool.shutdown(wait=False)
    with suppress(TimeoutError):
        for future in as_completed(list(pending), DEADLINE_SECONDS + 1):
            yield pending.pop(future), future.result()
    for key in pending.values():
        yield key, _failure(TimeoutError())


def _post(request: Request, deadline: float) -> Outcome:
    try:
        url = urlsplit(request.url)
        with closing(_connection(url)) as connection:
            connection.connect()
            if (left := deadline - time.monotonic()) <= 0:
                raise TimeoutError
            connection.sock.settimeout(left)
            # A socket's timeout starts again with each byte, so it would never end a reply that drips.
            watchdog = threading.Timer(left, _cut, [connection.sock])
            watchdog.start()
            try:
                target = (url.path or "/") + (url.query and f"?{url.query}")
                connection.request(
                    "POST", quote(target, "%/:?=&@!$'()*+,;[]"), request.body, _headers(request, url)
                )
                with connection.getresponse() as response:
                    return _outcome(response)
            finally:
                watchdog.cancel()
    except (OSError, HTTPException, ValueError) as error:
        return _failure(TimeoutError() if time.monotonic() >= deadline else error)


def _connection(url: SplitResult) -> HTTPConnection:
    host = ascii_host(url.hostname or "")
    if url.scheme == "http":
        return HTTPConnection(host, url.port or 80, timeout=_CONNECT_SECONDS)
    return HTTPSConnection(
        host, url.port or 443, timeout=_CONNECT_SECONDS, context=ssl.create_default_context()
    )


def _cut(connected: socket.socket) -> None:
    with suppress(OSError):
        # Not a TLS socket's own method, which drops the encryption while the other thread may be writing.
        socket.socket.shutdown(connected, socket.SHUT_RDWR)


def _headers(request: Request, url: SplitResult) -> dict[str, str]:
    """Sign as https://www.standardwebhooks.com specifies. Each try has its own time, and the same id."""
    now = str(int(time.time()))
    key = base64.b64decode(request.secret.removeprefix("whsec_"))
    signature = hmac.digest(key, f"{request.id}.{now}.".encode() + request.body, "sha256")
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "pvportal",
        "webhook-id": request.id,
        "webhook-timestamp": now,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    if url.username is not None:
        login = unquote(f"{url.username}:{url.password or ''}")
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    return headers


def _outcome(response: HTTPResponse) -> Outcome:
    if 200 <= response.status < 300:
        return Outcome()
    error = f"The receiver answered {response.status} {_PHRASES.get(response.status, '')}".strip() + "."
    if 300 <= response.status < 400:
        error += " Redirects are not followed: use the final address."
    reply = response.getheader("Location", "")[:_MOST_REPLY_BYTES]
    with suppress(OSError, HTTPException):
        reply = reply or response.read(_MOST_REPLY_BYTES).decode(errors="replace")
    seconds = response.getheader("Retry-After", "")[:6]
    return Outcome(error, one_line(reply), int(seconds) if seconds.isdecimal() else 0)


def _failure(error: Exception) -> Outcome:
    """Name the cause in our own words, since the error's may hold the address."""
    causes = {
        TimeoutError: "The receiver did not answer in time.",
        socket.gaierror: "The receiver's host name was not found.",
        ConnectionRefusedError: "The receiver refused the connection.",
        ssl.SSLCertVerificationError: "The receiver's certificate is not trusted.",
        ssl.SSLError: "No encrypted connection could be made. Does the receiver use https?",
        ConnectionError: "The receiver closed the connection without an answer.",
        HTTPException: "The receiver's answer was not HTTP.",
    }
    cause = next((words for kind, words in causes.items() if isinstance(error, kind)), None)
    return Outcome(cause or "The receiver could not be reached.", one_line(str(error))[:_MOST_REPLY_BYTES])
