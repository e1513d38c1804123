"""Walks down a sheet through its tables of points and whatever stands between them."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

from pvportal.readers.cells.labels import label
from pvportal.readers.cells.numbers import quantity
from pvportal.readers.cells.vocabulary import is_total
from pvportal.readers.drafts import Found
from pvportal.readers.facts import Facts, facts_of, is_row_of_labels, pairs_in
from pvportal.readers.files.separators import SPACES
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.tables.blocks import Block
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.faults import Faults, not_a_number
from pvportal.readers.tables.feed import Feed
from pvportal.readers.tables.headings import heads_points, points_under
from pvportal.readers.tables.lone_table import lone_table
from pvportal.readers.tables.units_above import with_earlier_units

Preamble = Callable[[Sheet, list[Row]], Facts]
_MOST_ROWS_BETWEEN = 1000


def stated_in(sheet: Sheet, rows: list[Row]) -> Facts:
    """Return the facts in the rows above a table."""
    if sheet.separator == SPACES:
        rows = [
            Row(row.line, [text]) if ": " in (text := " ".join(row.cells)) or "= " in text else row
            for row in rows
        ]
    return facts_of(pairs_in(rows), sheet.mark)


class _TableWalker:
    def __init__(self, sheet: Sheet, table: Table, stated: Facts, preamble: Preamble) -> None:
        self._sheet, self._preamble = sheet, preamble
        self._faults = Faults(sheet.file)
        self._feed = Feed(sheet, table.start)
        self._block = Block(sheet, table, stated, self._faults)
        self._between: deque[Row] = deque()
        self._stacked = False

    def run(self) -> Iterator[Found]:
        block = None
        while block is not self._block:
            block = self._block
            for found in block.scanner.scan(self._feed):
                if isinstance(found, Row):
                    yield from self._take_other_row(found)
                else:
                    yield from self._resume()
                    yield from self._block.add(found)
                if block is not self._block:
                    break
        below = list(self._between)
        if below and not self._stacked and (footer := self._preamble(self._sheet, below)):
            self._block.facts = self._block.facts.over(footer)
        self._leave_out([row for row in below if not self._preamble(self._sheet, [row])], quietly=True)
        yield from self._block.finish()
        yield from self._faults.notices()

    def _hold(self, row: Row) -> None:
        self._between.append(row)
        if len(self._between) > _MOST_ROWS_BETWEEN:
            self._leave_out([self._between.popleft()])

    def _take_other_row(self, row: Row | None) -> Iterator[Found]:
        """Take a row that is no point. Under another kind of heading, numbers are no points either."""
        other_table = False
        while row:
            if len(row.cells) > 1 and row.count_numbers() < 2 and heads_points(row):
                yield from self._begin(row)
                return
            self._hold(row)
            other_table |= is_row_of_labels(row)
            row = self._feed.row() if other_table else None

    def _begin(self, heading: Row) -> Iterator[Found]:
        table = points_under(self._sheet, heading, list(self._between), self._feed.peek(12))
        table.labels = with_earlier_units(table.labels, self._block.table.labels)
        if table.start > heading.line:
            self._feed.row()
        self._between.clear()
        # Rows of numbers here are the last sweep's damaged points, or another table.
        self._leave_out(
            [
                row
                for row in table.preamble
                if row.cells and quantity(row.filled[0]) and row.count_numbers() == len(row.filled)
            ]
        )
        facts = self._preamble(self._sheet, table.preamble)
        # A heading that is merely repeated, as on each page of a printout, begins nothing.
        if facts or table.labels != self._block.table.labels or table.pairs != self._block.table.pairs:
            yield from self._next_block(table, facts)

    def _resume(self) -> Iterator[Found]:
        """Deal with the rows between two runs of points that have no new heading between them."""
        if not self._between:
            return
        rows = list(self._between)
        self._between.clear()
        facts = self._preamble(self._sheet, rows)
        if facts and all(row.count_numbers() < 2 for row in rows):
            yield from self._next_block(replace(self._block.table, start=rows[-1].line), facts)
        else:
            self._leave_out(rows)

    def _next_block(self, table: Table, facts: Facts) -> Iterator[Found]:
        yield from self._block.finish()
        self._block = Block(self._sheet, table, facts.over(self._block.facts.carried_over()), self._faults)
        self._stacked = True

    def _leave_out(self, rows: list[Row], quietly: bool = False) -> None:
        """Name rows as left out; `quietly` passes over closing words, which hold no numbers."""
        pair = self._block.table.pairs[0]
        for row in rows:
            cells = {"voltage": row.cell(pair.voltage), "current": row.cell(pair.current)}
            unread = [(cell, role) for role, cell in cells.items() if quantity(cell) is None]
            if any(map(is_total, row.cells)):
                self._faults.add(row.line, "it is a total")
            elif row.line == self._feed.unfinished_line and any(map(str.isdigit, "".join(row.cells))):
                self._faults.add(row.line, "the file seems cut off here, and its last sweep with it")
            elif not unread:
                self._faults.add(row.line, "it does not fit the table's columns")
            elif len(unread) == 1 and not label(row.filled[0]).plain:
                self._faults.add(row.line, not_a_number(*unread[0]))
            elif not quietly:
                self._faults.add(row.line, "it is not a point")


def read_table(sheet: Sheet, table: Table, preamble: Preamble = stated_in) -> Iterator[Found]:
    """Yield the sweeps of `table` and of any tables below it. `preamble` reads the rows above each."""
    stated = preamble(sheet, table.preamble)
    drafts = lone_table(sheet, table, stated)
    return iter(drafts) if drafts else _TableWalker(sheet, table, stated, preamble).run()
