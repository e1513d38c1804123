"""A plant's report: what needs attention, how sure that is, what it costs and what to do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from reportlab.platypus import KeepTogether

from fitting.verdicts import Thresholds
from pvportal.alerts.entries import open_entries
from pvportal.alerts.figures import counted
from pvportal.charts.history import histories
from pvportal.charts.layout import Chart, number_axis
from pvportal.charts.power import power_chart
from pvportal.dashboard import standings
from pvportal.dashboard.answer import Answer
from pvportal.dashboard.plant.module_table import Row
from pvportal.dashboard.reports import method
from pvportal.dashboard.reports.document import HALF, Document
from pvportal.dashboard.reports.drawing import FONT_SIZE, paint
from pvportal.dashboard.templatetags.figures import number, signed
from pvportal.health.listing import verdict_of, with_faults, worst_first
from pvportal.health.models import Verdict
from pvportal.health.power import days_of
from pvportal.jobs.models import Job
from pvportal.plants.models import Plant

MOST_IN_FULL = 6
MOST_ROWS = 500
MOST_ALERTS = 100
_HAZARD = "⚠ Hazard"
_OVERHEATING = "Risk of overheating"


def plant_pdf(plant: Plant) -> bytes:
    tally = standings.tallies([plant])[0]
    document = Document(
        plant,
        "Plant report",
        plant.name,
        f"{counted(tally.modules, tally.noun)}, {counted(tally.sweeps, 'sweep')}",
    )
    if Job.objects.filter(plant_id=plant.id).exists():
        warning = "Some work on this plant is unfinished, so these figures may change."
        document.add(document.box("watch", document.text(warning, "cell")))
    modules = list(with_faults(worst_first(plant))[:MOST_ROWS])
    _add_summary(document, tally)
    _add_worst(document, modules[: min(tally.attention, MOST_IN_FULL)], tally.attention)
    _add_alerts(document, tally)
    _add_modules(document, modules, tally.modules, tally.noun)
    facts = [
        ("Baseline", f"The {counted(plant.baseline_days, 'day')} from a module's first usable sweep"),
        *method.settings_in_words(plant, plant.fit_settings, plant.own_thresholds or Thresholds()),
    ]
    note = document.text(
        "A module may have its own baseline and thresholds: its evidence sheet states them.", "note"
    )
    document.section(
        "Method and settings", *map(document.text, method.EXPLANATION), document.facts(facts), note, room=240
    )
    return document.finish()


def _add_summary(document: Document, tally: standings.Tally) -> None:
    if tally.attention:
        tone = tally.counts[0][0].tone
        verb = "needs" if tally.attention == 1 else "need"
        lead = f"{tally.attention:,} of {counted(tally.modules, tally.noun)} {verb} attention."
    elif tally.judged and tally.unjudged:
        tone, lead = (
            "learning",
            f"No {tally.noun} needs attention, but {tally.unjudged:,} could not be judged.",
        )
    elif tally.judged:
        tone, lead = "ok", f"No {tally.noun} needs attention."
    else:
        tone, lead = "learning", f"No {tally.noun} could be judged yet."
    said = [document.text(lead, "lead")]
    if tally.hazards:
        warning = f"{_HAZARD}: {counted(tally.hazards, tally.noun)} can overheat. Hazards are listed first."
        said.append(document.text(warning, "lead", "severe"))
    document.add(document.box(tone, *said))
    if not tally.modules:
        return
    cost, plant = tally.cost, tally.plant
    lost = (
        ("Not known", "")
        if cost is None
        else (f"{number(cost.watts)} W", "at least, at STC" if tally.loss_is_partial else "at STC")
    )
    if cost is None or cost.energy is None:
        yearly = ("–", "no yearly yield is set" if cost else "")
    elif cost.money is None:
        yearly = (f"{number(cost.energy)} kWh", "from that power")
    else:
        yearly = (f"{number(cost.money)} {plant.currency}", f"{number(cost.energy)} kWh, from that power")
    date, _, clock = document.moment(tally.last_sweep).partition(", ")
    tiles = [
        ("Power lost", *lost),
        ("Yearly cost", *yearly),
        ("Alerts", f"{tally.alerts:,}", "not resolved"),
        ("Latest sweep", date, clock),
    ]
    document.add(document.tiles(tiles))
    counts = [(f"{s.mark} {s.name}", counted(count, tally.noun)) for s, count in tally.counts]
    losses = list(
        plant.verdicts.filter(module__retired=None)
        .exclude(loss_percent=None)
        .values_list("loss_percent", flat=True)
    )
    spread = _distribution(losses, tally.noun) if len(losses) > 1 else ""
    document.section(
        f"{tally.noun.capitalize()}s by attention", document.beside(document.facts(counts, HALF), spread)
    )


def _distribution(shown: Sequence[Any], noun: str) -> Any:
    x = number_axis("Power lost (%)", [*shown, 0, 10], 9)
    counts, edges = np.histogram(shown, 4 * (len(x.ticks) - 1), (x.low, x.high))
    chart = Chart(HALF, 115, x, number_axis(f"{noun.capitalize()}s", [0, max(counts.max(), 4)], 5), FONT_SIZE)
    for count, left, right in zip(counts, edges, edges[1:], strict=False):
        right -= (right - left) / 8
        if count:
            top = max(count, chart.y.high / 80)
            chart.draw("area", [(left, 0), (left, top), (right, top), (right, 0)], "accent")
    return paint(chart)


def _standing(document: Document, row: Row) -> Any:
    standing = row.standing
    said = f"{standing.mark} {standing.name}" + f" {_HAZARD}" * row.hazard
    return document.text(said, "cell", "severe" if row.hazard else standing.tone)


def _add_worst(document: Document, modules: Sequence[Any], needing: int) -> None:
    if not modules:
        return
    ids = [module.id for module in modules]
    verdicts, drawn = Verdict.objects.select_related("detail").in_bulk(ids), histories(ids)
    document.section(
        "What needs attention" if needing == len(modules) else f"The {len(modules)} most urgent", room=160
    )
    for module in modules:
        if module.id not in verdicts:
            continue
        row, answer = Row(module), Answer(module, verdicts[module.id].assessment)
        words = [
            document.text(module.name, "subheading"),
            _standing(document, row),
            document.text(" ".join((answer.title, *answer.evidence))),
            document.text(answer.next_step, "label"),
        ]
        size = (HALF, 108, FONT_SIZE - 0.5)
        if row.rs_is_flagged and module.id in drawn:
            chart: Chart | None = drawn[module.id].chart(*size)
        else:
            chart = power_chart(module.periods.last(), days_of(module), *size)
        document.add(document.beside(words, paint(chart)) if chart else KeepTogether(words))


def _add_alerts(document: Document, tally: standings.Tally) -> None:
    alerts = open_entries(tally.plant, MOST_ALERTS)
    rows = [
        (
            [document.text(f"{a}; {a.also}" if a.also else a, "cell")]
            + [document.text(f"{_HAZARD}. {_OVERHEATING}.", "cell", "severe")] * a.hazard,
            a.severity.label,
            a.state,
            document.moment(a.opened),
        )
        for a in alerts
    ]
    if rows:
        columns = [("Alert", 5), ("Attention", 1.2), ("Progress", 1.6), ("Raised", 2)]
        document.section("Alerts that are not resolved", document.table(columns, rows))
    if tally.alerts > len(rows):
        document.add(
            document.text(f"And {tally.alerts - len(rows):,} more, none of them more urgent.", "note")
        )


def _lost(row: Row) -> str:
    if row.cost is None:
        return "unknown"
    return f"{'≥ ' * row.loss_is_partial}{number(row.cost.watts, 1)} ({number(row.cost_percent)} %)"


def _rise(document: Document, verdict: Verdict) -> Any:
    if verdict.delta_rs is None:
        return "–"
    share = "" if verdict.delta_percent is None else f" ({signed(verdict.delta_percent)} %)"
    interval = f"{signed(verdict.delta_rs_low, 3)} to {signed(verdict.delta_rs_high, 3)}"
    return [
        document.text(signed(verdict.delta_rs, 3) + share, "number"),
        document.text(interval, "number label"),
    ]


def _add_modules(document: Document, modules: Sequence[Any], total: int, noun: str) -> None:
    rows = []
    for module in modules:
        verdict = verdict_of(module)
        row = Row(module)
        causes = ". ".join([*row.reasons, *[_OVERHEATING] * row.hazard])
        rows.append(
            (
                module.name,
                [_standing(document, row), *[document.text(causes, "label")] * bool(causes)],
                _lost(row),
                (row.cost and row.reasons and row.cost.yearly) or "–",
                number(verdict.rs, 3),
                _rise(document, verdict),
            )
        )
    headings = (
        noun.capitalize(),
        "Attention and cause",
        "Power lost (W)",
        "Cost a year",
        "Rs (Ω)",
        "ΔRs (Ω), with its 95 % interval",
    )
    columns = list(zip(headings, (100, 125, 84, 58, 42, 90), strict=True))
    if rows:
        document.section(f"{noun.capitalize()}s, worst first", document.table(columns, rows, range(2, 6)))
    if total > len(rows):
        note = f"These are the worst {len(rows):,} of {total:,}. The plant's page exports all as CSV or XLSX."
        document.add(document.text(note, "note"))
