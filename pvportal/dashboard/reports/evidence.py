"""One module's evidence sheet, for an outsider."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.conf import settings
from django.db.models import Count, Max, Min, QuerySet
from django.urls import reverse

from fitting.verdicts import Assessment, State, Trend
from pvportal.alerts import figures
from pvportal.alerts.figures import counted, day
from pvportal.charts.history import RsHistory, history_since
from pvportal.charts.power import power_chart
from pvportal.dashboard.answer import Answer, indicators_of, power_details
from pvportal.dashboard.reports import method, sources
from pvportal.dashboard.reports.curves import add_curves, present_name
from pvportal.dashboard.reports.document import HALF, WIDTH, Document
from pvportal.dashboard.reports.drawing import FONT_SIZE, paint
from pvportal.dashboard.standings import STANDINGS
from pvportal.dashboard.templatetags.figures import number, signed
from pvportal.health.judging import as_of
from pvportal.health.models import Period, Verdict
from pvportal.health.periods import of_one_type, rules_for
from pvportal.health.power import PowerDay, days_of, power_days
from pvportal.health.warranty import line_in_words, renewals
from pvportal.plants import nouns
from pvportal.plants.models import Module
from pvportal.sweeps.models import Fit

MOST_FILES = 200
_MOST_EXCLUSIONS = 20
_REFUSALS = {
    "too_few_points": "too few points",
    "low_light": "low irradiance",
    "coverage": "too little of the curve",
    "module_count": "a wrong module count",
    "step": "a step",
    "kink": "a kink",
    "light_changed": "changing irradiance",
    "poor_fit": "a poor fit",
    "impossible": "an impossible result",
}


@dataclass(frozen=True)
class Span:
    """The time that a sheet covers. It gives the module's health as of its `end`; None is now."""

    first: date = date.min
    end: datetime | None = None
    # How its end is named.
    words: str = ""


def evidence_pdf(module: Module, span: Span = Span()) -> bytes:
    plant = module.plant
    verdict = Verdict.objects.select_related("detail").filter(module=module).first()
    assessment, days = verdict.assessment if verdict else Assessment(State.LEARNING), days_of(module)
    if span.end and (judged := as_of(module, span.end)):
        assessment = judged.assessment
        days = power_days(zip(*judged.daily, strict=True), assessment.power.rated) if assessment.power else []
    own = list(module.periods.select_related("recipe"))
    own = [each for each in own if not (span.end and each.start and each.start >= span.end)]
    periods = of_one_type(own, own[-1]) if own else [Period(module=module, module_type=module.module_type)]
    period = periods[-1]
    fits = module.fits.filter(recipe__in=[each.recipe_id for each in periods if each.recipe_id])
    fits = fits.filter(time__gte=periods[0].start) if periods[0].start else fits
    fits = fits.filter(time__lt=span.end) if span.end else fits
    last = (span.end - timedelta(seconds=1)).astimezone(plant.zone).date() if span.end else date.max
    history = history_since(periods, assessment, span.first, last) if own else None
    place = " · ".join(filter(None, (plant.name, module.inverter, module.combiner)))
    document = Document(plant, "Evidence sheet", module.name, place)
    if module.outdated.exists() or (verdict and not verdict.compared):
        warning = (
            "This module is being assessed again, so these figures may change. Make the sheet again later."
        )
        document.add(document.box("watch", document.text(warning, "cell")))
    if span.words:
        document.add(document.text(f"This is the {module.noun}'s state {span.words}.", "note"))
    _add_replacement(document, module, assessment, span)
    _add_verdict(document, module, assessment)
    _add_serial_numbers(document, module, span)
    _add_power(document, module, period, assessment, [each for each in days if each.day >= span.first])
    _add_findings(document, module, assessment, history)
    add_curves(document, period, assessment, fits)
    _add_indicators(document, assessment)
    _add_module(document, module, period)
    _add_sweeps(
        document, fits if span.first == date.min else fits.filter(time__gte=plant.midnight(span.first))
    )
    _add_method(document, module, period, assessment)
    _add_sources(document, module)
    return document.finish()


def _add_replacement(document: Document, module: Module, assessment: Assessment, span: Span) -> None:
    """Keep the old panel's figures from passing for those of the new serial number."""
    times = renewals(module, module.events.filter(time__lt=span.end) if span.end else module.events.all())
    if times and (power := assessment.power) and power.sweep and power.sweep[0] < times[-1].timestamp():
        when = day(times[-1].astimezone(module.plant.zone))
        said = f"These figures are of the {module.noun} that was removed on {when}."
        said += " The new one is not measured yet."
        document.add(document.box("watch", document.text(said, "cell")))


def _add_verdict(document: Document, module: Module, assessment: Assessment) -> None:
    text, answer = document.text, Answer(module, assessment)
    said = (text(words, "cell") for words in (" ".join(answer.evidence), answer.next_step) if words)
    document.add(document.box(STANDINGS[assessment.attention.rank].tone, text(answer.title, "lead"), *said))
    level = STANDINGS[assessment.attention.rank].name + ", and a hazard" * assessment.hazard
    facts = [("Attention", level), *figures.of_verdict(assessment, module, module.plant)]
    if assessment.fault_since:
        facts.append(("Since", day(assessment.fault_since)))
    if facts[2:]:
        middle = (len(facts) + 1) // 2
        document.add(
            document.beside(document.facts(facts[:middle], HALF), document.facts(facts[middle:], HALF))
        )


def _add_serial_numbers(document: Document, module: Module, span: Span) -> None:
    """List the panels that were installed at the sheet's end, and those taken out before it."""
    groups = defaultdict(list)
    for serial in module.serial_numbers.all():
        if span.end and serial.installed and serial.installed >= span.end:
            continue
        removed = serial.removed if serial.removed and not (span.end and serial.removed >= span.end) else None
        batch = serial.batch if serial.removed else serial.batch or module.batch
        groups[removed, batch].append(serial.number)
    facts = [
        (
            f"Removed {day(removed.astimezone(module.plant.zone))}"
            if removed
            else "Serial number" + "s" * (len(numbers) > 1),
            document.listed([*numbers[:-1], numbers[-1] + f" (batch {batch})" * bool(batch)]),
        )
        for (removed, batch), numbers in sorted(groups.items(), key=lambda group: bool(group[0][0]))
    ]
    if facts or module.batch:
        document.add(document.facts(facts or [("Batch", document.listed([module.batch]))]))


def _add_power(
    document: Document, module: Module, period: Period, assessment: Assessment, days: list[PowerDay]
) -> None:
    answer = Answer(module, assessment)
    details = (nouns.about(sentence, module) for sentence in power_details(assessment))
    if sentences := [sentence for sentence in details if sentence not in answer.evidence]:
        if parts := answer.parts:
            sentences.append(
                f"Where it went: {'; '.join(f'{p.name.lower()} {p.watts:,.1f} W' for p in parts)}."
            )
        chart = power_chart(
            period, days, WIDTH, 140, FONT_SIZE, assessment.power.loss if assessment.power else None
        )
        drawn = [paint(chart)] if chart else []
        document.section("Power", *map(document.text, sentences), *drawn, room=200 if chart else 80)


def _add_findings(
    document: Document, module: Module, assessment: Assessment, history: RsHistory | None
) -> None:
    text = document.text
    if history and len(history.days) > 1:
        legend = (
            "Each dot is one day. The band is the baseline's 95 % interval, and the bar the verdict's. "
            "Dashed lines are thresholds."
        )
        note = text(f"{legend} {_trend(assessment.trend)}", "note")
        document.section("Series resistance", paint(history.chart(WIDTH, 165, FONT_SIZE)), note, room=220)
    if assessment.findings:
        document.section("Findings")
    already_said = " ".join(Answer(module, assessment).evidence)
    for finding in assessment.findings:
        evidence = nouns.about(finding.evidence, module)
        evidence *= evidence not in already_said
        document.add(text(f"{finding.title}. {evidence} Likely causes: {finding.causes}"))
    if assessment.caveats:
        caveats = (nouns.about(caveat, module) for caveat in assessment.caveats)
        document.section("Limits of this evidence", *map(text, caveats))


def _trend(trend: Trend | None) -> str:
    words = []
    if trend and trend.jump_day:
        words.append(f"Rs jumped by {signed(trend.jump_ohm, 3)} Ω around {day(trend.jump_day)}.")
    if trend and trend.ohm_per_year is not None:
        words.append(
            f"{'Since then it' if words else 'Rs'} changes by {signed(trend.ohm_per_year, 3)} Ω a year "
            f"(95 % interval {signed(trend.ohm_per_year_low, 3)} to {signed(trend.ohm_per_year_high, 3)})."
        )
    return " ".join(words)


def _add_indicators(document: Document, assessment: Assessment) -> None:
    def written(value: float | None) -> str:
        return number(value, 1 if value and abs(value) >= 10 else 3)

    if assessment.loss:
        rows = [(name, written(before), written(now)) for name, now, before in indicators_of(assessment)]
        columns = [("Per module", 3), ("Baseline", 1), (present_name(assessment), 1)]
        document.section(
            "The modelled curves in figures", document.table(columns, rows, range(1, 3)), room=200
        )


def _add_module(document: Document, module: Module, period: Period) -> None:
    kind, cable, rules = period.module_type, module.cable_resistance, rules_for(period)
    facts = [("Type", kind.name if kind else "Not given")]
    if kind:
        facts.append(("Datasheet", method.datasheet_in_words(kind)))
    facts += [
        ("Swept as", f"{module.series} in series, {module.parallel} in parallel"),
        ("Cable", "Not given, so Rs includes it" if cable is None else f"{cable:g} Ω, taken out of Rs"),
    ]
    if module.plant.commissioned:
        facts.append(("Plant commissioned", day(module.plant.commissioned)))
    if rules.warranty:
        counted_from = f", from {day(rules.commissioned)}" if rules.commissioned else ""
        facts.append(("Warranty", line_in_words(rules.warranty) + counted_from))
    for event in module.events.all():
        facts.append((str(event), ". ".join(filter(None, (document.moment(event.time), event.note)))))
    document.section("The module and its maintenance", document.facts(facts))


def _add_sweeps(document: Document, fits: QuerySet[Fit]) -> None:
    dated = fits.filter(time__isnull=False)
    span = dated.aggregate(first=Min("time"), last=Max("time"), total=Count("pk"))
    refused = dated.filter(excluded=False, usable=False).values_list("refusal").annotate(n=Count("pk"))
    causes = [
        f"{n:,} for {_REFUSALS.get(name, name.replace('_', ' '))}" for name, n in refused.order_by("-n")
    ]
    times = (
        f", from {document.moment(span['first'])} to {document.moment(span['last'])}" if span["total"] else ""
    )
    facts = [
        ("Measured", f"{counted(span['total'], 'dated sweep')}{times}"),
        ("Used for Rs", f"{dated.filter(usable=True).count():,}"),
        ("Not used for Rs", "; ".join(causes) or "None"),
        ("Excluded by hand", f"{dated.filter(excluded=True).count():,}"),
    ]
    notes = dated.filter(excluded=True).values_list("time", "sweep__exclusion").order_by("-time")
    facts += [("", f"{document.moment(time)}: {note}") for time, note in notes[:_MOST_EXCLUSIONS]]
    note = document.text(
        "A sweep that is not used for Rs still counts for power, if it had enough light.", "note"
    )
    document.section("The sweeps", document.facts(facts), note, room=110)


def _add_method(document: Document, module: Module, period: Period, assessment: Assessment) -> None:
    plant, recipe, facts = module.plant, period.recipe, []
    if baseline := assessment.baseline:
        words = (
            f"{day(baseline.start)} to {day(baseline.end)}: {counted(baseline.sweeps, 'sweep')} on "
            f"{counted(baseline.days, 'day')}; Rs {number(baseline.rs, 3)} Ω (95 % interval "
            f"{number(baseline.rs_low, 3)} to {number(baseline.rs_high, 3)} Ω)"
        )
        at = f" at {number(baseline.irradiance)} W/m² and {number(baseline.temperature)} °C"
        facts.append(("Baseline", words + (at if baseline.conditions_known else "")))
    if recipe and recipe.calibration and recipe.datasheet:
        facts.append(("Ideality factor", f"{recipe.calibration.ideality:.3f}, learned from whole sweeps"))
    fit = recipe.settings if recipe else plant.fit_settings
    facts += method.settings_in_words(plant, fit, module.thresholds, typed=module.module_type is not None)
    document.section(
        "Method and settings", *map(document.text, method.EXPLANATION), document.facts(facts), room=270
    )


def _add_sources(document: Document, module: Module) -> None:
    files = sources.files_of([module])
    total, half = files.count(), MOST_FILES // 2
    if not total:
        return
    note = "The files are kept as received. Compare a copy by its SHA-256 checksum, as sha256sum prints it."
    if total > MOST_FILES:
        link = settings.PUBLIC_URL + reverse("evidence", args=[module.plant_id, module.id])
        note += f" These are the first and last {half} of {total:,}; {link}?export=csv lists all."
    rows = [
        (
            [document.text(name, "cell"), document.text(checksum, "label")],
            document.moment(time),
            f"{size:,}",
            f"{sweeps:,}",
        )
        for name, checksum, size, time, sweeps in (
            files if total <= MOST_FILES else [*files[:half], *files[total - half :]]
        )
    ]
    columns = [("File and SHA-256", 315), ("Received", 90), ("Bytes", 62), ("Sweeps", 40)]
    document.section(
        "Source files", document.text(note), document.table(columns, rows, range(2, 4)), room=110
    )
