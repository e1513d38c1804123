"""Real servers on loopback."""

import email
import email.policy
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from aiosmtpd.controller import Controller

from tests.needs import program

_reservations = []


def free_port():
    """A port on which nothing listens, and which Linux gives to nobody else while this process lives.

    The socket stays bound but never listens. A server that sets SO_REUSEADDR, as all of ours do, can bind
    the port by its number, also after a restart. Other systems do not allow that, so there it is let go.
    """
    reservation = socket.socket()
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    port = reservation.getsockname()[1]
    if sys.platform == "linux":
        _reservations.append(reservation)
    else:
        reservation.close()
    return port


def wait_for(condition, what="the condition", seconds=180, pause=0.1):
    """The limit is generous: the first fit on a machine compiles, and tests share its cores."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(pause)
    return value


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Smtp:
    def __init__(self):
        self.port, self.messages, self._controller = free_port(), [], None
        self.url = f"smtp://127.0.0.1:{self.port}"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self):
        self._controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=30, server_hostname="localhost"
        )
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None


class Redis:
    def __init__(self):
        self.port, self._process = free_port(), None
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self, *options):
        command = [program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self._process = subprocess.Popen([*command, *map(str, options)], stdout=subprocess.DEVNULL)
        wait_for(lambda: listens(self.port), "Redis")
        return self

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()


class Postgres:
    """A throwaway server of its own, for tests that stop it."""

    def __init__(self):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        self.programs = Path(program(*map(str, debian[-1:]), "initdb")).parent
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="pvportal-postgres-"))
        self.url = f"postgres://postgres@127.0.0.1:{self.port}/postgres"
        if self.user:
            shutil.chown(self.folder, self.user)
        self._run("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--no-sync")

    def _run(self, name, *arguments):
        command = [self.programs / name, "-D", self.folder / "data", *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, stdout=subprocess.DEVNULL, check=True)

    def start(self, fsync="on"):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c fsync={fsync} -k {self.folder}"
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "log", "-o", options)
        return self

    def crash(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def remove(self):
        with suppress(subprocess.CalledProcessError):
            self.crash()
        shutil.rmtree(self.folder)
