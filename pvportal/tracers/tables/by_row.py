"""What tables with a row a sweep share."""

from collections.abc import Callable, Iterator

import numpy as np

from pvportal.tracers.cells.labels import Label
from pvportal.tracers.cells.vocabulary import is_total
from pvportal.tracers.drafts import Draft, Found
from pvportal.tracers.facts import Facts
from pvportal.tracers.files.sheets import Row, Sheet
from pvportal.tracers.records import Problem, ReadError
from pvportal.tracers.tables.columns import Table, fact_columns, unexplained_names
from pvportal.tracers.tables.faults import Faults
from pvportal.tracers.tables.walking import stated_in

Points = tuple[list[float | None], list[float | None]]


def rows_with_facts(
    sheet: Sheet, table: Table, points: set[int], faults: Faults
) -> Iterator[tuple[Row, Facts]]:
    """Each row, and what its columns other than `points` say."""
    columns = {n: what for n, what in fact_columns(sheet, table, points).items() if what.role != "sweep"}
    above = stated_in(sheet, table.preamble)
    heading = next(sheet.head_rows(table.start - 1), None) if table.start else None
    repeated = ([each.text for each in table.labels], heading and heading.cells)
    for row in sheet.rows(table.start):
        if row.cells in repeated:
            continue
        if is_total(row.filled[0]):
            faults.add(row.line, "it is a total")
            continue
        facts = Facts()
        for index, what in columns.items():
            facts.add(what, row.cell(index), sheet.mark)
        yield row, facts.over(above)


def read_by_row(
    sheet: Sheet, table: Table, columns: set[int], units: tuple[str, str], points: Callable[[Row], Points]
) -> Iterator[Found]:
    """`points` reads a row's voltages and currents from `columns`, or raises ReadError."""
    faults = Faults(sheet.file)
    doubt = unexplained_names(
        sheet, table, fact_columns(sheet, table, columns) | dict.fromkeys(columns, Label(""))
    )
    for row, facts in rows_with_facts(sheet, table, columns, faults):
        try:
            if any(row.cells[len(table.labels) :]) and sheet.separator == ",":
                raise ReadError("the row has more cells than the heading")
            voltage, current = (np.array(each, dtype=float) for each in points(row))
        except ReadError as error:
            yield Problem(sheet.file, row.line, str(error))
            continue
        if len(voltage):
            yield Draft(row.line, table.layout, voltage, current, facts, units, unnamed=doubt is not None)
        else:
            faults.add(row.line, "it has no points")
    yield from faults.notices()
    if doubt:
        yield doubt
