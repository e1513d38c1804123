"""Hands out a sheet's lines in pieces of changing size."""

from pvportal.readers.files.lines import Lines
from pvportal.readers.files.separators import split
from pvportal.readers.files.sheets import Row, Sheet

# Pieces this short are read a cell at a time.
FEW_LINES = 6


class Feed:
    """A sheet's lines below `after`, with room to put some back."""

    def __init__(self, sheet: Sheet, after: int) -> None:
        self._pieces = sheet.pieces()
        self._after = after
        self._next = next(self._pieces, None)
        self._waiting: list[tuple[int, Lines]] = []
        self._separator = sheet.separator
        self.unfinished_line = 0

    def take(self) -> tuple[int, Lines] | None:
        while not self._waiting and self._next:
            (first, lines), self._next = self._next, next(self._pieces, None)
            if self._next is None and lines.line(len(lines) - 1):
                self.unfinished_line = first + len(lines) - 1
            skipped = max(0, self._after + 1 - first)
            # Totals and cut-off rows come last, and get the closer look that few lines get.
            last = max(skipped, len(lines) - FEW_LINES) if self._next is None else len(lines)
            self.put_back(first + last, lines.part(last))
            self.put_back(first + skipped, lines.part(skipped, last))
        return self._waiting.pop() if self._waiting else None

    def put_back(self, first: int, lines: Lines) -> None:
        if lines:
            self._waiting.append((first, lines))

    def put_back_in_parts(self, first: int, lines: Lines) -> None:
        size = max(FEW_LINES, -(-len(lines) // 12))
        for start in reversed(range(0, len(lines), size)):
            self.put_back(first + start, lines.part(start, start + size))

    def row(self) -> Row | None:
        """Return the next row that is not blank."""
        while piece := self.take():
            first, lines = piece
            if len(lines) > 50:
                self.put_back_in_parts(first, lines)
                continue
            self.put_back(first + 1, lines.part(1))
            if any(cells := split(lines.line(0), self._separator)):
                return Row(first, cells)
        return None

    def peek(self, count: int) -> list[Row]:
        taken: list[tuple[int, Lines]] = []
        rows: list[Row] = []
        while len(rows) < count and len(taken) < 200 and (piece := self.take()):
            taken.append(piece)
            for line, text in enumerate(piece[1].part(0, 4 * count), piece[0]):
                if len(rows) < count and any(cells := split(text, self._separator)):
                    rows.append(Row(line, cells))
        self._waiting += reversed(taken)
        return rows
