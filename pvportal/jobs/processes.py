"""Gives each process an identity and a working folder, and tells whether it is still running.

Each process locks a file of its own, and the system releases that lock however the process ends. Start
times are not used: they differ between processes on Windows, and jump when the clock is set.
"""

import atexit
import hashlib
import os
import secrets
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from django.conf import settings
from filelock import BaseFileLock, FileLock

_NICENESS = 10

_registering = threading.Lock()
_held_locks: list[BaseFileLock] = []


def root() -> Path:
    return settings.DATA_DIR / "processes"


def _machine() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]


@cache
def _name(pid: int) -> str:
    name = f"{_machine()}-{pid}-{secrets.token_hex(4)}"
    atexit.register(_unregister, name)
    return name


def _lock_of(name: str) -> Path:
    return root() / f"{name}.lock"


def _register() -> str:
    """Create this process's lock and folder if they are missing, and return their name."""
    with _registering:
        name = _name(os.getpid())
        if not _lock_of(name).exists():
            lock = FileLock(_lock_of(name), thread_local=False)
            lock.acquire()
            _held_locks.append(lock)
        # After the lock, so that a folder without a held lock is always a dead one's.
        (root() / name).mkdir(exist_ok=True)
    return name


def _unregister(name: str) -> None:
    if name == _name(os.getpid()):
        for lock in _held_locks:
            lock.release()
        _remove(name)


def _remove(name: str) -> None:
    shutil.rmtree(root() / name, ignore_errors=True)
    with suppress(OSError):
        _lock_of(name).unlink()


def _is_free(name: str) -> bool:
    try:
        if _lock_of(name).exists():
            with FileLock(_lock_of(name), timeout=0):
                pass
    except OSError:  # Held, or not ours to open.
        return False
    return True


def this_process() -> str:
    return f"{socket.gethostname()} {os.getpid()} {_register()}"


def is_dead(owner: str) -> bool:
    """Return whether a process of this machine has ended. A shared folder may not show another's locks."""
    return is_on_this_machine(owner) and not holds_its_lock(owner)


def is_on_this_machine(owner: str) -> bool:
    return owner.rsplit(" ", 2)[0] == socket.gethostname()


def holds_its_lock(owner: str) -> bool:
    return not _is_free(owner.rpartition(" ")[2])


@contextmanager
def own_working_folder() -> Iterator[None]:
    """Put all temporary files in this process's folder, which is removed after the process ends."""
    before, tempfile.tempdir = tempfile.tempdir, str(root() / _register())
    try:
        yield
    finally:
        tempfile.tempdir = before


def abandoned_folders() -> Iterator[tuple[Path, bool]]:
    """Yield each working folder whose lock is free, and whether it was made on this machine."""
    for path in root().glob("*"):
        if path.is_dir() and _is_free(path.name):
            yield path, path.name.startswith(_machine())


def remove_folder(folder: Path) -> None:
    _remove(folder.name)


def lower_priority() -> None:
    """Lower this process's priority, so that pages and small uploads stay quick during an import."""
    if sys.platform == "win32":
        import psutil

        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        return
    with suppress(OSError):
        os.nice(_NICENESS)
        # Linux may share the processors between sessions first. A child of `serve` has one of its own.
        if os.getsid(0) == os.getpid():
            Path("/proc/self/autogroup").write_text(str(_NICENESS), "ascii")
