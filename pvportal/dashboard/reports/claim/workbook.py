"""A claim's data as XLSX: its particulars, a row for each serial number, the curves and the files."""

import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from pvportal import bidi
from pvportal.claims.batches import once_each
from pvportal.claims.proof import Case, Outcome
from pvportal.dashboard.reports import sources
from pvportal.dashboard.reports.claim import words
from pvportal.dashboard.reports.claim.contents import DECLARATION, METHOD, TITLE, Contents
from pvportal.dashboard.reports.sources import sensor_readings
from pvportal.sweeps.models import Sweep
from pvportal.sweeps.points import unpack
from pvportal.web.workbooks import workbook

Row = Sequence[Any]

# Past these numbers of rows, each curve and each history is thinned evenly, but not below `_FEWEST`.
_MOST_POINTS, _MOST_DAYS, _FEWEST = 60_000, 20_000, 40
_MODULES = (
    *("Serial number", "Modules", "Place", "Batch", "Type", "Result", "Against the limit"),
    *("Power at STC (W)", "95 % interval from (W)", "95 % interval to (W)", "Limit (W)", "The limit is"),
    *("Nameplate (W)", "Loss (%)", "Loss allowed (%)", "Warranty counted from", "Installed", "Removed"),
    *("Yearly rate (%)", "Yearly rate from (%)", "Yearly rate to (%)", "Swept", "Modules in the sweep"),
    *("Irradiance (W/m²)", "Temperature (°C)", "Isc (A)", "Voc (V)", "Imp (A)", "Vmp (V)", "Pmp (W)"),
    *("This sweep alone at STC (W)", "File", "Line", "SHA-256"),
)
_FORMATS = {"(W)": "0.0", "(%)": "0.00", "(W/m²)": "0", "(°C)": "0.0", "(A)": "0.000", "(V)": "0.00"}
_WIDTHS = {
    "Serial number": 26,
    "Place": 22,
    "Type": 26,
    "Result": 36,
    "File": 30,
    "Caption": 40,
    "SHA-256": 66,
}
_KEY = (
    "Watts at STC are for one module; for a string they are the mean of its modules. Isc, Voc, Imp, Vmp, "
    "Pmp and the curves are as measured at the terminals. The sheet “Curves” has the modules that are below "
    "their limit. In a large claim, curves and histories are thinned; the source files have every point."
)


def claim_xlsx(contents: Contents) -> bytes:
    claim, file = contents.claim, io.BytesIO()
    swept = once_each([case for case in claim.cases if case.power])
    tables = {
        "Modules": (_MODULES, (row for case in claim.cases for row in _module_rows(case))),
        "Curves": (("Serial number", "Place", "Voltage (V)", "Current (A)"), _curve_rows(swept)),
        "Power over time": (("Serial number", "Place", "Day", "Power at STC (W)"), _day_rows(swept)),
        "Source files": (sources.HEADINGS, contents.files),
        "Photos": (("Place", "File", "Caption", "Taken", "Added", "Bytes", "SHA-256"), _photo_rows(contents)),
    }
    with workbook(file, constant_memory=True) as book:
        _add_claim(book, contents)
        for name, (headings, rows) in tables.items():
            _add_table(book, name, headings, rows, claim.plant.zone)
    return file.getvalue()


def _add_claim(book: Any, contents: Contents) -> None:
    claim, sheet = contents.claim, book.add_worksheet("Claim")
    sheet.set_column(0, 0, 30, book.add_format({"bold": True, "text_wrap": True, "valign": "top"}))
    sheet.set_column(1, 1, 110, book.add_format({"text_wrap": True, "valign": "top"}))
    title = " · ".join(filter(None, (TITLE, contents.label, claim.choice.title)))
    sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 15}))

    def under(name: str, lines: Iterable[str]) -> words.Pairs:
        return [("" if place else name, line) for place, line in enumerate(filter(None, lines))]

    blocks = [
        under("Simulated data", ["No real module was measured."] * claim.plant.simulated),
        under("Provisional", [claim.provisional]),
        [*contents.parties, *contents.subject],
        under("Summary", [words.headline(claim), *words.summary(claim), words.without_line(claim)]),
        [(outcome.title, outcome.meaning) for outcome in Outcome if outcome in claim.by_outcome],
        under("Limits of this evidence", contents.gaps),
        under("Request", words.request(claim)),
        under("Remarks", [DECLARATION * claim.declared_clean, contents.letter.remarks]),
        *([(words.batch_name(batch), ""), *words.batch_facts(batch)] for batch in claim.batches),
        contents.equipment,
        [*under("Method", METHOD), *contents.method_facts, ("The other sheets", _KEY)],
    ]
    rows = (row for block in filter(None, blocks) for row in ((), *block))
    for line, row in enumerate(rows, 1):
        for place, cell in enumerate(row):
            sheet.write_string(line, place, bidi.for_display(cell))


def _add_table(book: Any, name: str, headings: Sequence[str], rows: Iterable[Row], zone: ZoneInfo) -> None:
    sheet, line = book.add_worksheet(name), 0
    bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
    times, days = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd hh:mm", "yyyy-mm-dd"))
    for place, heading in enumerate(headings):
        form = book.add_format({"num_format": _FORMATS.get(heading.split()[-1], "General")})
        sheet.set_column(place, place, _WIDTHS.get(heading, 16), form)
        sheet.write_string(0, place, heading, bold)
    for line, row in enumerate(rows, 1):
        for place, cell in enumerate(row):
            if isinstance(cell, datetime):
                sheet.write_datetime(line, place, cell.astimezone(zone).replace(tzinfo=None), times)
            elif isinstance(cell, date):
                sheet.write_datetime(line, place, cell, days)
            elif isinstance(cell, str):
                sheet.write_string(line, place, cell)
            elif cell is not None:
                sheet.write_number(line, place, cell)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, line, len(headings) - 1)


def _in_percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _module_rows(case: Case) -> Iterator[Row]:
    unit, rate, kind = case.unit, case.rate, case.unit.module_type
    rates = map(_in_percent, (rate.value, rate.low, rate.high) if rate else (None,) * 3)
    figures = [
        *(unit.module.name, unit.batch, kind and kind.name, words.result(case), words.side(case)),
        *(case.watts, *case.interval, case.limit),
        ("The warranty line" if case.has_line else "The nameplate") if case.power else None,
        *(kind and kind.datasheet.nameplate, _in_percent(case.loss.value if case.loss else None)),
        *(_in_percent(case.allowed), unit.warranty.start, unit.local_day(unit.since)),
        *(unit.local_day(unit.until) or unit.module.retired, *rates),
    ]
    if fit := unit.fit:
        figures += [
            *(
                unit.local_day(fit.time) if fit.date_only else fit.time,
                unit.swept_with,
                *sensor_readings(fit),
            ),
            *(fit.isc, fit.voc, fit.imp, fit.vmp, fit.pmp, case.sweep_watts),
            *(fit.sweep.file, fit.sweep.line, fit.sweep.original.sha256),
        ]
    yield from ([serial, 1, *figures] for serial in unit.serials)
    if (unnamed := unit.panels - len(unit.serials)) > 0:
        yield [None, unnamed, *figures]


def _names(case: Case) -> tuple[str | None, str]:
    unit = case.unit
    return unit.serials[0] if len(unit.serials) == unit.swept_with == 1 else None, unit.module.name


def _thinned(count: int, most: int) -> list[int]:
    """Return up to `most` evenly spaced indices, with the first and the last."""
    return (
        sorted({round(at * (count - 1) / (most - 1)) for at in range(most)})
        if count > most
        else list(range(count))
    )


def _curve_rows(cases: list[Case]) -> Iterator[Row]:
    below = {fit.sweep_id: case for case in cases if case.is_below and (fit := case.unit.fit)}
    packed = Sweep.objects.only("points").in_bulk(below)
    for sweep_id, case in below.items():
        voltage, current = (side.round(5).tolist() for side in unpack(packed[sweep_id].points))
        names = _names(case)
        for at in _thinned(len(voltage), max(_MOST_POINTS // len(below), _FEWEST)):
            yield *names, voltage[at], current[at]


def _day_rows(cases: list[Case]) -> Iterator[Row]:
    for case in cases:
        days = case.days
        for at in _thinned(len(days), max(_MOST_DAYS // len(cases), _FEWEST)):
            yield *_names(case), days[at].day, days[at].watts


def _photo_rows(contents: Contents) -> Iterator[Row]:
    for module in dict.fromkeys(case.unit.module for case in contents.claim.cases):
        for each in contents.attachments[module.id]:
            taken = each.time if each.is_dated else None
            yield module.name, each.name, each.caption, taken, each.added, each.size, each.sha256
