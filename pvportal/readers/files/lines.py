"""Lines of text, kept as one block: making a string of each would cost as much as reading its numbers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(slots=True, eq=False)
class Lines:
    """Line n is `data[bounds[n]:bounds[n + 1]]`, in UTF-8 and with its line end."""

    data: bytes
    bounds: NDArray[np.int64]

    @classmethod
    def of(cls, text: str) -> "Lines":
        """The same lines as `text.split("\\n")`."""
        data = b"".join((b"\n", text.encode(), b"\n"))
        return cls(data, (np.frombuffer(data, np.uint8) == ord("\n")).nonzero()[0] + 1)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __iter__(self) -> Iterator[str]:
        return iter(self.text().split("\n") if self else ())

    def text(self) -> str:
        return self.data[self.bounds[0] : self.bounds[-1] - 1].decode()

    def part(self, start: int, stop: int | None = None) -> "Lines":
        return Lines(self.data, self.bounds[min(start, len(self)) : None if stop is None else stop + 1])

    def line(self, index: int) -> str:
        return self.data[self.bounds[index] : self.bounds[index + 1] - 1].decode()

    def some(self, indices: NDArray[np.int64]) -> list[str]:
        ends = zip(self.bounds[indices].tolist(), self.bounds[indices + 1].tolist(), strict=True)
        return [self.data[start : stop - 1].decode() for start, stop in ends]
