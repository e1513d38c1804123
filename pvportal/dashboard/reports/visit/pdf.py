"""A visit's report as a PDF."""

import io
from typing import Any

from reportlab.platypus import Image, KeepTogether, Spacer, Table

from fitting.verdicts.records import Result
from pvportal.dashboard.reports.document import GAP, HALF, INK, WIDTH, Document
from pvportal.dashboard.reports.visit import datasheets, method, tables
from pvportal.dashboard.reports.visit.contents import FOLLOW_UP, ROUNDING, TITLE, Contents
from pvportal.dashboard.reports.visit.plots import Plots
from pvportal.dashboard.standings import Cost
from pvportal.dashboard.templatetags.figures import number, percent
from pvportal.dashboard.visit import columns
from pvportal.dashboard.visit.summary import LOOKS
from pvportal.visits.models import StringResult

_LOGO = (140, 48)
_MOST_IN_SUMMARY, _MOST_FOLLOWED = 12, 40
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
    if remarks := contents.calibration_remarks:
        document.add(document.box("watch", *(document.text(remark, "cell") for remark in remarks)))
    _add_summary(document, contents)
    _add_follow_up(document, contents)
    if lines := [line for line in visit.remarks.splitlines() if line.strip()]:
        document.section("Remarks", *map(document.text, lines), room=50)
    plots = Plots(document, contents)
    plots.add_troubled()
    _add_limits(document, contents)
    _add_method(document, contents)
    tables.add_tables(document, contents)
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
    median = f"The median performance is {percent(summary.performance, 1)} of the nameplate."
    if "irradiance" not in summary.sensors:
        median += " With no irradiance sensor, this cannot show a loss that all share."
    sentences = [*contents.losses, *[median] * bool(summary.performance)]
    lead = [
        text(summary.headline, "lead"),
        *[text(summary.hazards, "lead", "severe")] * bool(summary.hazards),
    ]
    tiles = [
        (LOOKS[result].name, number(counts.get(result, 0)), "") for result in (Result.PASS, *list(Result)[:3])
    ]
    document.section(
        "Summary",
        document.box(tone, *lead, *(text(sentence, "cell") for sentence in sentences)),
        document.tiles([*tiles, ("Not swept", number(len(summary.missed)), "")]),
    )
    _add_failures(document, contents)
    still_open = []
    for result in (Result.UNSURE, Result.REPEAT):
        if names := [row.module.name for row in contents.worst_first if row.result is result]:
            more = len(names) - _MOST_IN_SUMMARY
            listed = ", ".join(names[:_MOST_IN_SUMMARY]) + f" and {more:,} more" * (more > 0)
            still_open.append((LOOKS[result].name, listed))
    still_open += [("Not swept", contents.missed)] * bool(contents.missed)
    still_open += [("Open question", str(each)) for each in summary.questions]
    if still_open:
        document.add(document.facts(still_open))


def _add_failures(document: Document, contents: Contents) -> None:
    """List the worst, and the rest in one row, so that the columns add up to the total."""
    summary, plant, text = contents.summary, contents.visit.plant, document.text
    rows = [row for row in contents.worst_first if row.failed or row.hazard]
    if not rows:
        return
    whole = summary.cost or Cost(plant, 0.0)
    units = ["Lost (W)", "kWh a year", f"{plant.currency} a year"]
    units = units[: 1 + (whole.energy is not None) + (whole.money is not None)]

    def lost(own: list[StringResult]) -> list[str]:
        known = [row.loss_watts for row in own if row.failed and row.loss_watts is not None]
        cost = Cost(plant, sum(known))
        figures = [number(cost.watts), number(cost.energy), number(cost.money, 2 * ((whole.money or 0) < 10))]
        return (figures if known else ["–"] * len(figures))[: len(units)]

    shown = max(_MOST_IN_SUMMARY, min(sum(row.hazard for row in rows), _MOST_FOLLOWED))
    cells: list[list[Any]] = []
    for row in rows[:shown]:
        standing = columns.standing_of(row)
        attention = text(standing.name, "cell", standing.tone) if standing else ""
        cause = [text(row.cause or columns.findings_of(row), "cell")]
        cause += [text(columns.HAZARD, "cell", "severe")] * row.hazard
        cause += [text("The loss is from an earlier sweep.", "label")] * row.loss_is_earlier
        cells.append(
            [row.module.name, attention, LOOKS[row.result].name, cause, percent(row.loss, 1), *lost([row])]
        )
    if rest := rows[shown:]:
        cells.append([f"{len(rest):,} more", "", "", "", "", *lost(rest)])
    if len(rows) > 1:
        cells.append(["Total", "", "", "", "", *lost(rows)])
    headings = [
        (summary.noun.title(), 2.6),
        ("Attention", 1.2),
        ("Result", 0.9),
        ("Cause", 3.8),
        ("Loss", 1),
    ]
    document.add(document.table([*headings, *((unit, 1.1) for unit in units)], cells, range(4, 8)))
    document.add(text(f"{ROUNDING} {summary.plant_today}", "note"))


def _add_follow_up(document: Document, contents: Contents) -> None:
    if not contents.follow_up:
        return
    rows = contents.follow_up_rows
    document.section(
        "What became of earlier failures", document.text(contents.follow_up), room=70 + 30 * bool(rows)
    )
    if rows:
        headings = zip(
            (contents.summary.noun.title(), *FOLLOW_UP[1:]), (2.3, 1.6, 2.6, 2.3, 2.4), strict=True
        )
        document.add(document.table(list(headings), rows[:_MOST_FOLLOWED]))
    if len(rows) > _MOST_FOLLOWED:
        document.add(document.text(f"The report's XLSX lists all {len(rows):,}.", "note"))


def _signatures(document: Document, contents: Contents) -> Any:
    def line(role: str, name: str) -> list[Any]:
        caption = document.text(f"{role}{f': {name}' if name else ''} (signature and date)", "label")
        return [
            Table(
                [[caption]],
                ["100%"],
                style=[("LINEABOVE", (0, 0), (0, 0), 0.6, INK["edge"]), ("LEFTPADDING", (0, 0), (0, 0), 0)],
            )
        ]

    return document.beside(line("Tested by", contents.settings.technician), line("Received by", ""))


def _add_limits(document: Document, contents: Contents) -> None:
    text = document.text
    document.section("Limits and results", *(text(f"• {line}") for line in contents.limits), room=150)
    document.add(document.facts(contents.meanings), *map(text, method.allowance(contents)))
    if unchecked := contents.summary.unchecked:
        document.section("Not checked", *(text(f"• {line}") for line in unchecked))


def _add_method(document: Document, contents: Contents) -> None:
    text = document.text
    document.section("Datasheet", room=160 if contents.types else 60)
    for module_type in contents.types:
        facts = datasheets.facts_of(module_type)
        middle = (len(facts) + 1) // 2
        halves = (document.facts(half, HALF) for half in (facts[:middle], facts[middle:]))
        name = text(f"{module_type.name}, one module at STC", "subheading")
        document.add(KeepTogether([name, document.beside(*halves)]))
    if expected := datasheets.expected(contents):
        headings = zip(datasheets.EXPECTED, (4, 2.3, 1.8, 2.9), strict=True)
        document.add(document.table(list(headings), expected))
    if remark := datasheets.remark(contents):
        document.add(text(remark, "note" if expected else "body"))
    document.section("Translation to STC", *map(text, method.translation(contents)))
    if equations := method.equations(contents):
        document.add(KeepTogether([document.facts(equations)]))
    document.section(
        "Method", *map(text, method.METHOD), Spacer(0, 42), _signatures(document, contents), room=190
    )
