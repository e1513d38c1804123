"""Reads a module type's datasheet from our own JSON, or PVsyst's .PAN."""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO, NamedTuple

from fitting.records import Datasheet
from pvportal.readers.cells.numbers import number
from pvportal.readers.cells.vocabulary import tidy
from pvportal.readers.equipment import pan
from pvportal.readers.equipment.checks import REQUIRED, WARRANTY, check_datasheet
from pvportal.readers.files.archives import cause_of
from pvportal.readers.files.decoding import encoding_of
from pvportal.readers.records import ReadError

_LARGEST_FILE = 2**20
_UNITS = {
    **dict.fromkeys(REQUIRED, "A, V, A/K, V/K"),
    "gamma_pmp": "W/K",
    "bifaciality": "0.7 for 70 %",
    "tolerance": "0.03 for 3 %",
    "pmax": "W",
    **dict.fromkeys(WARRANTY, "0.02 for 2 %"),
}


def _json_object(text: str) -> dict[str, object]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise ReadError(
            f"the datasheet is not valid JSON, at line {error.lineno}: {error.msg}", error.lineno
        ) from None
    except (ValueError, RecursionError):
        raise ReadError("the datasheet is not valid JSON") from None
    if not isinstance(content, dict):
        raise ReadError(f"the datasheet must be one JSON object with {', '.join(REQUIRED)}")
    return {key.strip().lower(): value for key, value in content.items()}


def _from_json(content: dict[str, object]) -> Datasheet:
    if missing := [field for field in REQUIRED if content.get(field) is None]:
        raise ReadError(f"the datasheet lacks {', '.join(missing)}")
    values = {
        field: number(str(content[field]).strip()) for field in _UNITS if content.get(field) is not None
    }
    if wrong := [field for field, value in values.items() if value is None]:
        units = "; ".join(dict.fromkeys(_UNITS[field] for field in wrong))
        raise ReadError(f"in the datasheet, {' and '.join(wrong)} must be a plain number ({units})")
    isc, voc, imp, vmp, alpha, beta, cells = (values[field] or 0.0 for field in REQUIRED)
    if cells % 1:
        raise ReadError("in the datasheet, cells_in_series must be a whole number")
    return Datasheet(
        *(isc, voc, imp, vmp, alpha, beta, int(cells), tidy(str(content.get("name") or ""))),
        gamma_pmp=values.get("gamma_pmp"),
        technology=str(content.get("technology") or "").strip() or None,
        bifaciality=values.get("bifaciality"),
        tolerance=values.get("tolerance"),
        pmax=values.get("pmax"),
        warranty_first_year=values.get("warranty_first_year"),
        warranty_per_year=values.get("warranty_per_year"),
    )


class DatasheetFile(NamedTuple):
    """A file's values, not yet checked. If `confirmed`, it vouches for unusual ones. Show its `notes`."""

    datasheet: Datasheet
    confirmed: bool
    notes: list[str]


def parse_datasheet(name: str, stream: IO[bytes]) -> DatasheetFile:
    """Read a .PAN or JSON file. Raise ReadError if it is neither, or lacks a value."""
    raw = stream.read(_LARGEST_FILE)
    encoding = encoding_of(raw)
    errors = "pvportal.windows-1252" if encoding == "utf-8" else "replace"
    text = raw.decode(encoding or "utf-8", errors).lstrip("\ufeff")
    if encoding and pan.is_pan(text):
        sheet, notes = pan.datasheet_from_pan(text)
        # Its units are fixed and its maker wrote it, so an unusual value is no slip of typing.
        return DatasheetFile(replace(sheet, name=tidy(sheet.name or Path(name).stem)), True, notes)
    if name.lower().endswith(".pan") and not text.lstrip().startswith("{"):
        raise ReadError(pan.BINARY if raw and not encoding else "this is not a PVsyst .PAN file")
    content = _json_object(text)
    return DatasheetFile(_from_json(content), content.get("confirmed") is True, [])


def read_datasheet(
    path: str | os.PathLike[str], warn: Callable[[str], object] = lambda note: None
) -> Datasheet:
    """Read a .PAN file, or JSON with the fields of `Datasheet`. Raise ReadError, naming every fault.

    Unusual values in JSON are refused too, unless it has `"confirmed": true`. Impossible ones always are.
    `warn` is told of any value that had to be estimated.
    """
    try:
        with Path(path).open("rb") as stream:
            datasheet, confirmed, notes = parse_datasheet(Path(path).name, stream)
    except OSError as error:
        raise ReadError(cause_of(error)) from None
    if doubts := [each for each in check_datasheet(datasheet) if each.fatal or not confirmed]:
        way_out = "" if any(each.fatal for each in doubts) else ' If it is right, add "confirmed": true.'
        raise ReadError(" ".join(f"{each.field}: {each.message}" for each in doubts) + way_out)
    for note in notes:
        warn(note)
    return datasheet
