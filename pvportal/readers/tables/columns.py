"""Describes a table, and pairs its columns of voltage and current."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.numbers import number
from pvportal.readers.cells.stamps import is_stamp
from pvportal.readers.cells.units import DENSITIES, UNKNOWN
from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.files.sheets import Row
from pvportal.readers.records import ReadError


@dataclass(frozen=True, slots=True)
class Pair:
    """The columns of one series of points."""

    voltage: int
    current: int
    tag: str = ""


class Sample(Sequence[Row]):
    """Rows that are only made when they are asked for, as the first few often settle the matter."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows, self._made = rows, list[Row]()

    def _first(self, count: int | None = None) -> list[Row]:
        self._made += islice(self._rows, None if count is None else max(0, count - len(self._made)))
        return self._made

    def __getitem__(self, index: Any) -> Any:
        stop = index.stop if isinstance(index, slice) else index + 1
        forward = stop is not None and stop > 0 and not (isinstance(index, slice) and index.start)
        return self._first(stop if forward else None)[index]

    def __bool__(self) -> bool:
        return bool(self._first(1))

    def __len__(self) -> int:
        return len(self._first())

    def __iter__(self) -> Iterator[Row]:
        return iter(self._first())


@dataclass
class Table:
    """The rows below line `start`. `sample` is the first of them, and `preamble` what stands above."""

    labels: list[Label]
    layout: str
    start: int
    sample: Sequence[Row]
    preamble: list[Row] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)

    def cells(self, index: int) -> list[str]:
        return [row.cells[index] if index < len(row.cells) else "" for row in self.sample]

    def title(self, index: int) -> str:
        return self.labels[index].text or f"column {index + 1}"

    def column_named(self, name: str) -> int:
        """Find a column by its heading, or by its number from 1."""
        names = [fold(each.text) for each in self.labels]
        if fold(name.strip()) in names:
            return names.index(fold(name.strip()))
        if (position := number(name)) in range(1, len(names) + 1):
            return int(position or 0) - 1
        raise ReadError(
            f"the answer “{name}” is neither a heading nor the number of a column", self.start or None
        )


def measured(labels: Sequence[Label], role: str) -> list[int]:
    """Return the columns that most surely hold this quantity as measured."""
    columns = [index for index, each in enumerate(labels) if each.role == role and not each.derived]
    # Beside the current itself, its density is not needed.
    plain = [n for n in columns if labels[n].unit not in DENSITIES and not labels[n].unit.startswith(UNKNOWN)]
    if len({labels[n].tag for n in plain}) == len({labels[n].tag for n in columns}):
        columns = plain
    return [index for index in columns if not labels[index].weak] or columns


def pairs_of(labels: Sequence[Label]) -> list[Pair]:
    volts, amps = measured(labels, "voltage"), measured(labels, "current")
    if len(volts) == 1 and not amps:
        # One voltage column, and a column of currents under each time.
        return [Pair(volts[0], n, each.text) for n, each in enumerate(labels) if is_stamp(each.text)]
    if not (volts and amps):
        return []
    bare_volts, bare_amps = ([n for n in columns if not labels[n].tag] for columns in (volts, amps))
    numbered = all(labels[n].tag.isdigit() or not labels[n].tag for n in volts + amps)
    if len(bare_volts) == len(bare_amps) > 0 and not (numbered and len(volts) == len(amps)):
        volts, amps = bare_volts, bare_amps
    if len(volts) == 1:
        if len(amps) > 1 and not all(labels[n].tag for n in amps):
            return []
        return [Pair(volts[0], n, labels[n].tag if len(amps) > 1 else "") for n in amps]
    by_tag = {fold(labels[n].tag): n for n in amps}
    matched = [Pair(n, by_tag[tag], labels[n].tag) for n in volts if (tag := fold(labels[n].tag)) in by_tag]
    if len(by_tag) == len(amps) and len({pair.current for pair in matched}) == len(matched) == len(amps):
        return matched
    if len(volts) != len(amps):
        return []
    pairs = [Pair(v, i, labels[v].tag) for v, i in zip(volts, amps, strict=True)]
    if not any(pair.tag for pair in pairs) and len({fold(labels[n].text) for n in volts}) == len(volts):
        # Forward and reverse are one module's; raw beside plain is the same sweep before calibration.
        return [pair for pair in pairs if "raw" not in fold(labels[pair.voltage].text)] or pairs
    return [replace(pair, tag=pair.tag or str(n)) for n, pair in enumerate(pairs, 1)]


def labels_of(cells: Sequence[str]) -> list[Label]:
    return [label(cell) for cell in cells]
