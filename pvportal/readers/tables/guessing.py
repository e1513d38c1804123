"""Finds the voltage and the current in a table whose headings do not name them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from fitting.records import Array
from pvportal.readers.cells.labels import Label, as_role, label
from pvportal.readers.cells.numbers import number
from pvportal.readers.cells.vocabulary import is_total
from pvportal.readers.facts import LEVELS, facts_of, pairs_in
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.records import Question, ReadError
from pvportal.readers.tables.columns import Pair, Table, labels_of, measured
from pvportal.readers.tables.headings import SAMPLE_ROWS, is_row_of_units, table_under
from pvportal.readers.tables.units_above import with_units_above

_MOST_CHOICES = 60
_FEW_COLUMNS = 3


def _first_of_data(rows: list[Row]) -> int | None:
    """Find where three rows with two numbers or more begin."""
    numeric = [row.count_numbers() > 1 for row in rows]
    return next((n for n in range(len(rows) - 2) if all(numeric[n : n + 3])), None)


def find_numbers(sheet: Sheet) -> Table | None:
    """Return the first table of numbers, whatever its heading."""
    first = _first_of_data(sheet.top)
    if first is None:
        return None
    above, row = sheet.top[:first], sheet.top[first]
    if len(above) > 1 and len(above[-2].filled) == len(row.filled) and not above[-2].count_numbers():
        heading = above[-2]
        if is_row_of_units(above[-1], labels_of(heading.cells)):
            return table_under(sheet, heading, above[:-2], sheet.head_rows(heading.line))
    if (
        above
        and above[-1].line == row.line - 1
        and not above[-1].count_numbers()
        and len(above[-1].filled) > 1
    ):
        stated = len(above[-1].filled) == 2 and facts_of(pairs_in(above[-1:]), sheet.mark)
        if len(row.filled) - 1 <= len(above[-1].filled) <= len(row.cells) and not stated:
            return table_under(sheet, above[-1], above[:-1], sheet.head_rows(above[-1].line))
    sample = list(sheet.head_rows(row.line - 1))[:SAMPLE_ROWS]
    # With no heading to tell layouts apart, the size of the numbers keeps an answer from straying.
    sizes = "".join(
        "L" if np.abs(_values(sheet, sample, n)).max() > 100 else "s" for n in range(len(row.cells))[:8]
    )
    return Table(
        [Label("")] * len(row.cells), f"columns:{len(row.cells)}:{sizes}", row.line - 1, sample, above
    )


def _values(sheet: Sheet, rows: Sequence[Row], index: int) -> Array:
    return np.clip([number(row.cell(index), sheet.mark) or 0.0 for row in rows], -1e100, 1e100)


def flatter(first: Array, second: Array) -> float:
    """Return a positive number if `second` is the current, which at the knee is nearer its maximum."""
    if (
        min(first.max(), second.max()) <= 0
        or first.min() > 0.3 * first.max()
        or second.min() > 0.3 * second.max()
    ):
        return 0.0
    knee = np.argmax(first * second)
    difference = float(second[knee] / second.max() - first[knee] / first.max())
    return difference if abs(difference) > 0.03 else 0.0


def _by_shape(sheet: Sheet, table: Table, columns: list[int]) -> Pair | None:
    if any(each.text for each in table.labels) or len(columns) not in (2, 3):
        return None
    first, second, *power = (np.abs(_values(sheet, table.sample, n)) for n in columns)
    if power:
        error = np.median(np.abs(first * second - power[0]))
        if error > 0.02 * power[0].max():
            return None
    shape, larger_first = flatter(first, second), first.max() > second.max()
    if shape > 0 or (larger_first and shape == 0):
        return Pair(columns[0], columns[1])
    return Pair(columns[1], columns[0]) if shape < 0 and not larger_first else None


def _question(table: Table, columns: list[int]) -> Question:
    pairs = list(permutations(columns[:200], 2))
    # A heading such as "a" may only look like a unit, so headings narrow the choice only where they must.
    if len(columns) > _FEW_COLUMNS:
        volts = [n for n in measured(table.labels, "voltage") if n in columns] or columns
        amps = [n for n in measured(table.labels, "current") if n in columns] or columns
        pairs = [(v, i) for v, i in pairs if v in volts and i in amps]
    text = "Which columns hold the measured voltage and current?"
    if not 0 < len(pairs) <= _MOST_CHOICES:
        return Question(table.layout, "columns", f"{text} Give their headings or numbers, as in 3,4.")
    choices = (
        (f"{v + 1},{i + 1}", f"Voltage: {table.title(v)}; current: {table.title(i)}") for v, i in pairs
    )
    return Question(table.layout, "columns", text, tuple(choices))


def _with_pairs(table: Table, pairs: list[Pair]) -> Table:
    labels = list(table.labels)
    for pair in pairs:
        for index, role in ((pair.voltage, "voltage"), (pair.current, "current")):
            labels[index] = as_role(table.labels[index], role)
    return replace(table, labels=with_units_above(labels, table.preamble), pairs=pairs)


def answered(sheet: Sheet, table: Table, general: bool) -> Table | None:
    """Return the table with the columns that were answered, if any: 3,4 or, for two sweeps, 3,4;5,6."""
    if not (names := sheet.options.answer(table.layout, "columns", general)):
        return None
    pairs = []
    for both in names.split(";") if names.count(",") > names.count(";") else [names]:
        voltage, current = map(table.column_named, both.partition(",")[::2])
        if voltage == current:
            raise ReadError(f"the answer “{names}” names one column twice")
        pairs.append(Pair(voltage, current))
    if len(pairs) > 1:
        tags = [table.labels[pair.current].tag or table.labels[pair.current].text for pair in pairs]
        if not all(tags) or len(set(tags)) < len(tags):
            tags = [str(n + 1) for n in range(len(tags))]
        pairs = [replace(pair, tag=tag) for pair, tag in zip(pairs, tags, strict=True)]
    return _with_pairs(table, pairs)


def _falls_like_a_current(voltage: Array, values: Array) -> bool:
    """Tell whether a column falls from near its highest, at short circuit, to less than half of that."""
    ordered = values[np.argsort(np.abs(voltage))]
    start = np.median(ordered[: max(1, len(ordered) // 10)])
    ordered = ordered * np.sign(start)
    return bool(
        abs(start) > 0.8 * ordered.max() > 0 and ordered[len(ordered) // 3 :].min() < 0.5 * abs(start)
    )


def _named_currents(sheet: Sheet, table: Table, columns: list[int]) -> Table | None:
    """Find one voltage column beside several that are headed by a name alone, and fall as currents do."""
    volts = measured(table.labels, "voltage")
    named = [
        n
        for n in columns
        if table.labels[n].text
        and table.labels[n].role in ("", "serial", "sweep", "sample", *LEVELS)
        and not table.labels[n].plain
        and not is_total(table.labels[n].text)
        and not label(f"I {table.labels[n].text}").derived
    ]
    if len(volts) != 1 or measured(table.labels, "current") or len(named) < 2:
        return None
    if len({table.labels[n].text for n in named}) < len(named):
        return None
    rows = list(sheet.head_rows(table.start))
    voltage = _values(sheet, rows, volts[0])
    if not all(_falls_like_a_current(voltage, _values(sheet, rows, n)) for n in named):
        return None
    return _with_pairs(table, [Pair(volts[0], n, table.labels[n].text) for n in named])


def with_columns(sheet: Sheet, table: Table, columns: list[int] | None = None) -> Table:
    """Choose the voltage and current among `columns`, by an answer or the numbers, or raise ReadError."""
    if columns is None:
        rows = table.sample[:20]
        counts = [sum(number(row.cell(n)) is not None for row in rows) for n in range(len(table.labels))]
        columns = [index for index, count in enumerate(counts) if 2 * count > len(rows)]
    try:
        if given := answered(sheet, table, general=True):
            return given
    except ReadError as error:
        raise ReadError(str(error), error.line, _question(table, columns)) from None
    if pair := _by_shape(sheet, table, columns):
        return _with_pairs(table, [pair])
    if named := _named_currents(sheet, table, columns):
        return named
    missing = [role for role in ("voltage", "current") if not measured(table.labels, role)]
    cause = "it is not clear which columns hold the voltage and the current"
    if missing and any(each.text for each in table.labels):
        cause = f"no heading names a measured {' or '.join(missing)}"
    raise ReadError(cause, table.start or 1, _question(table, columns) if len(columns) > 1 else None)
