"""Packs what later days need of the distant past: the inputs' sizes and stops, and their tracks by month."""

import io
from dataclasses import dataclass

import numpy as np

from fitting.operating.causes import as_date
from fitting.operating.records import Array, Past
from fitting.operating.stoppages import STATE
from fitting.operating.tracks import ROW


@dataclass(frozen=True, slots=True)
class Memory:
    """`tracks` holds pooled rows from before the day `until`, by the track's name."""

    until: float
    size: Array | None
    state: Array
    tracks: dict[str, Array]


def pack(memory: Memory) -> Past:
    lengths = np.array([len(rows) for rows in memory.tracks.values()], np.int64)
    rows = np.concatenate([np.zeros(0, ROW), *memory.tracks.values()])
    file = io.BytesIO()
    for table in (memory.size, memory.state, np.array(list(memory.tracks), str), lengths, rows):
        np.save(file, np.asarray(table), allow_pickle=False)
    return Past(as_date(memory.until), file.getvalue())


def unpack(past: Past | None, inputs: int) -> Memory:
    if past is None:
        return Memory(-np.inf, None, np.zeros(inputs, STATE), {})
    file = io.BytesIO(past.packed)
    size, state, names, lengths, rows = (np.load(file) for _ in range(5))
    if len(size) != inputs:
        raise ValueError(f"The past is of {len(size)} inputs, but the days are of {inputs}.")
    tracks = dict(zip(names.tolist(), np.split(rows, np.cumsum(lengths)), strict=False))
    return Memory(float(np.datetime64(past.until).astype(np.int64)), size, state, tracks)
