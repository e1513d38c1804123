"""Names an input by all that the file says of it: the lines above the table, its row and its heading."""

import re
import unicodedata

from pvportal.readers.cells.numbers import is_missing
from pvportal.readers.cells.vocabulary import CONCEPTS, tidy
from pvportal.readers.drafts import InputName
from pvportal.readers.facts import pairs_in
from pvportal.readers.finishing.modules import full_name, is_input, stated_place
from pvportal.readers.formats.exports.columns import Columns, level_of
from pvportal.readers.formats.exports.headings import Heading
from pvportal.readers.records import Place

_WHOLE = re.compile(r"\d{1,3}(?:\.0|E\+0[012])")
_GAP = r"[ _./-]"


def _any_of(concept: str, *more: str) -> str:
    return "|".join([*(word for word, each in CONCEPTS.items() if each == concept), *more])


_INVERTER = re.compile(rf".*?(?<![a-z])(?:{_any_of('inverter')}){_GAP}*\d+(?:[./]\d+)*(?={_GAP}|[a-z])", re.I)
_COMBINER = re.compile(rf"{_GAP}*((?:{_any_of('combiner', 'cb', 'scb')}){_GAP}*\d+)(?={_GAP}|[a-z])", re.I)
_LAST_INPUT = re.compile(
    rf"(.+?){_GAP}+(?:{_any_of('string', 'pv', 'mppt?', 'input', 'dc', 's')}){_GAP}*\d+", re.I
)


def stated_above(columns: Columns) -> dict[str, str]:
    """Return the names in the lines above the table, by their level."""
    found: dict[str, str] = {}
    for name, value in pairs_in(columns.table.preamble[-20:]):
        if (level := level_of(name)) and level != "module" and value and not level_of(value):
            found.setdefault(level, tidy(value))
    return found


def _path_in(name: str) -> tuple[str, ...]:
    """Return the inverter and the combiner that a name such as INV1-CB2-S3 begins with."""
    if inverter := _INVERTER.match(name):
        combiner = _COMBINER.match(name, inverter.end())
        return (inverter[0], combiner[1]) if combiner else (inverter[0],)
    return (found[1],) if (found := _LAST_INPUT.fullmatch(name)) else ()


def _plain(name: str) -> str:
    """A spreadsheet may write the number 1 as 1.0."""
    name = unicodedata.normalize("NFKC", name)
    return f"{float(name):.0f}" if _WHOLE.fullmatch(name) else name


def input_name(stated: dict[str, str], heading: Heading) -> InputName:
    """`stated` has the names that a row and the lines above the table give, by their level."""
    names = {level: _plain(name) for level, name in stated.items() if not is_missing(name)}
    # A device that is only called "Inverter" goes by its serial number.
    serial = names.pop("serial", "")
    if serial and all(level_of(names[level]) for level in ("inverter", "module") if level in names):
        names["inverter"] = serial
    own = "-".join(filter(None, (heading.device, heading.input)))
    if own and names.get("inverter", "").isdecimal() and names["inverter"] != serial:
        names["inverter"] = "Inverter " + names["inverter"]
    name, path, short_name = stated_place(names) or Place("", (), "")
    if own and name:
        name, path, short_name = full_name([name], own), (*path, name), own
    elif own:
        name, short_name = own, heading.input or own
        path = _path_in(own) or ((heading.device,) if heading.device and heading.input else ())
    path = path or _path_in(name)
    only_a_position = name == heading.input or (not path and is_input(name))
    return InputName(
        Place(name, path, short_name), only_a_position and not names.keys() & {"module", "string"}
    )
