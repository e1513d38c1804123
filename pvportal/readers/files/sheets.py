"""A text file, or one sheet of a workbook, as numbered rows of cells."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import blake2s
from itertools import islice
from typing import IO, Any

from pvportal.readers.cells.numbers import COMMA, POINT, decimal_mark, number
from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.files.decoding import pieces
from pvportal.readers.files.lines import Lines
from pvportal.readers.files.separators import separator_of, split
from pvportal.readers.records import Notice, Question, ReadError, ReadOptions

_HEAD_LINES = 3000
_ROWS_OF_DATA_IN_TOP = 12


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]
    _numbers: int | None = field(default=None, compare=False, repr=False)

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells)) if "" in self.cells else self.cells

    def count_numbers(self) -> int:
        if self._numbers is None:
            self._numbers = len(self.cells) - list(map(number, self.cells)).count(None)
        return self._numbers


def layout_of(cells: list[str]) -> str:
    """Tables with the same headings share a layout."""
    text = "\t".join(map(fold, filter(None, cells)))
    return "table:" + blake2s(text.encode(errors="replace"), digest_size=8).hexdigest()


@dataclass
class Sheet:
    """`file` is the name in the upload, and `name` that of a workbook's sheet.

    `book` has all the sheets of the file. `beside` gives the text of a small file in the same folder.
    `doubt` is what there is to say of its encoding. `in_bulk` says that the upload is worth compiled code.
    """

    file: str
    open: Callable[[], IO[bytes]]
    encoding: str
    options: ReadOptions
    beside: Callable[[str], str | None]
    name: str = ""
    book: list["Sheet"] = field(default_factory=list, repr=False)
    doubt: Notice | None = None
    in_bulk: bool = False
    # What one reader's bid has worked out, for the others to use.
    found: dict[str, Any] = field(default_factory=dict, repr=False)
    _split: dict[int, Row] = field(default_factory=dict, repr=False)

    def _read(self) -> Generator[tuple[int, Lines], None, None]:
        with self.open() as stream:
            yield from pieces(stream, self.encoding)

    @cached_property
    def _start(self) -> list[tuple[int, Lines]]:
        with closing(self._read()) as reading:
            return list(islice(reading, 3))

    def pieces(self) -> Iterator[tuple[int, Lines]]:
        """The lines, from the start, however often it is called. A small file is read only once."""
        yield from self._start
        if len(self._start) == 3:
            yield from islice(self._read(), 3, None)

    @cached_property
    def head(self) -> list[str]:
        """The first lines, from which the kind of file is judged."""
        head: list[str] = []
        for _, lines in self._start:
            head += lines.part(0, _HEAD_LINES - len(head))
        return head

    def short_and_whole(self) -> Lines | None:
        """All the lines, if they fit in the head and the last has its line end."""
        lines = self._start[0][1]
        whole = len(self._start) == 1 and len(lines) <= _HEAD_LINES and not self.head[-1]
        return lines.part(0, len(lines) - 1) if whole else None

    @cached_property
    def separator(self) -> str:
        return "\t" if self.name else separator_of(self.head)

    @cached_property
    def mark(self) -> str:
        """The decimal mark. Raises ReadError, with a question, if the numbers do not show it."""
        lines = self.head[:: len(self.head) // 300 + 1]
        if self.separator == "," and '"' not in "".join(lines):
            return POINT
        text = "\n".join(line[:4000] for line in lines)
        if "," not in text or (self.separator == "," and '"' not in text):
            return POINT
        cells = (cell[:200] for line in lines for cell in split(line, self.separator)[:40])
        if mark := decimal_mark("\t".join(cells)):
            return mark
        layout = layout_of(self.top[0].cells if self.top and not self.top[0].count_numbers() else [])
        if mark := {"comma": COMMA, "point": POINT}.get(self.options.answer(layout, "decimal_mark")):
            return mark
        choices = (("comma", "1,234 is a little over one"), ("point", "1,234 is over a thousand"))
        raise ReadError(
            "every comma in its numbers could be a decimal mark or a thousands separator",
            question=Question(layout, "decimal_mark", "What is the decimal mark?", choices),
        )

    def rows(self, after: int = 0) -> Iterator[Row]:
        """Every row that is not blank, below line `after`."""
        for first, lines in self.pieces():
            for line, text in enumerate(lines, first):
                if line > after and text and any(cells := split(text, self.separator)):
                    yield Row(line, cells)

    def head_rows(self, after: int = 0) -> Iterator[Row]:
        head, separator, known = self.head, self.separator, self._split
        for line in range(after + 1, len(head) + 1):
            if (row := known.get(line)) is None:
                row = known[line] = Row(line, split(head[line - 1], separator))
            if any(row.cells):
                yield row

    @cached_property
    def top(self) -> list[Row]:
        """The rows down to the first few of data: where titles, settings and headings are."""
        rows, streak = [], 0
        for row in islice(self.head_rows(), 400):
            rows.append(row)
            streak = streak + 1 if len(row.cells) > 40 or row.count_numbers() > 1 else 0
            if streak == _ROWS_OF_DATA_IN_TOP:
                break
        return rows
