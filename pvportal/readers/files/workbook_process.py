"""A program that writes each sheet of the workbook in a folder to that folder, as tab-separated text.

It runs apart because a spreadsheet is unpacked whole, by native code: a damaged file can ask for
gigabytes, and a refusal ends the process. It also ends when its standard input does.
"""

import errno
import json
import os
import re
import sys
import threading
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if sys.platform != "win32":
    import resource
if TYPE_CHECKING or __package__:
    from pvportal.readers.files.workbook_gaps import Places, without_gaps
else:
    # As a program, from beside it: importing the package would load numpy for every workbook.
    sys.path.append(str(Path(__file__).parent))
    from workbook_gaps import Places, without_gaps

ENCRYPTED, DAMAGED, TOO_LARGE, DISK_FULL = 3, 4, 5, 6
BOOK, NAMES = "book", "names"
# Memory follows what the workbook holds.
_LEAST_MEMORY, _MEMORY_A_BYTE, _MOST_MEMORY = 200 * 2**20, 40, 3 * 2**30
_SHEET_BYTES = 2**30
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # Cells of text beside it may have decimal commas, and 1.234 would then pass for 1234.
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _lines(sheet: Any) -> Iterator[str]:
    margin = "\t" * (sheet.start or (0, 0))[1]
    for row in sheet.iter_rows() if sheet.start else ():
        yield margin + "\t".join(map(_text, row)) + "\n"


def _lines_in_place(rows: Iterable[Sequence[object]], places: Places) -> Iterator[str]:
    written = 0
    for index, row in zip(places.rows, rows, strict=False):
        filled = {
            column: _text(cell) for column, cell in zip(places.columns, row, strict=False) if cell != ""
        }
        cells = [""] * max(places.width, max(filled, default=0) + 1)
        for column, text in filled.items():
            cells[column] = text
        yield "\n" * (index - written) + "\t".join(cells) + "\n"
        written = index + 1


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _limit(content_bytes: int) -> None:
    if sys.platform == "win32":
        return
    with suppress(ValueError, OSError):
        memory = min(_LEAST_MEMORY + _MEMORY_A_BYTE * content_bytes, _MOST_MEMORY)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (_SHEET_BYTES, _SHEET_BYTES))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))


def _closed_up(path: Path) -> tuple[Any, dict[str, Places]]:
    # Whether an odd workbook is damaged is for its reader to say.
    with (
        suppress(zipfile.BadZipFile, LookupError, SyntaxError, RuntimeError),
        zipfile.ZipFile(path) as archive,
    ):
        _limit(sum(member.file_size for member in archive.infolist()))
        content, places = without_gaps(archive)
        return content or path.open("rb"), places
    _limit(path.stat().st_size)
    return path.open("rb"), {}


def main(folder: Path) -> int:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

    # Only now: on Windows, loading native code hangs while a thread waits on a pipe.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        content, places = _closed_up(folder / BOOK)
        book = CalamineWorkbook.from_filelike(content)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        for index, name in enumerate(names):
            sheet = book.get_sheet_by_name(name)
            with (folder / str(index)).open("w", encoding="utf-8", errors="replace") as out:
                if name in places:
                    out.writelines(_lines_in_place(sheet.to_python(skip_empty_area=False), places[name]))
                else:
                    out.writelines(_lines(sheet))
        (folder / NAMES).write_text(json.dumps(names))
    except PasswordError:
        return ENCRYPTED
    except CalamineError as error:
        return TOO_LARGE if "limit" in str(error) else DAMAGED
    except MemoryError:
        return TOO_LARGE
    except OSError as error:
        return DISK_FULL if error.errno in (errno.ENOSPC, errno.EDQUOT) else TOO_LARGE
    return 0


if __name__ == "__main__":
    code = main(Path(sys.argv[1]))
    # A thread that waits on standard input can hold up an orderly exit.
    os._exit(code)
