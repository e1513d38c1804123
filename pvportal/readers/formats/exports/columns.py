"""Finds an export's table, and which of its columns hold times, names, electrical values and sensors."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.numbers import is_missing, number, quantity
from pvportal.readers.cells.sensors import SENSORS, Standing, rank
from pvportal.readers.cells.stamps import is_stamp, stamp
from pvportal.readers.cells.units import SCALES, unit_of
from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.facts import KEY_POINTS, LEVELS
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.exports.headings import Heading, Level, heading
from pvportal.readers.records import ReadError
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.fact_columns import fact_columns
from pvportal.readers.tables.guessing import answered, find_numbers, with_columns
from pvportal.readers.tables.headings import find_points, table_under

AIR = "air"
NAME_LEVELS = ("serial", *LEVELS)
_DEVICE = re.compile(
    r"(?:device|inverter|inv|wechselrichter|wr|gerate?|equipment|dispositivo|inversor|设备|逆变器)"
    r"[ _]?(?:name|alias|id|no\.?|nr\.?|number|名称)?|manageobject"
)
_SERIAL = re.compile(r"(?:(?:device|inverter|inv)[ _]?)?(?:sn|s/n|serial(?:[ _]?(?:number|no\.?))?)")
_INPUT = re.compile(
    r"(?:dc[ _]?|pv[ _]?)?(?:input|eingang|mppt?|tracker|pv)(?:[ _]?(?:name|id|no\.?|number))?"
)
_OF_THE_AIR = re.compile(r"amb|(?<![a-z])air|luft|umgebung|aussen|outdoor|outside|环境")
_STATE = re.compile(r"stat(?:us|e)|mode|error|fault|alarm|event|fehler|zustand|estado|comment|note|状态")
_MOST_SPARE_NAMES = 6
_ROWS_WITH_TIMES = 10
# How the scanner treats a column.
SKIP, NUMBER, TEXT, CLOCK = range(4)


@dataclass
class Columns:
    """By the index of a column. `names` say which device or input a row is of, from the top level down.

    `spare_names` hold text under an unknown heading. `block` numbers headings that recur for each inverter.
    `guessed` is set if neither the headings nor an answer gave the voltage and the current.
    """

    table: Table
    times: dict[int, Label]
    electrical: dict[int, Heading]
    sensors: dict[int, Label]
    names: dict[int, str]
    spare_names: list[int]
    block: dict[int, int]
    has_ac: bool
    guessed: bool = False

    @property
    def numeric(self) -> list[int]:
        return [*self.electrical, *self.sensors]

    @property
    def units(self) -> list[str]:
        """In the order of `numeric`."""
        return [each.unit for each in self.electrical.values()] + [
            each.unit for each in self.sensors.values()
        ]

    @property
    def marked_dc(self) -> bool:
        return any(each.side == "dc" for each in self.electrical.values())

    def of(self, quantity: str) -> list[int]:
        return [n for n, each in self.electrical.items() if each.quantity == quantity]


def is_heading(row: Row) -> bool:
    """Tell whether a row names electrical columns, and has no values."""
    cells = row.filled
    if len(cells) < 2 or any(cell[0].isdigit() and (quantity(cell) or is_stamp(cell)) for cell in cells[:9]):
        return False
    return not _is_units(row) and any(map(heading, cells))


def _is_units(row: Row) -> bool:
    units = sum(bool(unit_of(cell.strip("()[]"))) for cell in row.filled)
    stated = sum(not is_missing(cell) for cell in row.filled)
    wordy = any(heading(cell) and not unit_of(cell.strip("()[]")) for cell in row.filled)
    return units > 0 and 3 * units >= stated and not wordy and not row.count_numbers()


def _has_values(row: Row) -> bool:
    return any(cell[0].isdigit() for cell in row.filled[:9])


def find(sheet: Sheet) -> Columns | None:
    """Return the columns of the first table that has times and electrical values."""
    top = sheet.top
    for index, row in enumerate(top[:-1]):
        below = top[index + 1 : index + 4]
        heads = is_heading(row) and not is_heading(below[0]) and any(map(_has_values, below))
        if heads and (found := under(sheet, row, top[:index], sheet.head_rows(row.line))):
            return found
    if find_points(sheet) or not (table := find_numbers(sheet)) or not _time_columns(sheet, table):
        return None
    if found := _columns(sheet, table, None):
        return found
    try:
        table = with_columns(sheet, table)
    except ReadError:
        return None
    found = _columns(sheet, table, None, _of_pairs(table))
    return found and replace(found, guessed=True)


def under(sheet: Sheet, row: Row, above: list[Row], below: Iterable[Row]) -> Columns | None:
    """Return the columns that `row` heads. Their units may stand in the row below it, or above it."""
    table = table_under(sheet, row, above, below)
    units = None
    if table.start > row.line:
        units = next(sheet.rows(row.line))
    elif table.sample and _is_units(table.sample[0]):
        units, table.sample = table.sample[0], table.sample[1:]
        table.start = units.line
    elif above and _is_units(above[-1]):
        units, table.preamble = above[-1], above[:-1]
    return _columns(sheet, table, units)


def _time_columns(sheet: Sheet, table: Table) -> dict[int, Label]:
    """Of two clocks, the first is taken."""
    # Every file of sweeps is asked this too, so only the table's corner is looked at.
    corner = replace(table, labels=table.labels[:60], sample=table.sample[:_ROWS_WITH_TIMES])
    try:
        facts = fact_columns(sheet, corner, set())
    except ReadError:
        facts = fact_columns(sheet, table, set())
    times = {n: what for n, what in facts.items() if what.role in ("date", "time", "zone")}
    if not times and table.sample:
        # A clock under any heading, or a count of seconds.
        cells = enumerate(table.sample[0].cells[:9])
        found = [n for n, cell in cells if n < len(table.labels) and _is_a_time(cell, table.labels[n])]
        times = {n: Label(table.title(n), "time") for n in found[:2]}
    first = [n for n in times if any(stamp(c).days and stamp(c).clock for c in table.cells(n)[:9])][:1]
    whole = first and len({stamp(cell).clock for cell in table.cells(first[0])[:20]} - {None}) > 1
    return {
        n: what
        for n, what in times.items()
        if n in first or not (whole and any(stamp(cell).days for cell in table.cells(n)[:3]))
    }


def _is_a_time(cell: str, what: Label) -> bool:
    if cell.isdecimal():
        return what.role == "time" and int(cell) > 10**6
    return is_stamp(cell) or is_stamp(cell.removesuffix("DST").strip())


def _of_pairs(table: Table, unit: str = "") -> dict[int, Heading]:
    """Return headings for columns that were pointed at. Each current is named by its own heading.

    If the `unit` that was given for the current is one of power, those columns hold the power.
    """
    found = {}
    for count, pair in enumerate(table.pairs, 1):
        volts, amps = table.labels[pair.voltage], table.labels[pair.current]
        own = heading(amps.text)
        if not (own and own.side != "ac" and own.quantity != "voltage"):
            name = re.sub(r"\s*[(\[].*", "", amps.text) if len(table.pairs) > 1 else ""
            own = Heading("current", amps.unit, input=name or (f"PV{count}" if len(table.pairs) > 1 else ""))
        if unit in SCALES["power"]:
            own = replace(own, quantity="power", unit=unit)
        key = (str(pair.voltage),)
        found[pair.voltage] = Heading("voltage", volts.unit, device_key=key)
        found[pair.current] = replace(own, level=Level.INPUT, device_key=key, numbers=(str(count),))
    return found


def _headings(table: Table, units: Row | None) -> dict[int, Heading]:
    found = {}
    for n, what in enumerate(table.labels):
        # A unit from the lines above the table is in the label.
        stated = units.cell(n) if units else what.unit if what.unit != label(what.text).unit else ""
        if each := heading(what.text, stated.removeprefix("?")):
            found[n] = each
    voltages = {each.key for each in found.values() if each.quantity == "voltage"}
    for n, each in found.items():
        if each.unit == "a" and each.key not in voltages:
            lettered = heading(table.labels[n].text, with_unit=False)
            found[n] = lettered if lettered and lettered.key in voltages else each
    return found


def _columns(
    sheet: Sheet, table: Table, units: Row | None, electrical: dict[int, Heading] | None = None
) -> Columns | None:
    if not table.sample or not (times := _time_columns(sheet, table)):
        return None
    headed = {n: each for n, each in _headings(table, units).items() if n not in times}
    has_ac = any(each.side == "ac" for each in headed.values())
    if electrical is None and (pointed := _pointed(sheet, table)):
        electrical = _of_pairs(pointed, unit_of(sheet.options.answer(table.layout, "current_unit")))
    elif electrical is None:
        if {each.role for each in table.labels if not each.derived} & set(KEY_POINTS) - {"pmp"}:
            return None
        marked = any(each.side == "dc" and each.quantity != "power" for each in headed.values())
        electrical = {n: each for n, each in headed.items() if each.side == ("dc" if marked else "")}
        if marked and not any(each.quantity == "voltage" for each in electrical.values()):
            electrical |= {
                n: each for n, each in headed.items() if not each.side and each.quantity == "voltage"
            }
        if not marked:
            electrical |= {n: each for n, each in headed.items() if each.side == "dc"}
    if not (electrical or has_ac):
        return None
    taken = {*times, *headed, *electrical}
    sensors = _sensors(sheet, table, units, taken, has_ac)
    names, spare = _names(sheet, table, taken | sensors.keys())
    block = _blocks(table, [*electrical, *names])
    if any(block.values()) and not any(block[n] for n in names):
        electrical = _named_from_above(table, electrical, block)
    return Columns(table, times, electrical, sensors, names, spare, block, has_ac)


def _pointed(sheet: Sheet, table: Table) -> Table | None:
    known = sum(bool(heading(what.text)) for what in table.labels[:200]) > 1
    try:
        return answered(sheet, table, general=not known)
    except ReadError:
        return None


def _blocks(table: Table, columns: Sequence[int]) -> dict[int, int]:
    seen: Counter[str] = Counter()
    block = {}
    for n in sorted(columns):
        text = fold(table.labels[n].text)
        block[n] = seen[text] if text else 0
        seen[text] += 1
    return block


def _named_from_above(
    table: Table, electrical: dict[int, Heading], block: dict[int, int]
) -> dict[int, Heading]:
    """Tell recurring headings apart by a name above the first of each block, or else by their order."""
    over = dict.fromkeys(electrical, "")
    for row in reversed(table.preamble[-4:]):
        spread = {n: next(filter(None, reversed(row.cells[1 : n + 1])), "") for n in electrical}
        if all(spread.values()) and len({(spread[n], each) for n, each in electrical.items()}) == len(spread):
            over = spread
            break
    named = {}
    for n, each in electrical.items():
        name = over[n] or f"Inverter {block[n] + 1}"
        device = "-".join(filter(None, (name, each.device)))
        named[n], block[n] = replace(each, device=device, device_key=(name, *each.device_key)), 0
    return named


def _sensors(
    sheet: Sheet, table: Table, units: Row | None, taken: set[int], has_ac: bool
) -> dict[int, Label]:
    """Return the sensors, the surest first. The air's thermometer has the role `AIR`."""
    found: dict[int, Label] = {}
    labels = {
        n: label(f"{what.text} ({units.cell(n).strip('()[]')})") if units and units.cell(n) else what
        for n, what in enumerate(table.labels)
        if n not in taken
    }
    light = any(what.role == "irradiance" for what in labels.values())
    for role in SENSORS:
        if given := sheet.options.answer(table.layout, f"{role}_column"):
            if given != "none":
                n = table.column_named(given)
                unit = labels.get(n, table.labels[n]).unit
                found[n] = Label(role, role, unit if unit in SCALES[role] else "")
            continue
        own = {n: what for n, what in labels.items() if what.role == role and not what.derived}
        # Beside AC values, a bare "Temperature" is the inverter's own.
        worst = Standing.NAMED if role == "temperature" and has_ac and not light else Standing.DOUBTFUL
        usable = (n for n in own if rank(own[n])[0] <= worst and (own[n].unit or not own[n].weak))
        found |= {n: own[n] for n in sorted(usable, key=lambda n: rank(own[n]))}
    for n, what in labels.items():
        if what.role == "temperature" and n not in found and _OF_THE_AIR.search(fold(what.text)):
            return found | {n: replace(what, role=AIR)}
    return found


def level_of(title: str) -> str:
    """Return which of `NAME_LEVELS` a heading stands for, or ""."""
    what, text = label(title), fold(title).strip("#: ")
    if _SERIAL.fullmatch(text) or (what.role == "serial" and what.plain and not _DEVICE.fullmatch(text)):
        return "serial"
    if _DEVICE.fullmatch(text):
        return "inverter"
    if _INPUT.fullmatch(text):
        return "mppt" if re.search("mpp|tracker", text) else "input"
    if re.search("typ|model", text) or not what.plain or what.derived:
        return ""
    return what.role if what.role in LEVELS else "module" if what.role == "location" else ""


def _names(sheet: Sheet, table: Table, taken: set[int]) -> tuple[dict[int, str], list[int]]:
    levels = {n: level_of(what.text) for n, what in enumerate(table.labels) if n not in taken}
    first: dict[str, str] = {}
    names = {
        n: level
        for n, level in levels.items()
        if level and first.setdefault(level, table.labels[n].text) == table.labels[n].text
    }
    if given := sheet.options.answer(table.layout, "module_column"):
        names = {n: level for n, level in names.items() if level != "module"}
        if given != "none":
            names.setdefault(table.column_named(given), "module")
    spare = [
        n
        for n in levels
        if n not in names
        and not given
        and not _STATE.search(fold(table.labels[n].text))
        and all(map(_is_a_name, table.cells(n)[:5]))
    ]
    return dict(sorted(names.items(), key=lambda pair: NAME_LEVELS.index(pair[1]))), spare[:_MOST_SPARE_NAMES]


def _is_a_name(cell: str) -> bool:
    return len(cell) < 100 and not is_missing(cell) and number(cell) is None and not is_stamp(cell)
