"""All of a claim's modules: in one chart, and in a table with every serial number."""

from collections.abc import Sequence
from typing import Any

from pvportal.charts.layout import Axis, Chart, number_axis
from pvportal.claims.batches import once_each
from pvportal.claims.claim import Claim
from pvportal.claims.proof import CLAIMED, Case
from pvportal.dashboard.reports.claim import words
from pvportal.dashboard.reports.document import WIDE, WIDTH, Document
from pvportal.dashboard.reports.drawing import FONT_SIZE, paint
from pvportal.dashboard.reports.sources import sensor_readings
from pvportal.dashboard.reports.visit import ledger
from pvportal.dashboard.reports.visit.ledger import Entry, Ledger, Place
from pvportal.dashboard.templatetags.figures import number

_MOST_LABELS, _LONGEST_LABEL, _MOST_BARS = 10, 12, 200
# So that a row always fits on a page.
_LINES_IN_A_ROW = 20
_FIGURES = (
    *(("Swept", ""), ("Irradiance", "W/m²"), ("Temp.", "°C"), ("Pmp", "W"), ("At STC", "W")),
    *(("95 % interval", "W"), ("Limit", "W"), ("Loss", "%"), ("Against", "the limit")),
)
_KEY = (
    "Watts are for one module; for a string they are the mean of its modules. Pmp is the measured maximum "
    "power. The irradiance and temperature are sensor readings. The loss is from the nameplate. A removed "
    "module has its last figures from before the removal."
)


def _tone(case: Case) -> str:
    return "severe" if case.outcome in CLAIMED else "watch" if case.is_below else ""


def add_overview(document: Document, claim: Claim) -> None:
    rated = [case for case in once_each(claim.cases) if case.loss]
    if len(rated) < 2:
        return
    ranked = sorted(rated, key=lambda case: -(case.loss.value if case.loss else 0))
    drawn = ranked[:: len(ranked) // _MOST_BARS + 1]
    note = "Each dot is a module or a string, with its 95 % interval. The black line is the limit."
    note += " Red is below it." * bool(claim.claimed)
    if any(_tone(case) == "watch" for case in drawn):
        note += " Brown is below it, but proves no single module."
    if len(drawn) < len(ranked):
        note += f" An even sample of {len(drawn)} of the {len(ranked):,} is drawn."
    chart = paint(_overview(document, drawn))
    document.section("Power against the limit", chart, document.text(note, "note"), room=230)


def _overview(document: Document, cases: list[Case]) -> Chart:
    def height(case: Case, watts: float | None) -> float:
        return 100 * (watts or case.watts or 0.0) / case.power.rated if case.power else 0.0

    bars = [[height(case, watts) for watts in (case.watts, *case.interval, case.limit)] for case in cases]
    names = [document.plain(case.unit.module.name) for case in cases] if len(cases) <= _MOST_LABELS else []
    ticks = [
        (float(at), name if len(name) <= _LONGEST_LABEL else f"…{name[1 - _LONGEST_LABEL :]}")
        for at, name in enumerate(names)
    ]
    y = number_axis("Power at STC (% of the nameplate)", [100, *(each for bar in bars for each in bar)], 7)
    chart = Chart(WIDTH, 160, Axis("", -0.6, len(cases) - 0.4, ticks), y, FONT_SIZE)
    size = 4 if len(cases) < 50 else 1.8
    for at, (case, (value, low, high, limit)) in enumerate(zip(cases, bars, strict=True)):
        colour = _tone(case) or "accent"
        chart.draw("line", [(at, low), (at, high)], colour, size / 4)
        chart.draw("dots", [(at, value)], colour, size)
        chart.draw("line", [(at - 0.5, limit), (at + 0.5, limit)], "text", 0.8)
    return chart


def _figures(case: Case) -> list[str]:
    fit = case.unit.fit
    irradiance, temperature = sensor_readings(fit) if fit else (None, None)
    return [
        *(words.swept(case), number(irradiance), number(temperature, 1)),
        number(fit.pmp / case.unit.swept_with if fit and fit.pmp is not None else None, 1),
        *(number(case.watts, 1), words.interval(case), number(case.limit, 1)),
        *(number(100 * case.loss.value if case.loss else None, 1), words.side(case) or "–"),
    ]


def _place(claim: Claim, case: Case) -> str:
    batch = "" if claim.choice.batch else case.unit.batch
    return words.place(case) + f", batch {batch}" * bool(batch)


def add_listing(document: Document, claim: Claim) -> None:
    figures = [_figures(case) for case in claim.cases]
    middle = [
        Place(heading, max(map(ledger.width_of, {*heading, *cells})) * 1.03 + ledger.GAP, True)
        for heading, cells in zip(_FIGURES, zip(*figures, strict=True), strict=True)
    ]
    room = WIDE - sum(place.width for place in middle)
    names = [document.plain(_place(claim, case)) for case in claim.cases]
    second, last = (
        min(max(map(ledger.width_of, {"Result", *texts})) + ledger.GAP + 1, share * room)
        for texts, share in ((names, 0.29), (map(words.result, claim.cases), 0.4))
    )
    first = room - second - last

    def lines(text: str, width: float) -> Sequence[Any]:
        return ledger.wrapped(document.plain(text), width - ledger.GAP, document.language)

    entries = []
    for case, name, cells in zip(claim.cases, names, figures, strict=True):
        rest = [lines(name, second), *([cell] for cell in cells)]
        rest.append(lines(words.result(case), last))
        serials = list(map(document.plain, words.serials(case)))
        listed = ledger.listed(serials, first - ledger.GAP, document.language)
        for start in range(0, len(listed), _LINES_IN_A_ROW):
            entries.append(Entry([listed[start : start + _LINES_IN_A_ROW], *rest], _tone(case)))
    places = [
        *(Place(("Serial number", ""), first, False), Place(("Place", ""), second, False)),
        *(*middle, Place(("Result", ""), last, False)),
    ]
    document.add(
        document.text("All modules", "heading"), document.text(_KEY, "note"), Ledger(places, entries)
    )
