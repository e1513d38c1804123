"""A visit's report as XLSX: the particulars and method, a row a string, and two small tables."""

import io
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from pvportal import bidi
from pvportal.charts.layout import COLOURS
from pvportal.dashboard.reports.visit import datasheets, method
from pvportal.dashboard.reports.visit.contents import FOLLOW_UP, TITLE, Contents
from pvportal.dashboard.visit import columns
from pvportal.dashboard.visit.summary import LOOKS
from pvportal.web.workbooks import workbook

_WIDTHS = {
    "String": 26,
    "Cause": 24,
    "Time": 17,
    "Findings": 24,
    "Reason": 60,
    "Next step": 60,
    "Module type": 26,
}


def visit_xlsx(contents: Contents) -> bytes:
    file = io.BytesIO()
    with workbook(file, in_memory=True) as book:
        _add_report(book, contents)
        _add_strings(book, contents)
        _add_table(book, "Earlier failures", FOLLOW_UP, contents.follow_up_rows)
        _add_table(book, "Expected values", datasheets.EXPECTED, datasheets.expected(contents))
    return file.getvalue()


def _add_report(book: Any, contents: Contents) -> None:
    visit, summary, sheet = contents.visit, contents.summary, book.add_worksheet("Report")
    sheet.set_column(0, 0, 24, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 100, book.add_format({"text_wrap": True, "valign": "top", "align": "left"}))
    title = " · ".join(filter(None, (TITLE, visit.name, contents.label)))
    sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 15}))
    if contents.settings.logo:
        sheet.insert_image(
            0,
            2,
            "logo.png",
            {"image_data": io.BytesIO(contents.settings.logo), "x_scale": 0.3, "y_scale": 0.3},
        )
    blocks: list[list[tuple[str, Any]]] = [
        [("Simulated data", "No real module was measured.")] * visit.plant.simulated,
        [("Provisional", summary.provisional)] * bool(summary.provisional),
        [*contents.particulars, *contents.conditions],
        [("Calibration", remark) for remark in contents.calibration_remarks],
        [
            ("Summary", summary.headline),
            *((look.name, count) for _, look, count in summary.counts),
            *[("Hazards", summary.hazards)] * bool(summary.hazards),
            *_totals(contents),
            *[("Earlier failures", contents.follow_up)] * bool(contents.follow_up),
            *[("Not swept", contents.missed)] * bool(contents.missed),
            *[("Remarks", visit.remarks)] * bool(visit.remarks),
        ],
        *(
            [("" if place else name, line) for place, line in enumerate(lines)]
            for name, lines in (
                ("Losses", [*contents.losses, *filter(None, [summary.plant_today])]),
                ("Limits", [*contents.limits, *method.allowance(contents)]),
                ("Not checked", summary.unchecked),
                ("Open questions", [str(each) for each in summary.questions]),
                ("Method", method.METHOD),
                ("Translation to STC", method.translation(contents)),
            )
        ),
        [*method.equations(contents)],
        *([("Datasheet", each.name), *datasheets.facts_of(each)] for each in contents.types),
        [("Nameplate", remark) for remark in filter(None, [datasheets.remark(contents)])],
        [*contents.meanings],
        [("Signature and date", "")],
    ]
    line = 1
    for block in filter(None, blocks):
        for name, value in block:
            line += 1
            sheet.write_string(line, 0, name)
            if isinstance(value, str):
                sheet.write_string(line, 1, bidi.for_display(value))
            else:
                sheet.write_number(line, 1, value)
        line += 1


def _totals(contents: Contents) -> list[tuple[str, Any]]:
    cost = contents.summary.cost
    if cost is None:
        return [("Power lost at STC (W)", "Not known")]
    totals = (
        ("Power lost at STC (W)", cost.watts, 0),
        ("Energy lost a year (kWh)", cost.energy, 0),
        (f"Cost a year ({cost.plant.currency})", cost.money, 2),
    )
    return [(name, round(value, decimals)) for name, value, decimals in totals if value is not None]


def _add_table(book: Any, name: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if not rows:
        return
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    sheet.set_column(0, len(headings) - 1, 34)
    for line, cells in enumerate((headings, *rows)):
        for place, cell in enumerate(cells):
            sheet.write_string(line, place, bidi.for_display(cell), None if line else bold)


def _add_strings(book: Any, contents: Contents) -> None:
    sheet = book.add_worksheet(f"{contents.summary.noun.title()}s")
    heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
    forms = {column.heading: f"0.{'0' * column.decimals}".rstrip(".") for column in columns.EXPORTED}
    forms |= {"Energy lost a year (kWh)": "0", "Cost a year": "0.00"}
    for place, name in enumerate(columns.HEADINGS):
        form = book.add_format({"num_format": forms.get(name, "General")})
        sheet.set_column(place, place, _WIDTHS.get(name, 13), form)
        sheet.write_string(0, place, name, heading)
    times, days = (book.add_format({"num_format": form}) for form in ("yyyy-mm-dd hh:mm", "yyyy-mm-dd"))
    tones = {
        str(key): book.add_format({"bg_color": COLOURS[f"{look.tone}-soft"]}) for key, look in LOOKS.items()
    }
    result = columns.HEADINGS.index("Result")
    for line, cells in enumerate(columns.exported(contents.visit, contents.by_name), 1):
        for place, cell in enumerate(cells):
            if isinstance(cell, datetime):
                sheet.write_datetime(line, place, cell.replace(tzinfo=None), times)
            elif isinstance(cell, date):
                sheet.write_datetime(line, place, cell, days)
            elif cell and isinstance(cell, str):
                sheet.write_string(line, place, cell, tones[cell] if place == result else None)
            elif cell not in (None, ""):
                sheet.write_number(line, place, cell)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(contents.by_name), len(columns.HEADINGS) - 1)
