"""The tables of all strings in a visit's PDF, on pages in landscape."""

from collections.abc import Sequence

from pvportal.dashboard.reports.document import WIDE, Document
from pvportal.dashboard.reports.lettering.shaping import Line
from pvportal.dashboard.reports.visit import ledger
from pvportal.dashboard.reports.visit.contents import Contents
from pvportal.dashboard.reports.visit.ledger import Entry, Ledger, Place
from pvportal.dashboard.visit import columns
from pvportal.dashboard.visit.summary import LOOKS
from pvportal.visits.models import StringResult

# A column's heading in two lines, and its cells.
Figures = tuple[tuple[str, str], list[str]]
# A column's heading, and its cells: each a text, or a list of serial numbers.
Texts = tuple[str, Sequence[str | list[str]]]

_MEASURED = ("voc", "isc", "vmp", "imp", "pmp", "fill_factor", "current_ratio", "voltage_ratio")
_CONDITIONS = ("irradiance", "temperature", "rs")
_CHANGES = ("power_change", "rs_change")
_AT_STC = {
    "voc_stc": ("Voc", "V, STC"),
    "rated_voc": ("Expected", "V"),
    "isc_stc": ("Isc", "A, STC"),
    "rated_isc": ("Expected", "A"),
    "pmp_unadjusted": ("By equation", "W, STC"),
    "adjustment": ("Adjust.", "%"),
    "pmp_stc": ("Power", "W, STC"),
    "rated": ("Expected", "W"),
    "performance": ("Perf.", "%"),
    "performance_limit": ("Limit", "%"),
}
_STC_KEY = (
    "Voc, Isc and power are at STC, each beside what the datasheet gives for new modules. ≈ marks a value "
    "that rests on estimated weather. The power is that by the equation, with the adjustment (Adjust.): see "
    "“Translation to STC”. Performance (Perf.) is the power ÷ the expected power. A string above its limit "
    "can still fail against similar strings, or for a fault."
)
_MEASURED_KEY = (
    "At the string's terminals. FF is the fill factor. ≈ marks an estimate from the curves, where no sensor "
    "gave a reading. Rs is the series resistance per module, at 1000 W/m² and 45 °C. While the number of "
    "modules in series is not known, it is the whole string's."
)
_RESULT_WIDTH, _MOST_LINES = 190, 20


def add_tables(document: Document, contents: Contents) -> None:
    """With nothing translated to STC, the results stand beside the measurements."""
    rows, several_days = contents.by_name, len(contents.visit.days) > 1
    zone, form = contents.visit.plant.zone, "%d %b " * several_days
    times = [row.time.astimezone(zone).strftime(form + "%H:%M" * (not row.date_only)).strip() for row in rows]
    measured = [(("Swept", ""), times)] * any(times) + _figures(rows, (*_MEASURED, *_CONDITIONS))
    changes, results = _figures(rows, _CHANGES), ("Result", list(map(_result, rows)))
    note = f" {columns.CHANGES}" * bool(changes)
    tables: list[tuple[str, str, list[StringResult], list[Figures], Texts]]
    tables = [("Measurements and results", _MEASURED_KEY + note, rows, measured + changes, results)]
    if any(row.pmp_stc is not None for row in rows):
        tables = [
            ("Results at STC", _STC_KEY + note, rows, _figures(rows, tuple(_AT_STC)) + changes, results),
            ("Measurements", _MEASURED_KEY, rows, measured, ("", [""] * len(rows))),
        ]
    serials = contents.serial_numbers
    if known := [row for row in rows if row.module.row or row.module_id in serials]:
        places = [document.plain(row.module.row) for row in known]
        numbers = [list(map(document.plain, serials.get(row.module_id, ()))) for row in known]
        in_row, listed = [(("Row", ""), places)] * any(places), ("Serial numbers" * any(numbers), numbers)
        tables.append(
            ("Rows and serial numbers", "As installed at the test, where known.", known, in_row, listed)
        )
    for heading, key, own, figures, last in tables:
        document.new_page(wide=True)
        table = _ledger(document, contents.summary.noun, own, figures, last)
        document.add(document.text(heading, "heading"), document.text(key, "note"), table)


def _figures(rows: Sequence[StringResult], keys: Sequence[str]) -> list[Figures]:
    """Leave out the columns that are empty."""
    chosen = (columns.BY_KEY[key] for key in keys)
    return [
        (_AT_STC.get(column.key, (column.short or column.name, column.unit)), list(map(column.text, rows)))
        for column in chosen
        if any(column.value(row) is not None for row in rows)
    ]


def _result(row: StringResult) -> str:
    note = ". ".join(filter(None, (row.cause or columns.findings_of(row), "Can overheat" * row.hazard)))
    return ": ".join(filter(None, (LOOKS[row.result].name + "*" * row.passed_below_limit, note)))


def _lines(cell: str | list[str], place: Place, language: str) -> Sequence[str | Line]:
    if isinstance(cell, list):
        return ledger.listed(cell, place.width - ledger.GAP, language)
    return [cell] if place.number else ledger.wrapped(cell, place.width - ledger.GAP, language)


def _ledger(
    document: Document,
    noun: str,
    rows: Sequence[StringResult],
    figures: Sequence[Figures],
    last: Texts,
) -> Ledger:
    """Set a column of names, the `figures`, and a `last` column of text that takes the room left."""
    widths = [
        min(1.03 * max(map(ledger.width_of, {*heading, *cells})), 90) + ledger.GAP + 1
        for heading, cells in figures
    ]
    names = [document.plain(row.module.name) for row in rows]
    room = WIDE - sum(widths)
    first = min(max(map(ledger.width_of, [*names, "Module"])) + ledger.GAP + 1, 0.45 * room)
    spare = min(max(room - first - _RESULT_WIDTH * bool(last[0]), 0) / max(len(widths), 1), 24)
    places = [
        Place((noun.title(), ""), first, False),
        *(
            Place(heading, width + spare, heading[0] != "Row")
            for (heading, _), width in zip(figures, widths, strict=True)
        ),
        Place((last[0], ""), room - first - spare * len(widths), False),
    ]
    entries = []
    for row, *cells in zip(rows, names, *(cells for _, cells in figures), last[1], strict=True):
        lines = [_lines(cell, place, document.language) for place, cell in zip(places, cells, strict=True)]
        # A row cannot be split between pages, so a long one is made into several.
        for start in range(0, max(map(len, lines)), _MOST_LINES):
            part = [cell[start : start + _MOST_LINES] for cell in lines]
            entries.append(Entry(part, "" if row.passed else LOOKS[row.result].tone))
    return Ledger(places, entries)
