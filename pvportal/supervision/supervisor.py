"""Keeps the portal's processes running, and stops them all together."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import psutil

from pvportal import invocation
from pvportal.jobs import housekeeping, processes
from pvportal.supervision import listening

_SUPERVISOR = "PVPORTAL_SUPERVISOR"
_PAUSE_BEFORE_RESTART = 1.0
_POLL_SECONDS = 0.3


class Child:
    def __init__(self, *arguments: str, sockets: Sequence[socket.socket] = ()) -> None:
        self.arguments, self.sockets = arguments, sockets
        self.process = self._start()

    def _start(self) -> "subprocess.Popen[bytes]":
        self.started = time.monotonic()
        variables = {_SUPERVISOR: processes.this_process(), **listening.variables_for(self.sockets)}
        if not invocation.INSTALLED:
            paths = [str(invocation.PACKAGE.parent), os.environ.get("PYTHONPATH")]
            variables["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        return subprocess.Popen(
            # -P keeps the working folder off the import path.
            [sys.executable, "-P", "-m", "pvportal", *self.arguments],
            # No pipe to watch: on Windows, a thread that waits on one hangs the import of scipy.
            stdin=subprocess.DEVNULL,
            # Ctrl-C is for the supervisor alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            pass_fds=[each.fileno() for each in self.sockets],
            env={**os.environ, **variables},
        )

    def restart_if_dead(self) -> None:
        code = self.process.poll()
        if code is not None and time.monotonic() - self.started > _PAUSE_BEFORE_RESTART:
            print(f"The {self.arguments[0]} process stopped (code {code}); starting it again.", flush=True)
            self.process = self._start()


class Supervisor:
    """Runs children until a signal comes. Leaving its `with` kills them; jobs resume at the next start."""

    def __init__(self) -> None:
        self._children: list[Child] = []
        self._stopping = threading.Event()

    def __enter__(self) -> "Supervisor":
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # Under nohup a hang-up is ignored, and stays so.
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
                signal.signal(number, lambda *_: self._stopping.set())
        return self

    def start(self, *arguments: str, sockets: Sequence[socket.socket] = ()) -> None:
        self._children.append(Child(*arguments, sockets=sockets))

    def until(self, is_done: Callable[[], bool]) -> bool:
        """Keep the children running until `is_done`. Return False if a signal came first."""
        while not self._stopping.wait(0.2):
            if is_done():
                return True
            for child in self._children:
                child.restart_if_dead()
        return False

    def __exit__(self, *error: object) -> None:
        for child in self._children:
            if child.process.poll() is None:
                descendants = _descendants(child.process.pid)
                # Kill the worker first. If it saw its workbook reader die, it would call the file unreadable.
                child.process.kill()
                _kill(descendants)
        for child in self._children:
            child.process.wait()
        housekeeping.remove_abandoned_folders()


def _descendants(pid: int) -> list[psutil.Process]:
    try:
        return list(psutil.Process(pid).children(recursive=True))
    except psutil.Error:
        return []


def _kill(targets: Sequence[psutil.Process]) -> None:
    for process in targets:
        with suppress(psutil.Error):
            process.kill()


def follow_supervisor() -> None:
    """Make this child process exit when its supervisor does, even if that is killed."""
    if supervisor := os.environ.get(_SUPERVISOR):
        threading.Thread(target=_exit_with, args=[supervisor], daemon=True).start()


def _exit_with(supervisor: str) -> None:
    while processes.holds_its_lock(supervisor):
        time.sleep(_POLL_SECONDS)
    if sys.platform != "win32":
        # This process leads a group of its own, which holds all that it has started.
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
    _kill(_descendants(os.getpid()))
    os._exit(1)
