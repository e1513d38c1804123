"""Uploads what appears in each plant's watched folder. The files are never moved or changed."""

import os
import time
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote, unquote

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from pvportal.jobs import queue
from pvportal.jobs.models import Kind
from pvportal.plants.models import Plant
from pvportal.readers import LIMITS, Source, file_time
from pvportal.sweeps.models import Upload, WatchedFile
from pvportal.uploads import intake, originals

# A file is uploaded once it has not changed for this long.
SETTLE = timedelta(seconds=10)
# Files that arrive together make one upload. A file that keeps growing delays the others by this at most.
_LONGEST_WAIT = timedelta(minutes=2)
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".filepart")
_MOST_FILES_AT_ONCE = 20_000

_next_scan: dict[int, float] = {}


def fault_of(folder: str) -> str | None:
    """Return why this folder cannot be watched, or None if it can."""
    path = Path(folder)
    try:
        if not path.is_absolute():
            return "Give the folder's full path on the server."
        os.scandir(path).close()
    except (OSError, ValueError) as error:
        return f"The server cannot open {folder}: {getattr(error, 'strerror', error)}."
    if path.resolve().is_relative_to(settings.DATA_DIR) or settings.DATA_DIR.is_relative_to(path.resolve()):
        return "The folder must be apart from the portal's own data folder."
    return None


def scan_all() -> None:
    for plant in Plant.objects.filter(archived=None).exclude(watched_folder=""):
        if (started := time.monotonic()) >= _next_scan.get(plant.id, 0):
            scan(plant)
            # A huge folder takes at most a tenth of the worker's time.
            _next_scan[plant.id] = started + 10 * (time.monotonic() - started)


def scan(plant: Plant) -> None:
    # While a network share is offline, keep its records: its files would otherwise look new later.
    if fault_of(plant.watched_folder):
        return
    known = {name: rest for name, *rest in plant.watched_files.values_list("name", "size", "modified_ns")}
    present = {name: [stat.st_size, stat.st_mtime_ns] for name, stat in _files(Path(plant.watched_folder))}
    now = timezone.now()
    WatchedFile.objects.bulk_create(
        [
            WatchedFile(plant=plant, name=name, size=size, modified_ns=modified, unchanged_since=now)
            for name, (size, modified) in present.items()
            if known.get(name) != [size, modified]
        ],
        update_conflicts=True,
        unique_fields=["plant", "name"],
        update_fields=["size", "modified_ns", "unchanged_since", "uploaded"],
    )
    for file in plant.watched_files.filter(uploaded=False):
        if file.name not in present:
            file.delete()
    if ready := _ready_files(plant):
        queue.request(Kind.COLLECT, [plant.id], plant.id, intake.lane_for_size(sum(f.size for f in ready)))


def _files(root: Path, inside: str = "") -> Iterator[tuple[str, os.stat_result]]:
    """Yield (name, stat) recursively. Names are percent-encoded, as some are not valid text."""
    try:
        with os.scandir(root / inside) as listing:
            entries = list(listing)
    except OSError:
        return
    for entry in entries:
        if entry.name.startswith((".", "~$")) or entry.name.lower().endswith(_UNFINISHED):
            continue
        # Links are not followed: whoever can write to the folder could point one at any file on the server.
        try:
            if entry.is_dir(follow_symlinks=False):
                yield from _files(root, f"{inside}{entry.name}/")
            elif entry.is_file(follow_symlinks=False):
                yield quote(os.fsencode(inside + entry.name)), entry.stat(follow_symlinks=False)
        except OSError:
            continue


def _ready_files(plant: Plant) -> list[WatchedFile]:
    waiting, now = list(plant.watched_files.filter(uploaded=False).order_by("name")), timezone.now()
    settled = [file for file in waiting if now - file.unchanged_since >= SETTLE]
    overdue = any(now - file.unchanged_since >= _LONGEST_WAIT for file in settled)
    return settled if overdue or len(settled) == len(waiting) else []


def collect(plant_id: int) -> None:
    plant = Plant.objects.filter(id=plant_id, archived=None).exclude(watched_folder="").first()
    if plant is None:
        return
    kept: list[originals.Kept] = []
    taken, faults, bytes_left = [], [], LIMITS.upload_bytes
    try:
        for file in _ready_files(plant)[:_MOST_FILES_AT_ONCE]:
            if bytes_left < file.size <= LIMITS.upload_bytes:
                continue
            name = unquote(file.name, errors="surrogateescape")
            path = Path(plant.watched_folder, name)
            try:
                copy = intake.keep_files(
                    [Source(name, file.size, partial(_open, path), file_time(file.modified_ns / 1e9))]
                )
            except intake.DiskFull:
                raise
            except intake.UploadError as error:
                faults.append((name, str(error)))
            else:
                if not _is_unchanged(path, file):
                    originals.discard(copy)
                    continue
                kept += copy
                bytes_left -= file.size
            taken.append(file)
        _record(plant, kept, taken, faults)
    finally:
        originals.discard(kept)


def _open(path: Path) -> BinaryIO:
    return path.open("rb")


def _is_unchanged(path: Path, file: WatchedFile) -> bool:
    try:
        stat = path.lstat()
    except OSError:
        return False
    return (stat.st_size, stat.st_mtime_ns) == (file.size, file.modified_ns)


@transaction.atomic
def _record(
    plant: Plant, kept: list[originals.Kept], taken: list[WatchedFile], faults: list[tuple[str, str]]
) -> None:
    if kept:
        intake.accept(plant, kept, Upload.Channel.FOLDER)
    if faults:
        intake.record_failure(plant, Upload.Channel.FOLDER, faults)
    for file in taken:
        WatchedFile.objects.filter(id=file.id, unchanged_since=file.unchanged_since).update(uploaded=True)
