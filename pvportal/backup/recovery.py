"""Builds the database anew, from a backup or from the embedded database. A failure leaves the old one."""

import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.core.management.base import CommandError
from django.db import DatabaseError, OperationalError, connection, connections, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from filelock import FileLock, Timeout

from pvportal import environment
from pvportal.backup import archive, database, tables

_STOP_FIRST = "Stop the portal's processes first: their work in hand would land in the wrong database."


def restore(backup: archive.Backup, *, replace: bool) -> Path | None:
    """Restore a backup. Return where the database that it replaced is kept, if there was one."""
    database.refuse_newer(MigrationLoader(None), backup.migrations, "backup")
    with _alone():
        former = _keep_former(replace)
        for folder in (settings.DATA_DIR, *settings.DATA_DIR.glob("originals/*")):
            archive.remove_abandoned_drafts(folder)
        for name in backup.originals:
            with backup.archive.open(name) as source, archive.whole_or_not(settings.DATA_DIR / name) as file:
                file.writelines(archive.chunks(source))
        _rebuild(backup.migrations, backup.tables)
        with archive.whole_or_not(settings.DATA_DIR / "secret-key") as file:
            file.write(backup.archive.read("secret-key"))
    return former


def _keep_former(replace: bool) -> Path | None:
    path = database.backup_folder() / database.stamped("before-restore-{}.zip")
    refusal = "This installation has data already. Restore into an empty one, or add --replace."
    try:
        if not tables.has_data(connection):
            return None
        if not replace:
            raise CommandError(refusal)
        archive.write(path, with_originals=False)
        return path
    except DatabaseError as error:
        if connection.vendor != "sqlite" or isinstance(error, OperationalError):
            raise
        if not replace:
            raise CommandError(f"The database is damaged: {error}. Add --replace to set it aside.") from error
        connection.close()
        return _set_aside(Path(connection.settings_dict["NAME"]), "damaged-{}.sqlite3")


def move_to_postgres() -> tuple[list[tables.Table], Path]:
    """Move the embedded database. Return its tables, and where its file is kept now."""
    embedded = environment.embedded_database(settings.DATA_DIR)
    if connection.vendor != "postgresql":
        raise CommandError("Set DATABASE_URL to the empty PostgreSQL database to move to.")
    if not embedded["NAME"].exists():
        raise CommandError(f"There is no embedded database in {settings.DATA_DIR}. Check PVPORTAL_DATA_DIR.")
    connections.settings["embedded"] = connections.configure_settings({"default": embedded})["default"]
    with _alone():
        _refuse_if_open(embedded["NAME"])
        if tables.has_data(connection):
            raise CommandError("The PostgreSQL database has data already. Move into an empty one.")
        with closing(connections["embedded"]) as source, tables.snapshot(source) as (migrations, found):
            database.refuse_newer(MigrationLoader(None), migrations, "database")
            _rebuild(migrations, found)
        # Left in place, it would be used without a word by any process that lacks DATABASE_URL.
        return found, _set_aside(embedded["NAME"], "before-move-{}.sqlite3")


def _set_aside(path: Path, name: str) -> Path:
    target = database.backup_folder() / database.stamped(name)
    target.parent.mkdir(exist_ok=True)
    for suffix in ("", "-wal", "-shm"):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").replace(f"{target}{suffix}")
    return target


@contextmanager
def _alone() -> Iterator[None]:
    try:
        serving = FileLock(settings.DATA_DIR / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise CommandError(f"`serve` is running. {_STOP_FIRST}") from None
    # A process that starts meanwhile waits at the migration lock.
    with serving, database.migration_lock():
        if connection.vendor == "sqlite":
            connection.close()
            _refuse_if_open(connection.settings_dict["NAME"])
        else:
            with connection.cursor() as cursor:
                cursor.execute(
                    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() "
                    "AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
                )
                if others := cursor.fetchone()[0]:
                    raise CommandError(f"The database has other connections ({others}). {_STOP_FIRST}")
        yield


def _refuse_if_open(path: Path) -> None:
    # In WAL mode, this lock can be had only while no other connection is open.
    with closing(sqlite3.connect(path, timeout=1)) as probe:
        try:
            probe.executescript("PRAGMA locking_mode=EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise CommandError(f"Another process has the database open. {_STOP_FIRST}") from None


def _rebuild(migrations: Sequence[tables.Migration], found: Sequence[tables.Table]) -> None:
    """Build the database as the source's release had it. The next migration brings it up to this one."""
    with _replacing_database():
        executor = MigrationExecutor(connection)
        graph = executor.loader.graph
        wanted = [graph.node_map[key] for key in migrations if key in graph.nodes]
        # Naming a migration that another depends on would mean going back to it.
        state = executor.migrate([node.key for node in wanted if node.children.isdisjoint(wanted)])
        tables.fill(state.apps.get_models(include_auto_created=True), found)


@contextmanager
def _replacing_database() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with transaction.atomic():
            tables.drop_all()
            yield
        return
    # SQLite cannot be migrated inside a transaction, so a new file takes the old one's place at the end.
    path = connection.settings_dict["NAME"]
    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as folder:
        connection.close()
        draft = connection.settings_dict["NAME"] = Path(folder) / "restored.sqlite3"
        try:
            yield
            with connection.cursor() as cursor:
                # Closing would do this too, but say nothing if the disk were full.
                cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        finally:
            connection.close()
            connection.settings_dict["NAME"] = path
        for suffix in ("-wal", "-shm"):
            Path(f"{path}{suffix}").unlink(missing_ok=True)
        draft.replace(path)
