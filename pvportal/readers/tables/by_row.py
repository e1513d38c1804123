"""Reads the rows of any table with a row a sweep."""

from collections.abc import Callable, Iterator

import numpy as np

from fitting.records import Array
from pvportal.readers.cells.numbers import is_missing
from pvportal.readers.cells.sensors import SENSORS
from pvportal.readers.cells.vocabulary import is_not_as_measured, is_total
from pvportal.readers.drafts import Draft, Found
from pvportal.readers.facts import Facts
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.records import Problem, ReadError
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.fact_columns import doubt_about_names, fact_columns, may_name_modules
from pvportal.readers.tables.faults import Faults, not_a_number
from pvportal.readers.tables.identity_columns import identity_columns
from pvportal.readers.tables.walking import stated_in

Values = list[float | None] | Array
Points = tuple[Values, Values]


def rows_with_facts(
    sheet: Sheet, table: Table, points: set[int], faults: Faults
) -> Iterator[tuple[Row, Facts]]:
    """Yield each row, with what its columns other than `points` say."""
    columns = fact_columns(sheet, table, points)
    kinds = [index for index, what in columns.items() if what.role == "sweep"]
    identity = identity_columns(table, points)
    above = stated_in(sheet, table.preamble)
    heading = next(sheet.head_rows(table.start - 1), None) if table.start else None
    repeated = ([each.text for each in table.labels], heading and heading.cells)
    for row in sheet.rows(table.start):
        if row.cells in repeated:
            continue
        if is_total(row.filled[0]):
            faults.add(row.line, "it is a total")
            continue
        if kind := next(filter(is_not_as_measured, map(row.cell, kinds)), ""):
            faults.add(row.line, f"the sweep is marked “{kind}”")
            continue
        facts = Facts(identity={heading: row.cell(index) for index, heading in identity.items()})
        for index, what in columns.items():
            facts.add(what, cell := row.cell(index), sheet.mark)
            if what.role in SENSORS and what not in facts.sensors and not is_missing(cell):
                faults.add(row.line, not_a_number(cell, what.role))
        yield row, facts.over(above)


def read_by_row(
    sheet: Sheet, table: Table, columns: set[int], units: tuple[str, str], points: Callable[[Row], Points]
) -> Iterator[Found]:
    """Yield a draft for each row.

    `points` reads its voltages and currents from `columns`, or raises ReadError.

    `columns` may name the one after the last heading, for points that run on from there.
    """
    faults = Faults(sheet.file)
    unknown = set(may_name_modules(sheet, table, fact_columns(sheet, table, columns))) - columns
    doubt = doubt_about_names(sheet, table, [n for n in sorted(unknown) if len(set(table.cells(n))) > 1])
    for row, facts in rows_with_facts(sheet, table, columns, faults):
        try:
            if (
                len(table.labels) not in columns
                and any(row.cells[len(table.labels) :])
                and sheet.separator == ","
            ):
                raise ReadError("the row has more cells than the heading")
            voltage, current = (np.asarray(each, dtype=float) for each in points(row))
        except ReadError as error:
            yield Problem(sheet.file, row.line, str(error))
            continue
        if unread := np.count_nonzero(np.isnan(voltage + current)):
            faults.add(
                row.line,
                "a point that is not a number" if unread == 1 else f"{unread} points that are not numbers",
            )
        if len(voltage):
            yield Draft(row.line, table.layout, voltage, current, facts, units, unnamed=doubt is not None)
        else:
            faults.add(row.line, "it has no points")
    yield from faults.notices()
    if doubt:
        yield doubt
