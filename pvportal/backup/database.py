"""Brings the database up to this release, and never harms one that is past it."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.core.management.base import CommandError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone
from filelock import FileLock

from pvportal import environment
from pvportal.backup import archive, counters, tables

_MIGRATION_LOCK = int.from_bytes(b"pvportal")


def migrate() -> None:
    with migration_lock():
        executor = MigrationExecutor(connection)
        refuse_newer(executor.loader, executor.loader.applied_migrations, "database")
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


@contextmanager
def migration_lock() -> Iterator[None]:
    """Make processes that start together take turns, on one machine or several."""
    if connection.vendor != "postgresql":
        with FileLock(settings.DATA_DIR / "migrate.lock"):
            yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
    try:
        yield
    except BaseException:
        # Ends the lock too, whatever state the connection is in.
        connection.close()
        raise
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])


def refuse_newer(loader: MigrationLoader, applied: Iterable[tables.Migration], what: str) -> None:
    squashed = {old for migration in loader.disk_migrations.values() for old in migration.replaces}
    if unknown := sorted(set(applied) - loader.disk_migrations.keys() - squashed):
        raise CommandError(
            f"This {what} is from a newer release than pvportal {environment.release()}: it has the "
            f"migration {'.'.join(unknown[-1])}. Nothing was changed. "
            "Upgrade pvportal, or restore an older backup."
        )


def prepare_upgrade() -> Callable[[], None]:
    """Back up an embedded database that has data. Return a function to call after each migration.

    PostgreSQL is not backed up: it is too large to hold up a start for.
    """
    executor = MigrationExecutor(connection)
    applied = executor.loader.applied_migrations
    refuse_newer(executor.loader, applied, "database")
    behind = executor.migration_plan(executor.loader.graph.leaf_nodes())
    if not (behind and connection.vendor == "sqlite" and tables.has_data(connection)):
        return lambda: None
    # An upgrade that was interrupted has its backup. Another would be of a half-migrated database.
    if _upgrade_goal() <= len(applied):
        # With this name, an upgrade whose first step keeps failing does not fill the disk.
        path = backup_folder() / f"before-upgrade-{timezone.now():%Y%m%d}-{len(applied)}.zip"
        print(f"Backing up the database to {path} before upgrading it.", file=sys.stderr, flush=True)
        archive.write(path, with_originals=False)
    last_ids, goal = counters.last_ids(connection, tables.names(connection)), len(applied) + len(behind)

    def after_migration() -> None:
        counters.raise_to(connection, last_ids)
        with connection.cursor() as cursor:
            cursor.execute(f"PRAGMA user_version = {goal}")

    return after_migration


def _upgrade_goal() -> int:
    """Return how many migrations the latest upgrade was to end with.

    It is kept in SQLite's own file header, so a database that is restored starts without it.
    """
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA user_version")
        return int(cursor.fetchone()[0])


def backup_folder() -> Path:
    return settings.DATA_DIR / "backups"


def stamped(name: str) -> str:
    return name.format(f"{timezone.now():%Y%m%dT%H%M%SZ}")
