"""Finds the tables of impedance in a sheet, and parts their rows into spectra."""

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from pvportal.readers.cells.labels import label
from pvportal.readers.cells.numbers import number, quantity
from pvportal.readers.cells.stamps import Stamp, is_stamp
from pvportal.readers.cells.vocabulary import is_total
from pvportal.readers.drafts import Found, SpectrumDraft
from pvportal.readers.facts import NAMES, TIMES, Facts
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.spectra.columns import column, scale_of
from pvportal.readers.formats.spectra.headings import DC, Heading, heading_of, stated_above
from pvportal.readers.records import Notice, Problem, ReadError
from pvportal.readers.tables.faults import Faults, not_a_number

MOST_POINTS = 10_000
_MOST_ROWS_ABOVE = 400
_LEAST_POINTS = 3
# So many frequencies in a row that rise, or fall, are a scan and no accident of an unsorted table.
_ROWS_OF_A_SCAN = 8

Stated = Callable[[Sheet, list[Row]], Facts]


def _later(start: Stamp, seconds: float) -> Stamp:
    if start.clock is None or not start.days or not 0 <= seconds < 1e8:
        return start
    moments = {
        order: datetime.combine(day, start.clock) + timedelta(seconds=int(seconds))
        for order, day in start.days.items()
    }
    days = {order: moment.date() for order, moment in moments.items()}
    return replace(start, days=days, clock=next(iter(moments.values())).time())


class _Table:
    """Collects the rows under one heading."""

    def __init__(
        self, sheet: Sheet, heading: Heading, stated: Facts, date_order: str, faults: Faults
    ) -> None:
        if heading.repeated:
            raise ReadError("spectra side by side cannot be read: put them below each other")
        self.sheet, self.heading, self.stated = sheet, heading, stated
        self.date_order, self.faults = date_order, faults
        self.rows: list[Row] = []
        self.frequency: list[float] = []
        self.impedance: list[complex] = []
        self.directions: set[bool] = set()
        self.left_out = 0

    def _value(self, row: Row, role: str) -> float | None:
        index, each = self.heading.columns[role]
        if (value := number(row.cell(index), self.sheet.mark)) is not None:
            return value * each.scale()
        # A unit in the cell overrules the heading's.
        found = quantity(row.cell(index), self.sheet.mark)
        scale = scale_of(role, found[1]) if found else None
        return found[0] * scale * each.sign if found and scale else None

    def _cells(self, row: Row, roles: Sequence[str]) -> list[str]:
        cells = [row.cell(index) for index, what in self.heading.facts if what.role in roles]
        return [cell for cell in cells if number(cell) is None or roles is NAMES or len(cell) > 9]

    def _starts_another(self, row: Row, frequency: float) -> bool:
        first, last = self.rows[0], self.rows[-1]
        pairs = zip(self._cells(row, NAMES), self._cells(first, NAMES), strict=True)
        if any(name and name != earlier for name, earlier in pairs):
            return True
        if "cycle" in self.heading.columns:
            index = self.heading.columns["cycle"][0]
            if row.cell(index) not in ("", first.cell(index)):
                return True
        start, end = self.frequency[0], self.frequency[-1]
        scan = len(self.directions) == 1
        if scan and (frequency - end) * (end - start) >= 0:
            return False
        then, now = self._cells(first, TIMES), self._cells(row, TIMES)
        if len(self.rows) > 1 and any(now) and now != then == self._cells(last, TIMES):
            return True
        back_at_the_start = abs(math.log(frequency / start)) < abs(math.log(frequency / end))
        return scan and len(self.rows) >= _ROWS_OF_A_SCAN and back_at_the_start

    def add(self, row: Row) -> Iterator[Found]:
        assert self.heading.form
        if is_total(row.filled[0]):
            return
        if max(n for n, cell in enumerate(row.cells, 1) if cell) not in self.heading.widths:
            self.faults.add(row.line, "the row's cells do not match the heading's")
            self.left_out += 1
            return
        roles = ("frequency", *self.heading.form)
        frequency, first, second = values = [self._value(row, role) for role in roles]
        if frequency == 0:
            return  # A rest between two spectra.
        if frequency is None or first is None or second is None or frequency < 0:
            role = roles[values.index(None)] if None in values else "frequency"
            name = f"{role} part" if role in ("real", "imaginary") else role
            self.faults.add(row.line, not_a_number(row.cell(self.heading.columns[role][0]), name))
            self.left_out += 1
            return
        if self.rows and self._starts_another(row, frequency):
            yield from self.finish()
        if len(self.rows) == MOST_POINTS:
            raise ReadError(f"a spectrum may have {MOST_POINTS:,} points at most", row.line)
        if self.rows and frequency != self.frequency[-1]:
            self.directions.add(frequency > self.frequency[-1])
        self.rows.append(row)
        self.frequency.append(frequency)
        self.impedance.append(complex(first, second) if "real" in roles else cmath.rect(first, second))

    def _facts(self, rows: list[Row]) -> Facts:
        first, mark, own = rows[0], self.sheet.mark, Facts()
        for index, what in self.heading.facts:
            # A column of times may only count the seconds since the start.
            if what.role not in TIMES or first.cell(index) in self._cells(first, TIMES):
                own.add(what, first.cell(index), mark)
        for role in set(DC) & self.heading.columns.keys():
            if known := [value for row in rows if (value := self._value(row, role)) is not None]:
                own.values[role] = float(np.median(known))
        elapsed = "" if self.heading.seconds is None else first.cell(self.heading.seconds)
        if is_stamp(elapsed):
            own.add(label("time"), elapsed, mark)
        elif not own.stamp.text:
            own.stamp = _later(self.stated.stamp, number(elapsed, mark) or 0)
        return own.over(self.stated)

    def finish(self) -> Iterator[Found]:
        rows, frequency, impedance = self.rows, np.array(self.frequency), np.array(self.impedance)
        left_out = self.left_out
        self.rows, self.frequency, self.impedance, self.directions, self.left_out = [], [], [], set(), 0
        if not rows:
            return
        file, line, nothing = self.sheet.file, rows[0].line, np.empty(0)
        if len(rows) < max(_LEAST_POINTS, left_out):
            yield Problem(file, line, f"only {len(rows)} of this spectrum's points can be read")
            return
        # Wherever the real part falls with frequency, the imaginary part is negative.
        ordered = impedance[np.argsort(frequency)]
        products = np.diff(ordered.real) * (ordered.imag[1:] + ordered.imag[:-1])
        if products.sum() < -0.5 * np.abs(products).sum():
            impedance = impedance.conj()
            yield Notice(file, f"line {line}: by the arc's shape the file has −Im Z, so the sign was turned")
        yield SpectrumDraft(
            *(line, self.heading.layout, nothing, nothing, self._facts(rows)),
            date_order=self.date_order,
            frequency=frequency,
            impedance=impedance,
        )


def read_spectra(
    sheet: Sheet, stated: Stated = stated_above, date_order: str = "", bare: tuple[int, Heading] | None = None
) -> Iterator[Found]:
    """Yield a sheet's spectra.

    `stated` reads the rows above a heading; `bare` locates a table with no heading.
    """
    faults, facts = Faults(sheet.file), Facts()
    table: _Table | None = None
    above: list[Row] = []
    found = False
    for row in sheet.rows():
        numbers = row.count_numbers()
        heading = bare[1] if bare and row.line == bare[0] else None if numbers else heading_of(row)
        if heading and heading.form:
            yield from table.finish() if table else ()
            facts = stated(sheet, above).over(facts.carried_over()) if above else facts
            table, above, found = _Table(sheet, heading, facts, date_order, faults), [], True
        if table and numbers > 1:
            yield from table.add(row)
            above = []
        elif (heading and heading.form) or (table and not table.rows and table.heading.take_units(row)):
            continue
        else:
            if len(above) < _MOST_ROWS_ABOVE:
                above.append(row)
            if (
                table
                and not numbers
                and sum(label(cell).plain or bool(column(cell)) for cell in row.cells) > 1
            ):
                yield from table.finish()
                table = None
                faults.add(row.line, "a table that is not of impedance, down to the next spectrum")
            elif table and number(row.cell(table.heading.columns["frequency"][0])) is not None:
                yield from table.add(row)
    if not found:
        raise ReadError(
            "no heading names a frequency with the real and imaginary parts of an impedance, or its modulus "
            "and phase, such as frequency_hz, z_real_ohm, z_imag_ohm"
        )
    yield from table.finish() if table else ()
    yield from faults.notices()
