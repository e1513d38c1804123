"""Removes what killed processes and expired sessions leave behind."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore

from pvportal.jobs import processes

_STALE_SECONDS = 24 * 3600


def clean_up() -> None:
    """Delete expired sessions, and temporary files that nothing has written to for a day."""
    # Files first: on a full disk they make the room that the database needs.
    for path in Path(settings.FILE_UPLOAD_TEMP_DIR).glob("*"):
        # Another worker may be removing the same file.
        with suppress(OSError):
            if _is_stale(path):
                shutil.rmtree(path) if _is_folder(path) else path.unlink()
    SessionStore.clear_expired()


def remove_abandoned_folders() -> None:
    """Remove dead processes' folders: at once on this machine, since each may hold gigabytes."""
    for folder, local in processes.abandoned_folders():
        with suppress(OSError):
            if local or _is_stale(folder):
                processes.remove_folder(folder)


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _is_stale(path: Path) -> bool:
    parts = [path, *path.rglob("*")] if _is_folder(path) else [path]
    return time.time() - max(part.lstat().st_mtime for part in parts) > _STALE_SECONDS
