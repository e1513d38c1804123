"""The backup file: a ZIP that every later release must be able to restore.

manifest.json       format, release, time, migrations, each table's columns, count and last id,
                    and each member's SHA-256
secret-key
tables/NAME.jsonl   a JSON array a row; bytes are in base64 and times in ISO 8601
originals/...       uploaded files and attachments, as in the data folder
"""

import fcntl
import hashlib
import json
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from django.conf import settings
from django.core.management.base import CommandError
from django.db import connection
from django.utils import timezone

from pvportal import environment
from pvportal.backup import tables

_FORMAT = 1
_MANIFEST = "manifest.json"
_NAMING_FILES = ("sweeps_original", "attachments_attachment")
_ORIGINAL = re.compile(r"originals/[0-9a-f]{2}/([0-9a-f]{64})(\.gz)?")


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, 2**20), b"")


@contextmanager
def whole_or_not(path: Path) -> Iterator[IO[bytes]]:
    """Open a private file for writing. It gets its name only once all of it is on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.pvportal-{os.getpid()}.part")
    try:
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            # The lock shows that its writer is alive. Some network drives have no locks.
            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX)
            yield file
            file.flush()
            os.fsync(file.fileno())
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_abandoned_drafts(folder: Path) -> None:
    """Delete what killed processes have left of the files that they were writing with `whole_or_not`."""
    for draft in folder.glob("?*.pvportal-*.part"):
        with suppress(OSError), draft.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            draft.unlink()


def write(path: Path, *, with_originals: bool = True) -> dict[str, Any]:
    """Write a backup and return its manifest, whose `missing` lists the originals that were not found."""
    remove_abandoned_drafts(path.parent)
    checksums: dict[str, str] = {}
    with whole_or_not(path) as file, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:

        def add(name: str, parts: Iterable[bytes], entry: ZipInfo | None = None) -> None:
            checksum = hashlib.sha256()
            with archive.open(entry or name, "w", force_zip64=True) as member:
                for part in parts:
                    checksum.update(part)
                    member.write(part)
            checksums[name] = checksum.hexdigest()

        time, wanted = timezone.now(), set()
        with tables.snapshot(connection) as (migrations, found):
            for table in found:
                add(f"tables/{table.name}.jsonl", (f"{json.dumps(row)}\n".encode() for row in table.rows()))
                if table.name in _NAMING_FILES and with_originals:
                    column = table.columns.index("sha256")
                    wanted |= {row[column] for row in table.rows()}
        add("secret-key", [settings.SECRET_KEY.encode()])
        # A file is in place before its row is committed, so all that the snapshot names are there by now.
        for original in (settings.DATA_DIR / "originals").glob("*/*") if with_originals else ():
            name = original.relative_to(settings.DATA_DIR).as_posix()
            if match := _ORIGINAL.fullmatch(name):
                # Someone may delete a photo meanwhile.
                with suppress(FileNotFoundError), original.open("rb") as source:
                    # Stored as it is: every original is compressed already.
                    add(name, chunks(source), ZipInfo(name))
                    wanted.discard(match[1])
        manifest = {
            "format": _FORMAT,
            "release": environment.release(),
            "time": time.isoformat(timespec="seconds"),
            "migrations": migrations,
            "tables": {
                table.name: {"columns": table.columns, "count": table.count, "last_id": table.last_id}
                for table in found
            },
            "originals": sum(name.startswith("originals/") for name in checksums),
            "missing": sorted(wanted),
            "sha256": checksums,
        }
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
    return manifest


def summary(manifest: dict[str, Any]) -> str:
    rows = sum(table["count"] for table in manifest["tables"].values())
    return (
        f"{rows:,} rows and {manifest['originals']:,} original files, "
        f"as of {manifest['time']} (pvportal {manifest['release']})"
    )


class Backup:
    """An open backup, each member of which has been checked against its checksum."""

    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.manifest = json.loads(archive.read(_MANIFEST))
        if self.manifest["format"] != _FORMAT:
            release = self.manifest["release"]
            raise CommandError(f"This backup is from a newer release. Install pvportal {release} or later.")
        checksums = self.manifest["sha256"]
        self.migrations = [(app, name) for app, name in self.manifest["migrations"]]
        # The pattern also keeps a name from leading out of the data folder.
        self.originals = [name for name in checksums if _ORIGINAL.fullmatch(name)]
        self.tables = [
            tables.Table(
                name, table["columns"], table["count"], partial(self._rows, name), table.get("last_id", 0)
            )
            for name, table in self.manifest["tables"].items()
        ]
        for name in ["secret-key", *(f"tables/{table.name}.jsonl" for table in self.tables), *self.originals]:
            with archive.open(name) as member:
                if hashlib.file_digest(member, "sha256").hexdigest() != checksums[name]:  # type: ignore[call-overload]
                    raise BadZipFile(f"{name} does not match its checksum")

    def _rows(self, table: str) -> Iterator[tables.Row]:
        with self.archive.open(f"tables/{table}.jsonl") as member:
            yield from map(json.loads, member)


@contextmanager
def read(path: Path) -> Iterator[Backup]:
    with path.open("rb") as file:
        try:
            backup = Backup(ZipFile(file))
        except (BadZipFile, EOFError, KeyError, TypeError, ValueError, RuntimeError, zlib.error) as error:
            raise CommandError(f"{path} is damaged, or is no backup of pvportal: {error}.") from error
        yield backup
