"""A plant's modules from a spreadsheet, a row each."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.numbers import is_missing
from pvportal.readers.cells.vocabulary import fold, is_total
from pvportal.readers.facts import LEVELS, WIRING, Facts
from pvportal.readers.files.archives import BROKEN, File, failure
from pvportal.readers.files.opening import opened
from pvportal.readers.files.separators import SPACES
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.finishing.modules import stated_place
from pvportal.readers.records import LIMITS, Limits, Problem, ReadError, ReadOptions, Source
from pvportal.readers.tables.columns import Table, labels_of
from pvportal.readers.tables.headings import table_under

_NAMING = {"module", "string", "name", "serial", "number", "location"}
_ORIENTATION = re.compile(r"\b(orienta|ausrichtung|azimut|esposizione|(ilman)?suunta)|朝向|方位")
_OTHER_NAME_OF = "other name of"
_MOST = {
    "series": 1000,
    "parallel": 1000,
    "cable_resistance": 100,
    "cable_length": 10_000,
    "cable_section": 1000,
}


@dataclass(frozen=True, slots=True)
class ListedModule:
    """`name` is what its sweeps get. `cable_resistance` is of the whole loop. Unknown is "" or None."""

    line: int
    name: str
    inverter: str = ""
    combiner: str = ""
    module_type: str = ""
    series: int | None = None
    parallel: int | None = None
    cable_resistance: float | None = None
    orientation: str = ""
    # If given, `name` is no module of its own, but another name of this one.
    other_name_of: str = ""


@dataclass(frozen=True, slots=True)
class ModuleList:
    """The good rows, a Problem for each bad one, and the headings of the columns that were not understood."""

    modules: tuple[ListedModule, ...] = ()
    problems: tuple[Problem, ...] = ()
    ignored_columns: tuple[str, ...] = ()


def _columns(labels: list[Label]) -> dict[int, Label]:
    known: dict[str, int] = {}
    for index, what in enumerate(labels):
        if _ORIENTATION.search(fold(what.text)):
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


def _find(sheets: list[Sheet]) -> tuple[Sheet, Table]:
    """The heading is the row, of all near a sheet's top, with the most labels that we know."""
    best, most = None, 0
    for sheet in sheets:
        if sheet.separator == SPACES:
            sheet.separator = ","  # A single column, whose names have spaces.
        for row in sheet.top[:30]:
            roles = {what.role for what in _columns(labels_of(row.cells)).values()}
            if roles & _NAMING and not row.count_numbers() and len(roles) > most:
                best, most = (sheet, row), len(roles)
    if best is None:
        raise ReadError("no heading names the modules: head that column Name, Module or String")
    sheet, row = best
    return sheet, table_under(sheet, row, [], sheet.head_rows(row.line))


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
        **texts,
    )


def _with_unique_names(modules: list[ListedModule], file: str, problems: list[Problem]) -> list[ListedModule]:
    places = Counter(name for name, *_ in {(each.name, each.inverter, each.combiner) for each in modules})
    unique: dict[str, ListedModule] = {}
    for module in modules:
        if places[module.name] > 1:
            module = replace(
                module, name="-".join(filter(None, (module.inverter, module.combiner, module.name)))
            )
        if (first := unique.setdefault(module.name, module)) is not module:
            problems.append(
                Problem(file, module.line, f"“{module.name}” is listed in line {first.line} already")
            )
    return list(unique.values())


def _read_rows(sheet: Sheet, table: Table, limits: Limits) -> ModuleList:
    columns = _columns(table.labels)
    modules: list[ListedModule] = []
    problems: list[Problem] = []
    for count, row in enumerate(sheet.rows(table.start)):
        if count >= limits.files:
            raise ReadError(f"a list may have {limits.files:,} rows at most", row.line)
        try:
            if any(row.cells[len(table.labels) :]) and sheet.separator == ",":
                raise ReadError(
                    "the row has more cells than the heading: put quotes around a cell with a comma"
                )
            if not is_total(row.filled[0]):
                modules.append(_module(row, columns, sheet.mark))
        except ReadError as error:
            problems.append(Problem(sheet.file, row.line, str(error)))
    if not (modules or problems):
        raise ReadError("the list has a heading but no modules", table.start)
    modules = _with_unique_names(modules, sheet.file, problems)
    ignored = tuple(
        what.text for index, what in enumerate(table.labels) if what.text and index not in columns
    )
    return ModuleList(tuple(modules), tuple(sorted(problems, key=lambda each: each.line or 0)), ignored)


def read_module_list(
    source: Source, limits: Limits = LIMITS, working_folder: Path | None = None
) -> ModuleList:
    """Never raises on bad content: a file that cannot be read at all gives one `whole_file` Problem."""
    try:
        with opened(
            File(source.name, source.size, source.open),
            ReadOptions(limits=limits, working_folder=working_folder),
            lambda _: None,
        ) as sheets:
            return _read_rows(*_find(sheets), limits)
    except (ReadError, *BROKEN) as error:
        return ModuleList(problems=(failure(source.name, error),))
