"""A plant's modules from a spreadsheet, a row each."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pvportal.readers.cells.identity import OWN_SERIAL, SERIAL, identity_role
from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.numbers import EITHER, is_missing, number
from pvportal.readers.cells.sensors import SENSORS
from pvportal.readers.cells.vocabulary import fold, is_total
from pvportal.readers.equipment.listed import ListedModule, joined, without_notes, without_rounded_serials
from pvportal.readers.equipment.merged_cells import filled_down
from pvportal.readers.facts import LEVELS, WIRING, Facts
from pvportal.readers.files.archives import BROKEN, File, failure
from pvportal.readers.files.opening import opened
from pvportal.readers.files.separators import SPACES
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.finishing.modules import stated_place
from pvportal.readers.identity import identity_of
from pvportal.readers.namesakes import tokens_of
from pvportal.readers.records import LIMITS, Limits, Problem, ReadError, ReadOptions, Source
from pvportal.readers.tables.columns import Table, labels_of
from pvportal.readers.tables.headings import table_under

_NAMING = {"module", "string", "name", "serial", "number", "location"}
_ORIENTATION = re.compile(r"\b(orienta|ausrichtung|azimut|esposizione|(ilman)?suunta)|朝向|方位")
_OTHER_NAME_OF = "other name of"
_RULE = re.compile(r"[-=_:`*~+| ]+")
_SEPARATORS = ",;\t|"
_MOST = {
    "series": 1000,
    "parallel": 1000,
    "cable_resistance": 100,
    "cable_length": 10_000,
    "cable_section": 1000,
}


@dataclass(frozen=True, slots=True)
class ModuleList:
    """The good rows, a Problem for each bad one, and the headings of the columns that were not understood."""

    modules: tuple[ListedModule, ...] = ()
    problems: tuple[Problem, ...] = ()
    ignored_columns: tuple[str, ...] = ()
    # Cells that could not be read, in rows that are otherwise good.
    unread_cells: tuple[Problem, ...] = ()


def _identity_columns(labels: list[Label]) -> dict[int, str]:
    found = {index: what.text for index, what in enumerate(labels) if identity_role(what.text)}
    roles = Counter(what.role for what in labels)
    # Reihe is a row, and also "in series".
    if roles["parallel"] and roles["series"] == 1:
        return {index: text for index, text in found.items() if fold(text) != "reihe"}
    return found


def _columns(labels: list[Label], named_by_serial: bool = False) -> dict[int, Label]:
    """Return the columns of names and wiring. A serial number is the name where there is no other."""
    known: dict[str, int] = {}
    identity = _identity_columns(labels)
    for index, what in enumerate(labels):
        if index in identity:
            if identity_role(what.text) in (SERIAL, OWN_SERIAL):
                known.setdefault("module" if named_by_serial else "serial", index)
        elif _ORIENTATION.search(fold(what.text)):
            known.setdefault("orientation", index)
        elif fold(what.text) == _OTHER_NAME_OF:
            known.setdefault("other_name_of", index)
        elif (
            what.role in (*LEVELS, *_NAMING, *WIRING, "model")
            and not what.derived
            and what.tag in ("", "loop")
        ):
            known.setdefault(what.role, index)
    name, serial, running_number = (known.pop(role, None) for role in ("name", "serial", "number"))
    running_number = running_number if serial is None else serial
    if name is not None:
        # Beside a name, a column headed Module holds the type.
        if "module" in known and len(labels[known["module"]].text.split()) == 1:
            known.setdefault("model", known["module"])
        known["module"] = name
    elif running_number is not None and not set(known) & _NAMING:
        known["module"] = running_number
    return {index: replace(labels[index], role=role) for role, index in known.items()}


def _ways_to_split(sheets: list[Sheet]) -> Iterator[Sheet]:
    """A list has few numbers to show its separator, and a cell of serial numbers may have another."""
    for sheet in sheets:
        if sheet.separator == SPACES:
            sheet.separator = ","  # A single column, whose names have spaces.
        yield sheet
        for separator in "" if sheet.name else _SEPARATORS.replace(sheet.separator, ""):
            other = replace(sheet, found={}, _split={})
            other.separator = separator
            if any(len(row.cells) > 1 for row in other.top[:30]):
                yield other


def _find(sheets: list[Sheet]) -> tuple[Sheet, Table]:
    """The heading is the row, of all near a sheet's top, with the most labels that we know."""
    best, most = None, 0
    for sheet in _ways_to_split(sheets):
        for row in sheet.top[:30]:
            columns = _columns(labels := labels_of(row.cells))
            count = len(columns | _identity_columns(labels))
            if (
                {what.role for what in columns.values()} & _NAMING
                and not row.count_numbers()
                and count > most
            ):
                best, most = (sheet, row), count
    if best is None:
        raise ReadError(
            "no column has the modules' names. Give that column the heading Name, Module or String"
        )
    sheet, row = best
    return sheet, table_under(sheet, row, [], sheet.head_rows(row.line))


def is_module_list(sheet: Sheet) -> bool:
    """Tell whether a sheet describes modules, and has no two other columns that could be a sweep's points."""
    try:
        sheet, table = _find([replace(sheet, found={}, _split={})])
    except ReadError:
        return False
    columns, identity = _columns(table.labels), _identity_columns(table.labels)
    others = [n for n in range(len(table.labels)) if n not in columns | identity]
    numeric = [n for n in others if any(number(cell) is not None for cell in table.cells(n)[:5])]
    described = identity or any(what.role in WIRING for what in columns.values())
    # Points with no heading of their own may follow a few words on the module.
    names = [table.cells(n) for n, what in columns.items() if what.role in _NAMING]
    measured = any(what.role in ("voltage", "current", *SENSORS) for what in table.labels) or any(
        (numeric or number(own[0]) is None) and (number(name) or 0) % 1 for own in names for name in own
    )
    return bool(described) and len(columns | identity) > 1 and len(numeric) < 2 and not measured


def _check_wiring(what: Label, text: str, facts: Facts) -> None:
    value, most = facts.values.get(what.role), _MOST[what.role]
    if what.role in ("series", "parallel"):
        if value is None or value % 1 or not 1 <= value <= most:
            raise ReadError(f"{what.text}: “{text[:40]}” is not a whole number from 1 to {most:,}")
    elif value is None:
        raise ReadError(f"{what.text}: “{text[:40]}” is not a number")
    elif not 0 <= value <= most or (what.role == "cable_section" and value < 0.1):
        raise ReadError(f"{what.text}: {text[:40]} is out of range; check its unit")


def _module(row: Row, columns: dict[int, Label], mark: str) -> ListedModule:
    facts, texts = Facts(), {"orientation": "", "other_name_of": ""}
    for index, what in columns.items():
        if what.role in texts:
            texts[what.role] = "" if is_missing(row.cell(index)) else row.cell(index)
            continue
        facts.add(what, row.cell(index), mark)
        if what.role in WIRING and not is_missing(row.cell(index)):
            _check_wiring(what, row.cell(index), facts)
    names, values = facts.names, facts.values
    if not any(names.get(role) for role in _NAMING) or not (place := stated_place(names)):
        raise ReadError("the module has no name")
    if ("cable_length" in values) != ("cable_section" in values) and "cable_resistance" not in values:
        raise ReadError("give the cable's length and its cross-section, or its resistance")
    series, parallel = (int(values[role]) if role in values else None for role in ("series", "parallel"))
    inverter, combiner = (names.get(level, "") for level in ("inverter", "combiner"))
    kind = names.get("model", "")
    return ListedModule(
        row.line,
        place.short_name,
        inverter,
        combiner,
        kind,
        series,
        parallel,
        facts.cable_resistance(),
        texts["orientation"],
        texts["other_name_of"],
    )


def _with_unique_names(modules: list[ListedModule]) -> Iterator[ListedModule]:
    places = Counter(name for name, *_ in {(each.name, each.inverter, each.combiner) for each in modules})
    for module in modules:
        full_name = "-".join(filter(None, (module.inverter, module.combiner, module.name)))
        yield replace(module, name=full_name) if places[module.name] > 1 else module


def _is_named_by_serial(table: Table, known_names: Collection[str]) -> bool:
    """Tell whether the plant's modules go by the serial numbers of this list, as their sweeps may."""
    columns = (n for n, what in enumerate(table.labels) if what.role == "module" and identity_role(what.text))
    return any(cell in known_names for n in columns for cell in table.cells(n))


def _without_panel_numbers(
    table: Table, columns: dict[int, Label], known_names: Collection[str]
) -> dict[int, Label]:
    """Leave out a Module column that counts the panels of each string, if the plant's modules are strings."""
    of_strings = {index: what for index, what in columns.items() if what.role != "module"}
    roles = {identity_role(what.text) for what in table.labels}
    if of_strings == columns or not _NAMING & {what.role for what in of_strings.values()}:
        return columns
    known = set(map(tokens_of, known_names))

    def finds_known(chosen: dict[int, Label]) -> bool:
        for row in table.sample:
            with suppress(ReadError):
                if tokens_of(_module(row, chosen, EITHER).name) in known:
                    return True
        return False

    of_panels = roles & {SERIAL, OWN_SERIAL} and finds_known(of_strings) and not finds_known(columns)
    return of_strings if of_panels else columns


def _body(sheet: Sheet, table: Table, limits: Limits) -> Iterator[Row]:
    """Yield the rows below the heading, except totals, repeated headings and ruled lines."""
    heading = [what.text for what in table.labels]
    for count, row in enumerate(sheet.rows(table.start)):
        if count >= limits.files:
            raise ReadError(f"a list may have {limits.files:,} rows at most", row.line)
        if not (is_total(row.filled[0]) or row.cells == heading or all(map(_RULE.fullmatch, row.filled))):
            yield row


def _read_rows(sheet: Sheet, table: Table, limits: Limits, known_names: Collection[str]) -> ModuleList:
    columns = _columns(table.labels, _is_named_by_serial(table, known_names))
    columns = _without_panel_numbers(table, columns, known_names)
    identity = _identity_columns(table.labels)
    # Only a cable's figures can be read in two ways.
    mark = sheet.mark if any(what.role.startswith("cable") for what in columns.values()) else EITHER
    # Where a string's cells are merged down the rows of its panels, only the first row has its name.
    merged = 2 * sum(not any(map(row.cell, columns)) for row in table.sample) >= len(table.sample)
    modules: list[ListedModule] = []
    problems: list[Problem] = []

    def refuse(line: int, cause: str) -> None:
        problems.append(Problem(sheet.file, line, cause))

    above = None
    for row in filled_down(list(_body(sheet, table, limits)), columns):
        stated = identity_of((heading, row.cell(index)) for index, heading in identity.items())
        try:
            if any(row.cells[len(table.labels) :]) and sheet.separator == ",":
                raise ReadError(
                    "the row has more cells than the heading: put quotes around a cell with a comma"
                )
            if not (merged and above and stated.serials and not any(map(row.cell, columns))):
                above = None
                above = _module(row, columns, mark)
            modules.append(replace(above, line=row.line, identity=stated))
        except ReadError as error:
            refuse(row.line, str(error))
    if not (modules or problems):
        raise ReadError("the list has a heading but no modules", table.start)
    modules = without_rounded_serials(list(_with_unique_names(modules)))
    unread = [Problem(sheet.file, each.line, fault) for each in modules for fault in each.identity.faults]
    modules = without_notes(joined(modules, refuse), known_names, refuse)
    ignored = tuple(
        what.text for index, what in enumerate(table.labels) if what.text and index not in columns | identity
    )
    problems.sort(key=lambda each: each.line or 0)
    return ModuleList(tuple(modules), tuple(problems), ignored, tuple(unread))


def read_module_list(
    source: Source,
    limits: Limits = LIMITS,
    working_folder: Path | None = None,
    known_names: Collection[str] = (),
) -> ModuleList:
    """Never raises on bad content: a file that cannot be read at all gives one `whole_file` Problem."""
    try:
        with opened(
            File(source.name, source.size, source.open),
            ReadOptions(limits=limits, working_folder=working_folder),
            lambda _: None,
        ) as sheets:
            return _read_rows(*_find(sheets), limits, known_names)
    except (ReadError, *BROKEN) as error:
        return ModuleList(problems=(failure(source.name, error),))
