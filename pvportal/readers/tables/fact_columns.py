"""Finds the columns that say which module was measured, when, and in what weather."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse, islice, pairwise

from pvportal.readers.cells.labels import Label, as_role
from pvportal.readers.cells.numbers import is_missing, number, quantity
from pvportal.readers.cells.sensors import SENSORS, Standing, rank
from pvportal.readers.cells.stamps import is_half_of_day, is_stamp, stamp
from pvportal.readers.cells.units import SCALES, unit_of
from pvportal.readers.cells.vocabulary import INPUT_WORDS, fold, is_input
from pvportal.readers.facts import LEVELS, TIME_PARTS, is_fact
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.records import Notice, Question
from pvportal.readers.tables.columns import Table

KEYS = (*LEVELS, "location", "device", "unknown", "sweep", "date", "time")
POINTABLE = ("module", "date", "time", "sweep", "irradiance", "temperature")
_MOST_SENSORS = 30
_PART_WORDS = (
    "year yr yyyy yy jahr ano anno annee vuosi 年",
    "month mon mo monat mes mese mois kuukausi 月",
    "day dd tag dia giorno jour paiva 日",
    "hour hr hh stunde hora ora heure tunti 时",
    "minute min minuto minuutti 分",
    "second sec ss sekunde segundo secondo seconde sekunti 秒",
)
_INPUT_HEADING = re.compile(
    rf"(?:(?P<mppt>mppt|mpp[-_ ]?tracker)|(?:(?:{INPUT_WORDS})[-_ ]?){{1,2}})"
    r"[-_ ]?(?:no\.?|nr\.?|id|number|name|#)?"
)
_PARTS = {word: part for part, words in zip(TIME_PARTS, _PART_WORDS, strict=True) for word in words.split()}


def repeats(cells: list[str]) -> bool:
    return 2 * sum(first != second for first, second in pairwise(cells)) < len(cells) or (
        3 * len(set(cells)) <= len(cells)
    )


def _role_by_content(what: Label, cells: list[str], roles: set[str]) -> Label:
    """Settle a heading of several meanings, such as T, time, data, ID or series, by the cells below it."""
    values = list(islice(filterfalse(is_missing, cells), 5))
    numeric = bool(values) and 2 * sum(number(cell) is not None for cell in values) > len(values)
    timed = what.role in ("time", "date") and not what.derived and not what.tag
    if timed or (what.role == "temperature" and what.weak) or not what.text:
        dates = sum(not stamp(cell).fault and (timed or is_stamp(cell)) for cell in values)
        elapsed = numeric and what.unit and abs(number(values[0]) or 0) < 6e8
        if 2 * dates > len(values) and not elapsed:
            return replace(what, role="time", unit="", weak=False)
    if timed and numeric:
        return Label(what.text, "sweep" if repeats(cells) and not what.unit else "")
    if what.role == "temperature" and what.weak and not what.unit and "irradiance" not in roles:
        return Label(what.text)
    if what.role == "series" and what.weak and "parallel" in roles:
        return replace(what, weak=False)
    if what.plain and not what.derived:
        # A column of serial numbers names what was measured, unless another column does.
        if what.role == "serial":
            return Label(what.text, "device" if roles & set(LEVELS) else "module")
        if what.role in ("name", "number") and not numeric and not roles & {*LEVELS, "serial"}:
            return Label(what.text, "module")
        if what.role == "sample" and not numeric and not roles & {*LEVELS, "serial", "name"}:
            return Label(what.text, "module")
        if what.role == "condition" or (what.role == "model" and what.weak):
            return Label(what.text, "sweep") if not numeric and repeats(cells) else what
        vague = what.role in ("number", "sample") or (what.role == "series" and what.weak)
        if vague and "sweep" not in roles and repeats(cells):
            return Label(what.text, "sweep")
    return what


def _answered_columns(sheet: Sheet, table: Table) -> tuple[dict[int, Label], set[str]]:
    """Return the columns that the operator chose, and the roles that are answered, even by "none"."""
    found, settled = {}, set()
    for role in POINTABLE:
        if name := sheet.options.answer(table.layout, f"{role}_column"):
            settled.add(role)
        if name and name != "none":
            index = table.column_named(name)
            unit = unit_of(sheet.options.answer(table.layout, f"{role}_unit"))
            if role in SENSORS and unit not in SCALES[role]:
                unit = as_role(table.labels[index], role).unit
            found[index] = Label(role if role in SENSORS else table.title(index), role, unit)
    return found, settled


def _time_parts(table: Table) -> dict[int, Label]:
    """Find year, month and day in three columns, and perhaps the time of day in more."""
    columns: dict[str, int] = {}
    for index, what in enumerate(table.labels):
        word = fold(what.text).split("(")[0].strip("# ")
        # MM is the month at first, and the minute after that.
        part = ("minute" if "month" in columns else "month") if word == "mm" else None
        part = part or _PARTS.get(word) or _PARTS.get(word.removesuffix("s"))
        if part and not any(":" in cell for cell in table.cells(index)[:5]):
            columns.setdefault(part, index)
    if not {"year", "month", "day"} <= columns.keys():
        return {}
    return {n: Label(table.title(n), "date", tag=part) for part, n in columns.items()}


def _best_sensors(table: Table, found: dict[int, Label]) -> dict[int, Label]:
    """Drop the worse of very many sensors, and columns such as "Temperature sensor" that hold words."""
    for role in SENSORS:
        columns = sorted((n for n in found if found[n].role == role), key=lambda n: rank(found[n]))
        for place, index in enumerate(columns):
            unsure = len(columns) > 1 or rank(found[index])[0] == Standing.UNKNOWN
            if place >= _MOST_SENSORS or (unsure and all(map(_is_name, table.cells(index)[:20]))):
                del found[index]
    return found


def fact_columns(sheet: Sheet, table: Table, points: set[int]) -> dict[int, Label]:
    """Return the columns that describe a sweep; `points` are those of its voltages and currents."""
    found = _by_heading_or_look(sheet, table, points)
    if any(each.role in ("time", "date") for each in found.values()):
        for index, cell in enumerate(table.sample[0].cells if table.sample else ()):
            if is_half_of_day(cell):
                # It comes last, since it alters the time of day that the other columns give.
                found.pop(index, None)
                return found | {index: Label("AM or PM", "time")}
    return found


def _input_columns(table: Table, points: set[int]) -> dict[int, Label]:
    """Find the columns that name an inverter's input or tracker. Such a heading may also be over readings."""
    found = {}
    for index, heading in enumerate(table.labels):
        if index not in points and (match := _INPUT_HEADING.fullmatch(fold(heading.text))):
            cells = table.cells(index)
            if all(is_input(cell) or re.fullmatch(r"\d\d?|[A-Z]\d?", cell) for cell in cells if cell) and any(
                cells
            ):
                found[index] = Label(heading.text, "mppt" if match["mppt"] else "input")
    return found


def _by_heading_or_look(sheet: Sheet, table: Table, points: set[int]) -> dict[int, Label]:
    inputs = _input_columns(table, points)
    roles = {each.role for each in (*table.labels, *inputs.values()) if not each.derived}
    found, answered = _answered_columns(sheet, table)
    found = inputs | found
    if "date" not in answered:
        found = _time_parts(table) | found
    for index, heading in enumerate(table.labels):
        if (
            index in points
            or index in found
            or heading.derived
            or heading.role == "power"
            or (heading.tag and heading.role not in SENSORS)
        ):
            continue
        what = _role_by_content(heading, table.cells(index), roles)
        taken = [each.role for each in found.values()].count(what.role)
        # A column headed "Area" alone may be a part of the plant.
        wanted = what.role == "sweep" or (is_fact(what) and (what.role != "area" or bool(what.unit)))
        room = what.role in SENSORS or taken < (2 if what.role in ("time", "sweep") else 1)
        if wanted and room and what.role not in answered:
            found[index] = what
    found = _best_sensors(table, found)
    found |= _unknown_device(table, found, points)
    if (
        table.sample
        and "time" not in answered
        and not any(each.role in ("time", "date") for each in found.values())
    ):
        # A time is known by its look, whatever its heading.
        for index, (heading, cell) in enumerate(zip(table.labels, table.sample[0].cells, strict=False)):
            if not heading.derived and is_stamp(cell) and stamp(cell).days and stamp(cell).clock:
                return found | {index: Label(heading.text, "time", zone=heading.zone)}
    return found


def _unknown_device(table: Table, found: dict[int, Label], points: set[int]) -> dict[int, Label]:
    """Find a column of codes beside names such as PV1, which every inverter has. It may be the inverter."""
    named = [n for n, each in found.items() if each.role in (*LEVELS, "location", "device")]
    first = table.sample[0] if table.sample else None
    if not (first and named and all(is_input(first.cell(n)) or len(first.cell(n)) < 4 for n in named)):
        return {}
    for index, cell in enumerate(first.cells[: len(table.labels)]):
        is_free = index not in found and index not in points and not table.labels[index].derived
        if is_free and _is_name(cell) and re.search(r"\d", cell) and repeats(table.cells(index)):
            return {index: Label(table.title(index), "unknown")}
    return {}


def may_name_modules(sheet: Sheet, table: Table, facts: dict[int, Label]) -> list[int]:
    """Return the unknown columns of text, if no known column names the module."""
    named = any(each.role in (*LEVELS, "location") for each in facts.values())
    if named or sheet.options.answer(table.layout, "module_column"):
        return []
    first = table.sample[0].cells if table.sample else []
    return [
        index
        for index, (heading, cell) in enumerate(zip(table.labels, first, strict=False))
        if index not in facts
        and heading.text
        and not heading.derived
        and _is_name(cell)
        and all(table.cells(index))
    ]


def _is_name(cell: str) -> bool:
    return len(cell) < 60 and not (is_missing(cell) or quantity(cell) or is_stamp(cell))


def doubt_about_names(sheet: Sheet, table: Table, columns: Sequence[int]) -> Notice | None:
    """Ask which of these varying `columns` names the module, since the file may hold several."""
    if not columns:
        return None
    choices = (*((str(index + 1), table.title(index)) for index in columns), ("none", "None of them"))
    question = Question(table.layout, "module_column", "Which column names the module?", choices)
    return Notice(sheet.file, "the sweeps have no module, though a column may name it", question)
