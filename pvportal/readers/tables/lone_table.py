"""The file of a visit: one small table of plain points, which needs none of the care of a walk."""

from itertools import pairwise

from pvportal.readers.cells.units import to_standard
from pvportal.readers.drafts import Draft
from pvportal.readers.facts import Facts
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.tables.column_kinds import NUMBER
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.fact_columns import fact_columns
from pvportal.readers.tables.identity_columns import identity_columns
from pvportal.readers.tables.plain import plain_rows
from pvportal.readers.tables.restarts import restarts


def lone_table(sheet: Sheet, table: Table, stated: Facts) -> list[Draft] | None:
    """None unless each line down to the file's end is a point, and says nothing else."""
    if not sheet.in_bulk or len(table.pairs) != 1 or (lines := sheet.short_and_whole()) is None:
        return None
    pair, lines = table.pairs[0], lines.part(table.start)
    volts, amps = table.labels[pair.voltage], table.labels[pair.current]
    if (volts.role, amps.role) != ("voltage", "current") or not lines:
        return None
    rows = plain_rows(sheet, lines, [NUMBER] * len(table.labels))
    points = {pair.voltage, pair.current}
    if rows is None or fact_columns(sheet, table, points) or identity_columns(table, points):
        return None
    voltage = to_standard(rows[0][pair.voltage], "voltage", volts.unit)
    current = to_standard(rows[0][pair.current], "current", amps.unit)
    return [
        Draft(
            table.start + 1 + start,
            table.layout,
            voltage[start:end],
            current[start:end],
            Facts().over(stated),
            (volts.unit, amps.unit),
            pair.tag,
        )
        for start, end in pairwise([0, *restarts(voltage, current), len(voltage)])
    ]
