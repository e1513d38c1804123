"""Keeps the portal's processes running, and stops them all together."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence

from pvportal import environment

_SUPERVISED = "PVPORTAL_SUPERVISED"
_PAUSE_BEFORE_RESTART = 1.0
_GRACE = 2.0


class Child:
    def __init__(self, *arguments: str) -> None:
        self.arguments = arguments
        self.process = self._start()

    def _start(self) -> "subprocess.Popen[bytes]":
        self.started = time.monotonic()
        path = os.pathsep.join(filter(None, [str(environment.PACKAGE.parent), os.environ.get("PYTHONPATH")]))
        return subprocess.Popen(
            # -P keeps the working folder off the import path.
            [sys.executable, "-P", "-m", "pvportal", *self.arguments],
            stdin=subprocess.PIPE,
            # Ctrl-C is for the supervisor alone.
            start_new_session=True,
            env={**os.environ, _SUPERVISED: "1", **({} if environment.INSTALLED else {"PYTHONPATH": path})},
        )

    def revive(self) -> None:
        code = self.process.poll()
        if code is not None and time.monotonic() - self.started > _PAUSE_BEFORE_RESTART:
            print(f"The {self.arguments[0]} process stopped (code {code}); starting it again.", flush=True)
            self.release()
            self.process = self._start()

    def release(self) -> None:
        """Closing the pipe ends the child: see `follow_supervisor`."""
        assert self.process.stdin
        self.process.stdin.close()


def stop(children: Sequence[Child]) -> None:
    """Work that is cut short is picked up at the next start, so nobody waits for a long import."""
    for child in children:
        child.release()
    deadline = time.monotonic() + _GRACE
    for child in children:
        try:
            child.process.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.process.kill()
            child.process.wait()


def follow_supervisor() -> None:
    """In a child: never outlive the supervisor, even if that is killed."""
    if os.environ.get(_SUPERVISED):
        threading.Thread(target=_exit_with_supervisor, daemon=True).start()


def _exit_with_supervisor() -> None:
    # Nothing is ever written to this pipe: the read ends when its other end has gone.
    os.read(0, 1)
    os._exit(1)
