"""Opens the portal's port once, so that several web processes can share it."""

import os
import socket
import sys
from collections.abc import Sequence
from http.client import HTTPConnection, HTTPException
from typing import Any

import psutil

_INHERITED = "PVPORTAL_SOCKETS"
# Windows cannot pass a socket on as a file, so there one web process opens the port itself.
CAN_BE_SHARED = sys.platform != "win32"
# Each takes memory, and database connections.
_MOST_BY_DEFAULT = 4


def default_web_processes() -> int:
    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1
    return min(cores, _MOST_BY_DEFAULT)


def open_port(host: str, port: int) -> list[socket.socket]:
    """Listen on each address that the host's name stands for. Port 0 takes any free one."""
    found = socket.getaddrinfo(None if host == "*" else host, 0, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
    sockets = []
    for family, address in dict.fromkeys((each[0], each[4]) for each in found):
        sockets.append(socket.create_server((address[0], port, *address[2:]), family=family, backlog=1024))
        port = sockets[-1].getsockname()[1]
    return sockets


def variables_for(sockets: Sequence[socket.socket]) -> dict[str, str]:
    return {_INHERITED: " ".join(str(each.fileno()) for each in sockets)}


def server_options(host: str, port: int) -> dict[str, Any]:
    """Return where waitress is to listen: on the sockets from `serve`, or else on this address."""
    if numbers := os.environ.pop(_INHERITED, "").split():
        return {"sockets": [socket.socket(fileno=int(number)) for number in numbers]}
    return {"host": host, "port": port}


def reached_at(host: str) -> str:
    """Return the address at which this machine reaches a server that listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "*": "127.0.0.1", "::": "::1"}.get(host, host)


def is_healthy(host: str, port: int) -> bool:
    web = HTTPConnection(reached_at(host), port, timeout=2)
    try:
        web.request("GET", "/healthz", headers={"Host": "localhost"})
        return web.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        web.close()
