"""Paging and export, the same for every table."""

import csv
import math
import re
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from typing import Any

from django.conf import settings
from django.core.paginator import Page, Paginator
from django.http import FileResponse, HttpRequest
from django.utils import timezone
from django.utils.text import slugify

Rows = Iterable[Sequence[Any]]

_SHEET_ROWS = 1_048_576
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SIGNIFICANT_DIGITS = 4
_MOST_DECIMALS = 4
# By the unit that ends a heading, where further decimals would only show noise.
_DECIMALS_OF_UNIT = {"W/m²": 0, "°C": 1, "K": 1, "%": 1, "W": 2, "V": 3}


@dataclass(frozen=True)
class Worded:
    """A cell with a `value` for programs, which goes into CSV, and `words` for people, which go into XLSX."""

    value: Any
    words: Any


def page_of(request: HttpRequest, items: Any, size: int = 50, count: int | None = None) -> Page[Any]:
    """Return the requested page. Pass `count` if it is known, to save a query."""
    paginator = Paginator(items, size)
    if count is not None:
        vars(paginator)["count"] = count
    return paginator.get_page(request.GET.get("page"))


def export(request: HttpRequest, name: str, headings: Sequence[str], rows: Rows) -> FileResponse | None:
    """Return the download that `?export=csv` or `xlsx` asks for, else None. Pass `rows` lazily."""
    kind = request.GET.get("export")
    if kind not in ("csv", "xlsx"):
        return None
    # On disk, so that a million rows need no memory. The response closes it.
    file = tempfile.TemporaryFile(dir=settings.FILE_UPLOAD_TEMP_DIR)  # noqa: SIM115
    try:
        (_write_csv if kind == "csv" else _write_xlsx)(file, headings, rows)
        file.seek(0)
    except BaseException:
        # At once, since the disk may be full.
        with suppress(OSError):
            file.close()
        raise
    return FileResponse(file, as_attachment=True, filename=f"{slugify(name) or 'table'}.{kind}")


def _write_csv(file: Any, headings: Sequence[str], rows: Rows) -> None:
    # The mark makes Excel read Ω and Δ right.
    with open(file.fileno(), "w", encoding="utf-8-sig", newline="", closefd=False) as text:
        writer = csv.writer(text)
        writer.writerow(headings)
        writer.writerows(map(csv_cell, row) for row in rows)


def csv_cell(value: Any) -> Any:
    if isinstance(value, Worded):
        value = value.value
    if isinstance(value, datetime):
        return timezone.localtime(value).isoformat(timespec="seconds")
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and (
        value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    ):
        return f"'{value}"
    return value


def _decimals_of(heading: str) -> int | None:
    unit = re.search(r"\(([^()]+)\)$", heading)
    return _DECIMALS_OF_UNIT.get(unit[1]) if unit else None


def _number_format(value: float, unit_decimals: int | None) -> str:
    """Return the number's Excel format. The cell keeps all its digits."""
    most = _MOST_DECIMALS if unit_decimals is None else unit_decimals
    if value == 0 or not math.isfinite(value):
        return "0"
    if abs(value) >= 1e9 or (unit_decimals is None and abs(value) < 0.5 * 10**-most):
        # Such as a diode's saturation current, which would show as zero.
        return "0.00E+00"
    decimals = min(most, _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value))))
    return f"0.{'0' * decimals}" if decimals > 0 else "0"


def _write_xlsx(file: Any, headings: Sequence[str], rows: Rows) -> None:
    from pvportal.web.workbooks import workbook

    with workbook(file, constant_memory=True) as book:
        bold = book.add_format({"bold": True})
        shown_as = cache(lambda form: book.add_format({"num_format": form}))
        times, days = shown_as("yyyy-mm-dd hh:mm:ss"), shown_as("yyyy-mm-dd")
        decimals = dict(enumerate(map(_decimals_of, headings)))

        def new_sheet() -> Any:
            sheet = book.add_worksheet()
            sheet.freeze_panes(1, 0)
            for column, heading in enumerate(headings):
                sheet.set_column(column, column, max(19, len(heading) + 2))
                sheet.write_string(0, column, heading, bold)
            return sheet

        sheet, line = new_sheet(), 0
        for row in rows:
            line += 1
            if line == _SHEET_ROWS:
                sheet, line = new_sheet(), 1
            for column, cell in enumerate(row):
                value = cell.words if isinstance(cell, Worded) else cell
                if isinstance(value, datetime):
                    sheet.write_datetime(line, column, timezone.make_naive(value), times)
                elif isinstance(value, date):
                    sheet.write_datetime(line, column, value, days)
                elif isinstance(value, float):
                    form = _number_format(value, decimals.get(column))
                    sheet.write_number(line, column, value, shown_as(form))
                elif isinstance(value, int):
                    sheet.write(line, column, value)
                elif value is not None:
                    sheet.write_string(line, column, str(value))
