"""A program that writes each sheet of the workbook on standard input to a folder, as tab-separated text.

It runs apart because a spreadsheet is unpacked whole, by native code: a few stray cells or a damaged
file can ask for gigabytes, and a refusal ends the process. It prints the sheets' names as JSON.
"""

import io
import json
import re
import sys
from contextlib import suppress
from pathlib import Path

ENCRYPTED, DAMAGED, TOO_LARGE = 3, 4, 5
_MEMORY_BYTES = 3 * 2**30
_SHEET_BYTES = 2**30
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # Cells of text beside it may have decimal commas, and 1.234 would then pass for 1234.
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def main(folder: Path) -> int:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (_SHEET_BYTES, _SHEET_BYTES))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        for index, name in enumerate(names):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            with (folder / str(index)).open("w", encoding="utf-8", errors="replace") as out:
                out.writelines("\t".join(map(_text, row)) + "\n" for row in rows)
    except PasswordError:
        return ENCRYPTED
    except CalamineError as error:
        return TOO_LARGE if "limit" in str(error) else DAMAGED
    except (MemoryError, OSError):
        return TOO_LARGE
    print(json.dumps(names))
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
