"""Writes XLSX files that lose no text and leave no temporary file. Import it late: XlsxWriter is large."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

# Excel counts in UTF-16, where a character may take two units. A piece leaves room for that, and for a note.
_CELL_UNITS = 32_767
_PIECE = 16_000
_CONTINUED = "Continued"


class _Sheet(Worksheet):
    """Continues on another sheet a text that is too long for its cell, which XlsxWriter would cut."""

    continuations: list[tuple[str, str]]

    def write_string(self, row: int, column: int, text: str, *look: Any) -> Any:
        if len(text.encode("utf-16-le", "replace")) > 2 * _CELL_UNITS:
            text, *rest = _pieces(text)
            first = len(self.continuations) + 1
            self.continuations += [(f"{self.name}, row {row + 1}", piece) for piece in rest]
            text += f"… [goes on in the sheet “{_CONTINUED}”, from row {first}]"
        return super().write_string(row, column, text, *look)


def _pieces(text: str) -> Iterator[str]:
    """End each piece after an item of a list, or else after a word, so that a search finds every name."""
    while len(text) > _PIECE:
        ends = (text.rfind(gap, _PIECE // 2, _PIECE) + len(gap) for gap in (", ", " "))
        end = next((end for end in ends if end > _PIECE // 2), _PIECE)
        yield text[:end]
        text = text[end:]
    yield text


@contextmanager
def workbook(file: Any, **options: Any) -> Iterator[Any]:
    """Yield a workbook whose `write_string` never cuts text. A full disk raises OSError."""

    class Sheet(_Sheet):
        continuations = []

    temporary = tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR, ignore_cleanup_errors=True)
    with temporary as folder:
        book = Workbook(file, {"tmpdir": folder, "nan_inf_to_errors": True, **options})
        book.worksheet_class = Sheet
        yield book
        if Sheet.continuations:
            sheet = book.add_worksheet(_CONTINUED)
            sheet.set_column(0, 0, 24, book.add_format({"valign": "top"}))
            sheet.set_column(1, 1, 200, book.add_format({"text_wrap": True, "valign": "top"}))
            for row, (source, piece) in enumerate(Sheet.continuations):
                sheet.write_string(row, 0, source)
                sheet.write_string(row, 1, piece)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
