"""Reports the rows and values that were left out."""

from collections.abc import Iterator

from pvportal.readers.records import Notice

_LISTED = 5


class Faults:
    def __init__(self, file: str) -> None:
        self._file = file
        self._first: list[tuple[int, str]] = []
        self._count = 0

    def add(self, line: int, why: str) -> None:
        self._count += 1
        if len(self._first) < _LISTED:
            self._first.append((line, why))

    def notices(self) -> Iterator[Notice]:
        if self._count:
            listed = "; ".join(f"line {line}: {why}" for line, why in sorted(self._first))
            more = f"; and {self._count - _LISTED:,} more" if self._count > _LISTED else ""
            yield Notice(self._file, f"left out, at {listed}{more}")


def not_a_number(cell: str, role: str) -> str:
    # A longer text may be a note of any kind, which is not ours to show.
    shown = f" “{cell}”" if len(cell) <= 20 else ""
    return f"the {role}{shown} is not a number" if cell else f"the {role} is missing"
