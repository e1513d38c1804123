"""Removes what killed processes and departed visitors leave behind."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore

_STALE_SECONDS = 24 * 3600


def clean_up() -> None:
    """Delete expired sessions, and temporary files that nothing has written to for a day."""
    # Files first: on a full disk they make the room that the database needs.
    for path in Path(settings.FILE_UPLOAD_TEMP_DIR).glob("*"):
        # Another worker may be removing the same file.
        with suppress(OSError):
            _remove_if_stale(path)
    SessionStore.clear_expired()


def _remove_if_stale(path: Path) -> None:
    is_folder = path.is_dir() and not path.is_symlink()
    parts = [path, *path.rglob("*")] if is_folder else [path]
    if time.time() - max(part.lstat().st_mtime for part in parts) > _STALE_SECONDS:
        if is_folder:
            shutil.rmtree(path)
        else:
            path.unlink()
