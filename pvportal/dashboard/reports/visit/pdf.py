"""A visit's report as a PDF."""

import io
from typing import Any

from django.utils import timezone
from reportlab.platypus import Image, KeepTogether, Spacer, Table

from fitting.verdicts.records import Result
from pvportal.dashboard.reports.document import GAP, INK, WIDE, WIDTH, Document
from pvportal.dashboard.reports.visit import ledger
from pvportal.dashboard.reports.visit.contents import METHOD, TITLE, Contents
from pvportal.dashboard.reports.visit.ledger import Entry, Ledger, Place
from pvportal.dashboard.reports.visit.plots import Plots
from pvportal.dashboard.templatetags.figures import number, percent
from pvportal.dashboard.visit import columns
from pvportal.dashboard.visit.summary import LOOKS

_LOGO = (140, 48)
_MOST_IN_SUMMARY = 12
_BY_HAND = "." * 70


def visit_pdf(contents: Contents) -> bytes:
    visit, settings = contents.visit, contents.settings
    kind = " · ".join(filter(None, (TITLE, contents.label)))
    subtitle = " · ".join(filter(None, (TITLE, visit.name, visit.dates, contents.label)))
    document = Document(visit.plant, kind, visit.plant.name, subtitle, settings.company or "pvportal")
    if settings.logo:
        _add_logo(document, bytes(settings.logo))
    if provisional := contents.summary.provisional:
        document.add(document.box("watch", document.text("Provisional", "lead"), document.text(provisional)))
    particulars = [
        (name, value or document.text(_BY_HAND, "cell", "edge")) for name, value in contents.particulars
    ]
    document.add(document.facts([*particulars, *contents.conditions]))
    _add_summary(document, contents)
    _add_signatures(document, contents)
    plots = Plots(document, contents)
    _add_method(document, contents)
    plots.add_troubled()
    document.new_page(wide=True)
    _add_table(document, contents)
    document.new_page()
    plots.add_combiners()
    return document.finish()


def _add_logo(document: Document, png: bytes) -> None:
    """To the right of the title."""
    logo = Image(io.BytesIO(png), *_LOGO, kind="proportional", hAlign="RIGHT")
    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("ALIGN", (1, 0), (1, 0), "RIGHT")]
    style += [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP")]  # type: ignore[misc]
    widths = [WIDTH - _LOGO[0] - GAP, _LOGO[0] + GAP]
    document.story[:2] = [Table([[document.story[:2], logo]], widths, style=style, spaceAfter=8)]


def _add_summary(document: Document, contents: Contents) -> None:
    summary, counts, text = contents.summary, contents.visit.counts, document.text
    tone = next(look.tone for _, look, _ in summary.counts)
    sentences = [
        f"The power lost by those that fail is {number(summary.watts_lost)} W at STC."
        if summary.watts_lost
        else "",
        f"The median performance is {percent(summary.performance, 1)} of the nameplate."
        if summary.performance
        else "",
    ]
    tiles = [
        (LOOKS[result].name, number(counts.get(result, 0)), "") for result in (Result.PASS, *list(Result)[:3])
    ]
    document.section(
        "Summary",
        document.box(tone, text(summary.headline, "lead"), text(" ".join(filter(None, sentences)), "cell")),
        document.tiles([*tiles, ("Not swept", number(len(summary.missed)), "")]),
    )
    others = [row for row in contents.worst_first if not row.passed]
    rows = [
        (
            row.module.name,
            text(LOOKS[row.result].name, "cell", LOOKS[row.result].tone),
            row.cause,
            number(row.loss_watts),
            percent(row.loss, 1),
        )
        for row in others[:_MOST_IN_SUMMARY]
    ]
    if rows:
        headings = [
            (summary.noun.title(), 3),
            ("Result", 1.1),
            ("Cause", 3.2),
            ("Lost (W)", 1.1),
            ("Share", 1),
        ]
        document.add(document.table(headings, rows, range(3, 5)))
    if len(others) > len(rows):
        document.add(text(f"And {len(others) - len(rows):,} more, which are marked in the table.", "note"))
    if summary.questions:
        document.add(text("Open questions", "subheading"), *(text(str(each)) for each in summary.questions))
    if contents.missed:
        document.add(text("Not swept", "subheading"), text(contents.missed))
    if remarks := [line for line in contents.visit.remarks.splitlines() if line.strip()]:
        document.section("Remarks", *map(text, remarks), room=50)


def _add_signatures(document: Document, contents: Contents) -> None:
    def line(role: str, name: str) -> list[Any]:
        caption = document.text(f"{role}{f': {name}' if name else ''} (signature and date)", "label")
        return [
            Table(
                [[caption]],
                ["100%"],
                style=[("LINEABOVE", (0, 0), (0, 0), 0.6, INK["edge"]), ("LEFTPADDING", (0, 0), (0, 0), 0)],
            )
        ]

    lines = document.beside(line("Tested by", contents.settings.technician), line("Received by", ""))
    document.add(KeepTogether([Spacer(0, 42), lines]))


def _add_method(document: Document, contents: Contents) -> None:
    text = document.text
    document.section("Limits", *(text(f"• {line}") for line in contents.limits), room=150)
    document.add(document.facts(contents.meanings))
    if unchecked := contents.summary.unchecked:
        document.section("Not checked", *(text(f"• {line}") for line in unchecked))
    document.section("Method", *map(text, METHOD), room=110)


def _add_table(document: Document, contents: Contents) -> None:
    rows, zone = contents.by_name, contents.visit.plant.zone
    shown = columns.shown(rows)
    day = "%d %b " * (len(contents.visit.days) > 1)
    times = [
        timezone.localtime(row.time, zone).strftime(day + "%H:%M" * (not row.date_only)).strip()
        for row in rows
    ]
    figures = [
        ((column.short or column.name, column.unit), [column.text(row) for row in rows]) for column in shown
    ]
    figures[:0] = [(("Swept", ""), times)] * any(times)
    middle = [
        Place(
            heading,
            max(1.03 * ledger.width_of(heading[0]), ledger.width_of(max(cells, key=len))) + ledger.GAP,
            True,
        )
        for heading, cells in figures
    ]
    names = [document.plain(row.module.name) for row in rows]
    room = WIDE - sum(place.width for place in middle)
    first = min(max(map(ledger.width_of, [*names, "Module"])) + ledger.GAP + 1, 0.55 * room)
    spare = max(room - first - 150, 0) / len(middle)
    last = room - first - spare * len(middle)
    places = [
        Place((contents.summary.noun.title(), ""), first, False),
        *(place._replace(width=place.width + spare) for place in middle),
        Place(("Result", ""), last, False),
    ]
    entries = []
    for row, name, *cells in zip(rows, names, *(cells for _, cells in figures), strict=True):
        look, note = LOOKS[row.result], row.cause or columns.findings_of(row)
        result = ledger.wrapped(f"{look.name}: {note}" if note else look.name, last - ledger.GAP)
        lines = [
            ledger.wrapped(name, first - ledger.GAP, document.language),
            *([cell] for cell in cells),
            result,
        ]
        entries.append(Entry(lines, "" if row.passed else look.tone))
    document.add(
        document.text("Measurements", "heading"), document.text(columns.KEY, "note"), Ledger(places, entries)
    )
