"""Sources in, items out."""

import csv
import io
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import IO

import numpy as np

from pvportal.tracers.records import Item, Problem, RawSweep, ReadOptions, Skipped, Source


def _table(name: str, stream: IO[bytes], options: ReadOptions) -> Iterator[Item]:
    rows = csv.reader(io.TextIOWrapper(stream, "utf-8-sig"))
    heading = [cell.lower() for cell in next(rows, [])]

    def column(*starts: str) -> int | None:
        return next((n for n, cell in enumerate(heading) if cell.startswith(starts)), None)

    volts, amps = column("volt", "tension", "v"), column("curr", "corr", "amp", "i(")
    if volts is None or amps is None:
        yield Problem(name, 1, "no voltage and current columns were found", whole_file=True)
        return
    module, time, sun, heat = column("module"), column("time"), column("irr"), column("temp")
    keys = [n for n in (module, time, column("sweep")) if n is not None]
    line = 2
    for _, group in groupby(filter(None, rows), lambda row: [row[n] for n in keys]):
        points = list(group)
        first = points[0]
        try:
            when = None if time is None else datetime.fromisoformat(first[time])
            yield RawSweep(
                name,
                line,
                "table",
                np.array([row[volts] for row in points], dtype=float),
                np.array([row[amps] for row in points], dtype=float),
                module=None if module is None else first[module],
                time=when.replace(tzinfo=when.tzinfo or options.zone) if when else None,
                irradiance=None if sun is None else float(first[sun]),
                temperature=None if heat is None else float(first[heat]),
            )
        except ValueError as error:
            yield Problem(name, line, str(error))
        line += len(points)


def read(sources: Sequence[Source], options: ReadOptions = ReadOptions()) -> Iterator[Item]:  # noqa: B008
    for source in sources:
        try:
            with source.open() as stream:
                if source.name.lower().endswith(".zip"):
                    archive = zipfile.ZipFile(stream)
                    for member in archive.namelist():
                        yield from _table(f"{source.name}/{member}", archive.open(member), options)
                elif source.name.lower().endswith((".csv", ".txt")):
                    yield from _table(source.name, stream, options)
                else:
                    yield Skipped(source.name, "not a tracer file")
        except (OSError, ValueError, IndexError, csv.Error, zipfile.BadZipFile) as error:
            yield Problem(source.name, None, str(error), whole_file=True)
