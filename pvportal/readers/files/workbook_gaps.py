"""Closes the wide gaps in a workbook's sheets, which would otherwise be held in memory as empty cells.

This runs in the workbook's process, and imports nothing of the project.
"""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat  # noqa: F401  (native code, loaded before any thread waits on a pipe)

_SMALL_AREA = 50_000
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\b[^<>]*/>")
_CELL = re.compile(rb'(<(?:\w+:)?c\b[^<>]*? r=")([A-Z]{1,3})(\d+)"')
_EMPTY_ODS_ROWS = re.compile(
    rb'(<table:table-row\b[^<>]*number-rows-repeated=")\d{4,}'
    rb'("[^<>]*>\s*(?:<table:table-cell\b(?![^<>]*office:)[^<>]*/>\s*)*</table:table-row>)'
)


class Places(NamedTuple):
    """Where the rows and columns of a closed sheet were, from 0. Past `width` are only stray cells."""

    rows: list[int]
    columns: list[int]
    width: int


def _index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _letters(index: int) -> bytes:
    return (_letters(index // 26 - 1) if index >= 26 else b"") + bytes([65 + index % 26])


def _sheet_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and the member that holds it."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        yield sheet.get("name", ""), "xl/" + target.lstrip("/").removeprefix("xl/")


def _closed(archive: zipfile.ZipFile, part: str) -> tuple[bytes, Places] | None:
    """None for a sheet with fewer cells, empty ones included, than it has bytes."""
    most = max(_SMALL_AREA, archive.getinfo(part).file_size)
    with archive.open(part) as stream:
        stated = _DIMENSION.search(stream.read(4096))
    if stated and (_index(stated[1]) + 1) * int(stated[2]) <= most:
        return None
    xml = _EMPTY_CELL.sub(b"", archive.read(part))
    rows: set[int] = set()
    counts: Counter[bytes] = Counter()
    for cell in _CELL.finditer(xml):
        rows.add(int(cell[3]) - 1)
        counts[cell[2]] += 1
    if not rows or (max(map(_index, counts)) + 1) * max(rows) <= most:
        return None
    if len(counts) * len(rows) > 20 * most:
        raise MemoryError
    columns = sorted(counts, key=_index)
    new_column = {old: _letters(index) for index, old in enumerate(columns)}
    new_row = {old + 1: index for index, old in enumerate(sorted(rows), 1)}
    xml = _CELL.sub(lambda cell: b'%s%s%d"' % (cell[1], new_column[cell[2]], new_row[int(cell[3])]), xml)
    width = max((_index(each) + 1 for each in columns if counts[each] > 1), default=0)
    return xml, Places(sorted(rows), list(map(_index, columns)), width)


def without_gaps(archive: zipfile.ZipFile) -> tuple[io.BytesIO | None, dict[str, Places]]:
    """A copy of the workbook if it has such gaps, and the true places in each sheet that was closed."""
    changed: dict[str, bytes] = {}
    places: dict[str, Places] = {}
    if "content.xml" in archive.namelist():
        xml, count = _EMPTY_ODS_ROWS.subn(rb"\g<1>1\2", archive.read("content.xml"))
        changed = {"content.xml": xml} if count else {}
    elif "xl/workbook.xml" in archive.namelist():
        for name, part in _sheet_parts(archive):
            if closed := _closed(archive, part):
                changed[part], places[name] = closed
    if not changed:
        return None, {}
    with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
        for part in archive.namelist():
            copy.writestr(part, changed.get(part) or archive.read(part))
    content.seek(0)
    return content, places
