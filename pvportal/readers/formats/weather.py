"""A weather station's log: a row a time, with the irradiance or the module's temperature."""

from collections.abc import Iterator

from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.sensors import SENSORS
from pvportal.readers.drafts import Found, Reading
from pvportal.readers.facts import KEY_POINTS
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import Question, ReadError
from pvportal.readers.tables.by_row import rows_with_facts
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.fact_columns import fact_columns
from pvportal.readers.tables.faults import Faults
from pvportal.readers.tables.headings import find_table

NAME = "weather"


def _suits(labels: list[Label]) -> bool:
    roles = {each.role for each in labels}
    sensor = any(each.role in SENSORS or each.text.lower().startswith("ghi") for each in labels)
    return sensor and not roles & set(KEY_POINTS)


def _find(sheet: Sheet) -> Table | None:
    if (table := find_table(sheet, _suits)) is None:
        return None
    table.sample = table.sample[:24]
    times = [n for n, what in fact_columns(sheet, table, set()).items() if what.role in ("date", "time")]
    distinct = {tuple(row.cell(n) for n in times) for row in table.sample}
    # Times that repeat are those of sweeps whose other headings are unknown.
    return table if times and 2 * len(distinct) > len(table.sample) else None


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if _find(sheet) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    if (table := _find(sheet)) is None:
        return
    columns = fact_columns(sheet, table, set())
    if not any(what.role in SENSORS for what in columns.values()):
        choices = tuple(
            (str(n + 1), each.text) for n, each in enumerate(table.labels) if each.text and n not in columns
        )
        text = "Which column holds the irradiance in the plane of the modules?"
        cause = (
            "this weather file has neither the irradiance in the plane of the modules nor their temperature"
        )
        raise ReadError(cause, table.start, Question(table.layout, "irradiance_column", text, choices))
    faults = Faults(sheet.file)
    for row, facts in rows_with_facts(sheet, table, set(), faults):
        if not facts.stamp.days or facts.stamp.fault or facts.stamp.never_set or facts.stamp.clock is None:
            faults.add(row.line, "it has no readable date and time of day")
        elif not facts.sensors:
            faults.add(row.line, "it has no reading")
        else:
            yield Reading(row.line, table.layout, facts)
    yield from faults.notices()
