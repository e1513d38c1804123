"""Kombu's SQL transport on a SQLite file, for an installation without Redis."""

import sqlite3
from contextlib import closing
from functools import cached_property
from pathlib import Path
from queue import Empty
from typing import Any

from django.conf import settings
from kombu.transport import sqlalchemy

PATH: Path = settings.DATA_DIR / "broker.sqlite3"


def connect() -> sqlite3.Connection:
    return sqlite3.connect(PATH, timeout=10, check_same_thread=False)


class Channel(sqlalchemy.Channel):
    """Looks for a message only when the file has changed, which is cheap enough to ask often."""

    @cached_property
    def _watcher(self) -> sqlite3.Connection:
        return connect()

    @cached_property
    def _empty_at(self) -> dict[str, int]:
        return {}

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        try:
            (version,) = self._watcher.execute("PRAGMA data_version").fetchone()
        except sqlite3.Error:
            # Kombu meets the same fault, and recovers from it.
            return super()._get(queue)
        if self._empty_at.get(queue) == version:
            raise Empty
        try:
            return super()._get(queue)
        except Empty:
            self._empty_at[queue] = version
            raise


class Transport(sqlalchemy.Transport):
    Channel = Channel
    polling_interval = 0.02


def reset() -> None:
    for suffix in ("", "-wal", "-shm"):
        Path(f"{PATH}{suffix}").unlink(missing_ok=True)
    with closing(connect()) as database:
        database.execute("PRAGMA journal_mode=WAL")


def forget_delivered_messages() -> None:
    """Delete delivered messages, which Kombu never does."""
    with closing(connect()) as database, database:
        # The newest may still be on its way to a worker.
        old = "id < (SELECT max(id) - 50 FROM kombu_message)"
        database.execute(f"DELETE FROM kombu_message WHERE NOT visible AND {old}")
