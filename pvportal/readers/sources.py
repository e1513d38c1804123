"""Lists files and folders on disk as sources."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import BinaryIO

from pvportal.readers.records import Source


def _open_regular(path: Path) -> BinaryIO:
    # A pipe or device would block for ever, and cannot be read twice.
    if not stat.S_ISREG(path.stat().st_mode):
        raise OSError(0, "it is not a regular file")
    return path.open("rb")


def _refuse(error: OSError) -> BinaryIO:
    raise error


def file_time(seconds: float) -> datetime | None:
    """Convert Unix time, which a file system or a browser may give as any number at all."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds) if 0 < seconds < 2**32 else None


def _source(path: Path, name: str) -> Source:
    name = os.fsencode(name).decode(errors="replace")
    try:
        found = path.stat()
        return Source(name, found.st_size, partial(_open_regular, path), file_time(found.st_mtime))
    except OSError as error:
        return Source(name, 0, partial(_refuse, error))


def _natural_order(path: Path) -> list[str | int]:
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _walk(folder: Path, name: str, seen: set[Path]) -> Iterator[Source]:
    try:
        entries = sorted(folder.iterdir(), key=_natural_order)
    except OSError as error:
        yield Source(name, 0, partial(_refuse, error))
        return
    for entry in entries:
        if not os.path.isdir(entry):  # noqa: PTH112  (Path.is_dir raises where access is denied)
            yield _source(entry, f"{name}/{entry.name}")
        elif entry.resolve() not in seen:
            seen.add(entry.resolve())
            yield from _walk(entry, f"{name}/{entry.name}", seen)


def sources_from_paths(paths: Iterable[str | os.PathLike[str]]) -> list[Source]:
    """List files as a browser sends them: a file by its own name, a folder's files from that folder down.

    Where a folder happens to lie on this computer therefore never shapes the plant's tree. Files of
    the same name keep as many folders as tell them apart.
    """
    given = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100  (a link keeps its own name)
    namesakes: dict[str, set[Path]] = {}
    for path in given:
        namesakes.setdefault(path.name, set()).add(path.parent)
    roots = {name: _common_folder(parents) for name, parents in namesakes.items()}
    sources: list[Source] = []
    for path in given:
        name = "/".join(path.parts[roots[path.name] :]) or "root"
        if os.path.isdir(path):  # noqa: PTH112
            sources.extend(_walk(path, name, {path.resolve()}))
        else:
            sources.append(_source(path, name))
    return sources


def _common_folder(folders: set[Path]) -> int:
    """Count the leading parts that all the folders share."""
    levels = list(zip(*(folder.parts for folder in folders), strict=False))
    return next((depth for depth, names in enumerate(levels) if len(set(names)) > 1), len(levels))
