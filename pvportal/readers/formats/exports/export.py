"""Reads a monitoring export, wide or long, in batches of whole days."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pvportal.readers.cells.numbers import number
from pvportal.readers.cells.vocabulary import is_total
from pvportal.readers.drafts import Found, ReadingsDraft
from pvportal.readers.files.separators import split
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats import weather
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.exports import columns as finding
from pvportal.readers.formats.exports.columns import Columns
from pvportal.readers.formats.exports.inputs import Inputs
from pvportal.readers.formats.exports.kind import Kind, is_mains, kind_of, runs_across, runs_one_way
from pvportal.readers.formats.exports.rows import Ints, Rows, Scanner, Values, distinct_rows
from pvportal.readers.formats.exports.times import DAY, Clock, in_daily_order
from pvportal.readers.formats.exports.wiring import devices_of
from pvportal.readers.records import Notice, Question, ReadError
from pvportal.readers.tables.faults import Faults
from pvportal.readers.tables.feed import Feed

NAME = "export"
_BATCH_CELLS = 6_000_000
# A row's time and names take as much room as this many numbers.
_CELLS_A_ROW = 12
_FEWEST_JUDGED_ROWS = 40
_JUDGED_ROWS, _JUDGED_CELLS = 20_000, 1_000_000
_WANTED = (
    "Export the DC voltage and the DC current (or DC power) of each input or string. "
    "Portals call them “PV1 voltage” and “PV1 current”, Udc1 and Idc1, or “Vpv1” and “Ipv1”"
)
_KINDS = (("operating", "Readings that an inverter logged"), ("sweeps", "I-V sweeps"))


@dataclass(frozen=True)
class _Export:
    """`refusal` is set if it is an export that cannot be read as it stands."""

    columns: Columns
    refusal: ReadError | None = None


def find(sheet: Sheet) -> _Export | None:
    if NAME not in sheet.found:
        try:
            columns = finding.find(sheet)
        except ReadError:
            # The question about the decimal mark is asked by whichever reader gets the sheet.
            columns = None
        sheet.found[NAME] = _judged(sheet, columns) if columns else None
    return sheet.found[NAME]


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if find(sheet) else Bid.NONE


def _judged(sheet: Sheet, columns: Columns) -> _Export | None:
    layout = columns.table.layout
    given = sheet.options.answer(layout, "kind")
    if given == Kind.SWEEPS.value:
        return None
    if not (devices := devices_of(columns)):
        return _without_dc(sheet, columns)
    if not given and not columns.marked_dc and _begins_with_a_sweep(columns):
        return None
    try:
        scanner = Scanner(sheet, columns)
    except ReadError as error:
        return _Export(columns, error) if columns.marked_dc or given else None
    count = min(_JUDGED_ROWS, _JUDGED_CELLS // len(columns.numeric))
    rows = _first_rows(sheet, columns, scanner, max(count, _FEWEST_JUDGED_ROWS))
    time = Clock(sheet, columns, scanner).times(rows).rough
    rows, time = rows[time >= 0], time[time >= 0]
    kind = _kind(columns, rows, time) if len(rows) else None
    if kind is None or (kind is Kind.SWEEPS and not given):
        return None
    if not columns.marked_dc and not given and len(devices) == 1 and is_mains(*_brightest(columns, rows)):
        return _Export(columns, ReadError(f"its voltage is the grid's, so it has AC values only. {_WANTED}"))
    if kind is Kind.DOUBT and given != Kind.OPERATING.value:
        question = Question(layout, "kind", "What does the file hold?", _KINDS)
        cause = "it is not clear whether these are an inverter's readings or I-V sweeps"
        return _Export(columns, ReadError(cause, question=question))
    if columns.guessed:
        text = "Which columns hold the measured voltage and current? Give their numbers, as in 3,4."
        cause = "these look like an inverter's readings, but no heading names the voltage and the current"
        return _Export(columns, ReadError(cause, columns.table.start or 1, Question(layout, "columns", text)))
    return _Export(columns)


def _brightest(columns: Columns, rows: Rows) -> tuple[Values, Values]:
    """Return a voltage, and the strongest of the first currents."""
    flows = columns.of("current") or columns.of("power")
    own = [columns.numeric.index(each) for each in (columns.of("voltage") or flows)[:1] + flows[:20]]
    currents = rows.numbers[own[1:]]
    return rows.numbers[own[0]], currents[np.nansum(np.abs(currents), axis=1).argmax()]


def _begins_with_a_sweep(columns: Columns) -> bool:
    """Tell whether the first rows share a time and a name, and run one way. Most files of sweeps do so."""
    rows, keys = (
        columns.table.sample[:_FEWEST_JUDGED_ROWS],
        (*columns.times, *columns.names, *columns.spare_names),
    )
    if len(rows) < _FEWEST_JUDGED_ROWS or any(len({row.cell(n) for row in rows}) > 1 for n in keys):
        return False
    volts = [number(row.cell(n)) for n in columns.of("voltage")[:1] for row in rows]
    return runs_one_way(np.array(volts, dtype=float))


def _kind(columns: Columns, rows: Rows, time: Ints) -> Kind:
    volts, amps = ([columns.numeric.index(n) for n in columns.of(each)] for each in ("voltage", "current"))
    if (
        not columns.marked_dc
        and len(volts) == len(amps)
        and runs_across(rows.numbers[volts], rows.numbers[amps])
    ):
        return Kind.SWEEPS
    first, values = len(columns.times), (*_brightest(columns, rows), columns.marked_dc)
    kind = kind_of(distinct_rows(rows.codes[first : first + len(columns.names)])[1], time, *values)
    if kind is Kind.DOUBT and columns.spare_names:
        return kind_of(distinct_rows(rows.codes[first:])[1], time, *values)
    return kind


def _first_rows(sheet: Sheet, columns: Columns, scanner: Scanner, wanted: int) -> Rows:
    feed, parts = Feed(sheet, columns.table.start), []
    while wanted > 0 and (piece := feed.take()):
        parts.append(scanner.scan(piece[0], piece[1].part(0, wanted)))
        wanted -= len(piece[1])
    rows = Rows.joined(parts)
    return rows[~rows.misshapen]


def _without_dc(sheet: Sheet, columns: Columns) -> _Export | None:
    """A log with only AC values, or with only one DC quantity, is refused. Other tables are not ours."""
    table = columns.table
    moments = {tuple(row.cell(n) for n in (*columns.times, *columns.names)) for row in table.sample[:24]}
    if 2 * len(moments) <= len(table.sample[:24]) or not (columns.has_ac or columns.marked_dc):
        return None
    has = sorted({each.quantity for each in columns.electrical.values() if each.side == "dc"})
    what = f"the DC {' and '.join(has)}, but no voltage with its current" if has else "AC values only"
    return _Export(columns, ReadError(f"this export has {what}. {_WANTED}", table.start))


def read(sheet: Sheet) -> Iterator[Found]:
    if not (export := find(sheet)):
        return
    if export.refusal:
        lit = any(each.role == "irradiance" for each in export.columns.sensors.values())
        if not (lit and not devices_of(export.columns) and weather.bid(sheet)):
            raise export.refusal
        yield Notice(sheet.file, f"only the weather was read: {export.refusal}")
        yield from weather.read(sheet)
        return
    faults, feed = Faults(sheet.file), Feed(sheet, export.columns.table.start)
    columns: Columns | None = export.columns
    while columns:
        table = _Table(sheet, columns, feed, faults)
        yield from table.drafts()
        columns = table.following
    yield from faults.notices()


class _Table:
    """Exports that were joined into one file each have a heading, and their columns may differ."""

    def __init__(self, sheet: Sheet, columns: Columns, feed: Feed, faults: Faults) -> None:
        self._sheet, self._columns, self._feed, self._faults = sheet, columns, feed, faults
        self._scanner = Scanner(sheet, columns)
        self._clock = Clock(sheet, columns, self._scanner)
        self._inputs = Inputs(sheet, columns, self._scanner)
        self.following: Columns | None = None

    def drafts(self) -> Iterator[ReadingsDraft]:
        self._clock.check()
        most = max(1, _BATCH_CELLS // (len(self._columns.numeric) + _CELLS_A_ROW))
        parts: list[Rows] = []
        waiting = 0
        for part in self._parts():
            parts.append(part)
            waiting += len(part)
            if waiting >= most:
                rows = Rows.joined(parts)
                days = self._clock.times(rows).rough // DAY
                other_days = np.flatnonzero(days != days[-1])
                cut = other_days[-1] + 1 if len(other_days) else len(rows)
                parts = [Rows.joined([rows[cut:]])]
                waiting = len(parts[0])
                rows = Rows.joined([rows[:cut]])
                yield self._draft(rows)
        if waiting:
            yield self._draft(Rows.joined(parts))

    def _draft(self, rows: Rows) -> ReadingsDraft:
        times = self._clock.times(rows)
        return ReadingsDraft(
            int(rows.lines[0]),
            self._columns.table.layout,
            in_daily_order(times.stamps),
            times.which,
            times.later,
            *self._inputs.of(rows, times.rough),
        )

    def _parts(self) -> Iterator[Rows]:
        """Yield the rows that have a time, down to the next heading."""
        above: list[Row] = []
        while piece := self._feed.take():
            first, lines = piece
            rows = self._scanner.scan(first, lines)
            timed = self._clock.times(rows).rough >= 0
            good = timed & ~rows.misshapen
            for n in np.flatnonzero(~good).tolist():
                line = int(rows.lines[n])
                row = Row(line, split(lines.line(line - first), self._sheet.separator))
                if n and good[n - 1]:
                    self._leave_out(above)
                if not timed[n] and finding.is_heading(row):
                    self._feed.put_back(line + 1, lines.part(line + 1 - first))
                    self._begin_next(row, above)
                    yield rows[:n][good[:n]]
                    return
                above.append(row)
                if len(above) > 100:
                    self._leave_out(above)
            yield rows if good.all() else rows[good]
        self._leave_out(above)

    def _begin_next(self, row: Row, above: list[Row]) -> None:
        titles = above or self._columns.table.preamble
        self.following = finding.under(self._sheet, row, titles, self._feed.peek(30))
        if self.following and not devices_of(self.following):
            self.following = None
        if self.following is None and self._feed.peek(1):
            self._faults.add(row.line, "another table begins, without DC values, and the rest was not read")
        elif self.following and self.following.table.start > row.line:
            self._feed.row()

    def _leave_out(self, rows: list[Row]) -> None:
        """Notes and totals between the readings need no remark, but a row of values does."""
        width = len(self._columns.table.labels)
        for row in rows:
            if row.count_numbers() > 1 and not is_total(row.filled[0]):
                same = len(row.cells) == width
                self._faults.add(row.line, "it has no readable time" if same else f"it has not {width} cells")
        rows.clear()
