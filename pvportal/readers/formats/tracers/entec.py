"""Entec: measured and STC points, with labels and their values in alternate lines to the right."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.drafts import Draft, Found
from pvportal.readers.facts import facts_of, is_fact
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.tables.headings import find_points
from pvportal.readers.tables.walking import read_table, stated_in

NAME = "entec"
_ROWS_WITH_LABELS = 60
_POINTS = ("voltage", "current", "power")


def bid(sheet: Sheet) -> Bid:
    if not (table := find_points(sheet)):
        return Bid.NONE
    if not any(each.derived and "stc" in fold(each.text) for each in table.labels):
        return Bid.NONE
    # In a plain table, labels do not come among the rows.
    cells = {cell for row in table.sample[:_ROWS_WITH_LABELS] for cell in row.cells if cell[:1].isalpha()}
    return (
        Bid.INSTRUMENT if len({label(cell).role for cell in cells if is_fact(label(cell))}) > 1 else Bid.NONE
    )


def read(sheet: Sheet) -> Iterator[Found]:
    if not (table := find_points(sheet)):
        return
    rows = [Row(table.start, [each.text for each in table.labels]), *table.sample[:_ROWS_WITH_LABELS]]
    pairs = [pair for above, below in pairwise(rows) for pair in zip(above.cells, below.cells, strict=False)]
    facts = facts_of(pairs, sheet.mark)
    labels = [each if each.role in _POINTS else Label("", derived=True) for each in table.labels]
    labels += [Label("", derived=True)] * (max(len(row.cells) for row in rows) - len(labels))
    for found in read_table(
        sheet, replace(table, labels=labels), lambda *above: facts.over(stated_in(*above))
    ):
        if isinstance(found, Draft):
            found.layout, found.date_order, found.strict = NAME, "dmy", True
        yield found
