"""The evidence for each module of a claim: its figures, its curves, its power over time and its photos."""

import io
from datetime import timedelta
from typing import Any

import PIL.Image
from django.db.models import F
from django.db.models.functions import Abs
from reportlab.platypus import Image, KeepTogether, Spacer

from fitting.performance.nameplate import nameplate_of
from fitting.performance.translation import factors_at
from fitting.verdicts.resistance.trend import YEAR
from pvportal.alerts.figures import day
from pvportal.attachments.models import Attachment
from pvportal.attachments.pictures import for_print
from pvportal.charts.power import power_chart
from pvportal.claims.batches import once_each
from pvportal.claims.proof import CLAIMED, Case, Outcome
from pvportal.dashboard.answer import Answer
from pvportal.dashboard.reports import curves
from pvportal.dashboard.reports.claim import words
from pvportal.dashboard.reports.claim.contents import Contents, uses_weather_log
from pvportal.dashboard.reports.document import HALF, Document
from pvportal.dashboard.reports.drawing import FONT_SIZE, paint
from pvportal.dashboard.reports.sources import sensor_readings
from pvportal.dashboard.templatetags.figures import number, percent
from pvportal.health.models import Period
from pvportal.plants.models import MaintenanceEvent
from pvportal.sweeps.models import Fit

# These keep the PDF small enough for mail.
MOST_EXHIBITS, _MOST_PHOTOS, _PHOTOS_EACH, _PHOTO_PIXELS = 60, 40, 4, 900
# A small claim shows the curves of its sound modules too.
_FEWEST_EXHIBITS = 6
_MOST_LOGGED = 6
_HEIGHT = 160


def add_exhibits(document: Document, contents: Contents) -> None:
    cases, attached = once_each(contents.claim.cases), contents.attachments
    worthy = [
        case
        for place, case in enumerate(cases)
        if case.is_below
        or case.sweeps_disagree
        or attached[case.unit.module.id]
        or (case.unit.fit and place < _FEWEST_EXHIBITS)
    ]
    # Where there is not room for all, a module below its limit that has photos goes first.
    kept = set(
        sorted(worthy, key=lambda case: not (case.is_below and attached[case.unit.module.id]))[:MOST_EXHIBITS]
    )
    if not kept:
        return
    note = "The curves are as measured; a string's is scaled to one module. A bar is a 95 % interval."
    if len(kept) < len(worthy):
        note += f" These are {len(kept)} of {len(worthy):,}."
        note += " The workbook has the curves of all that are below their limit."
    document.add(document.text("Curves and photos", "heading"), document.text(note, "note"), Spacer(0, 6))
    photos_left, pictured = _MOST_PHOTOS, set()
    for case in filter(kept.__contains__, worthy):
        document.add(KeepTogether(_exhibit(document, case)))
        # A place's photos are shown once, though several panels may have stood there.
        if (module := case.unit.module).id not in pictured:
            pictured.add(module.id)
            photos_left -= _add_attachments(
                document, case, attached[module.id], min(photos_left, _PHOTOS_EACH)
            )
        document.add(Spacer(0, 14))


def _exhibit(document: Document, case: Case) -> list[Any]:
    unit, is_claimed = case.unit, case.outcome in CLAIMED
    finding = f"Below {words.limit_of([case])}" if is_claimed else words.result(case)
    facts = [("Place", _place(case)), *_power_facts(case), *_sweep_facts(document, case)]
    if case.outcome is Outcome.DIRT:
        facts.insert(1, ("Cause", "The sweep alone does not exclude dirt or shade as the cause."))
    log = [event for event in unit.log if not unit.since or event.time > unit.since]
    if work := [f"{e}, {document.moment(e.time)}" for e in log if e.kind != MaintenanceEvent.Kind.ACCEPTED]:
        facts.append(("Maintenance", "; ".join(work[-_MOST_LOGGED:])))
    parts = [document.text(f"{unit} · {finding}", "lead", "severe" * is_claimed), document.facts(facts)]
    if unit.fit:
        period = Period(module=unit.module, module_type=unit.module_type, start=unit.since)
        history = case.power and power_chart(period, case.days, HALF, _HEIGHT, FONT_SIZE, case.loss)
        parts.append(
            document.beside(_curves(document, case, period, unit.fit), paint(history) if history else "")
        )
    return parts


def _place(case: Case) -> str:
    module, batch = case.unit.module, case.unit.batch
    parts = (words.place(case), module.inverter, module.combiner, module.row and f"row {module.row}")
    return ", ".join(filter(None, (*parts, batch and f"batch {batch}")))


def _power_facts(case: Case) -> words.Pairs:
    if not (case.power and case.loss):
        return []
    module, days, loss = case.unit.module, case.unit.days, case.loss.value
    share = f"{percent(abs(loss), 1)} {'below' if loss > 0 else 'above'} the nameplate"
    mean = " for each module, on average" * (case.unit.swept_with > 1)
    facts = [
        (
            "Power at STC",
            f"{number(case.watts, 1)} W{mean} (95 % interval: {words.interval(case)} W), {share}",
        ),
        ("Limit", f"{number(case.limit, 1)} W: {_limit(case)}"),
    ]
    if len(days) > 1:
        facts.append(("First measured", f"{number(days[0].watts, 1)} W at STC, on {day(days[0].day)}"))
    size = module.series * module.parallel
    if parts := [part for part in Answer(module, case.unit.assessment).parts if round(part.watts / size, 1)]:
        facts.append(
            ("Parts of the loss", "; ".join(f"{part.name} {part.watts / size:.1f} W" for part in parts))
        )
    return facts


def _sweep_facts(document: Document, case: Case) -> words.Pairs:
    if not (fit := case.unit.fit):
        return []
    when = words.swept(case) if fit.date_only or not fit.time else document.moment(fit.time)
    sensors = "Weather log" if uses_weather_log(case) else "Sensors"
    whole = "The whole string: " * (case.unit.swept_with > 1)
    said = [
        when,
        whole + curves.measured(fit),
        f"{sensors}: {curves.conditions(*sensor_readings(fit))}",
    ]
    facts = [("Sweep", ". ".join(said) + "."), ("Source", curves.source_of(fit))]
    if case.sweep_watts:
        facts.insert(1, ("This sweep at STC", _translated(case, fit)))
    if len(shares := case.unit.performances) > 1 and case.power:
        low, high = (number(case.watts_at(1 - share), 1) for share in (min(shares), max(shares)))
        which = "of that day" if fit.time else "with no date"
        facts.append(("All its sweeps", f"The {len(shares):,} sweeps {which} give {low} to {high} W at STC."))
    return facts


def _translated(case: Case, fit: Fit) -> str:
    """Give the formula's own result too, which the reader can check by hand."""
    corrected, (irradiance, temperature) = f"{number(case.sweep_watts, 1)} W", sensor_readings(fit)
    if not (fit.pmp and irradiance and temperature is not None and (kind := case.unit.module_type)):
        return corrected
    factor = factors_at(nameplate_of(kind.datasheet), irradiance, temperature).power
    power = fit.pmp / case.unit.swept_with
    worked = f"{number(power, 1)} W ÷ {factor:.4f} = {number(power / factor, 1)} W"
    return f"{worked} by the formula, and {corrected} after its corrections"


def _limit(case: Case) -> str:
    start = case.unit.warranty.start
    if not (case.has_line and case.power and start):
        return "the nameplate" + f", less its tolerance of {percent(case.allowed, 1)}" * bool(case.allowed)
    years = max((case.power.day - start).days, 0) / YEAR
    return f"the warranty allows a loss of {percent(case.allowed, 2)} at {years:.2f} years from {day(start)}"


def _curves(document: Document, case: Case, period: Period, fit: Fit) -> Any:
    unit, points = case.unit, {}
    sound = {
        document.plain(name): line for name, line in curves.sound_curve(period, fit, unit.assessment).items()
    }
    looks = dict.fromkeys(sound, curves.SOUND_LOOK)
    first = _first_sweep(case, fit)
    for each, colour in ((first, "accent"), (fit, "ageing")):
        if each:
            when, irradiance = unit.local_day(each.time), sensor_readings(each)[0]
            name = (day(when) if when else "Measured") + (f", {irradiance:,.0f} W/m²" if irradiance else "")
            points[name], looks[name] = curves.points_of(each), (colour, "line")
    return curves.curve_chart("", sound, points, looks, _HEIGHT)


def _first_sweep(case: Case, fit: Fit) -> Fit | None:
    """Return the sweep of its first rated day whose current is most like that of `fit`."""
    unit = case.unit
    if len(days := unit.days) < 2:
        return None
    start = unit.module.plant.midnight(days[0].day)
    fits = Fit.objects.filter(
        module=unit.module, excluded=False, isc__isnull=False, performance__isnull=False
    )
    fits = fits.filter(time__gte=max(start, unit.since or start), time__lt=start + timedelta(days=1))
    return fits.select_related("sweep").order_by(Abs(F("isc") - (fit.isc or 0.0)), "pk").first()


def _add_attachments(document: Document, case: Case, attached: list[Attachment], most: int) -> int:
    """Return how many photos were drawn. The other files are only named."""
    photos = [each for each in attached if each.is_photo][:most]
    blocks = [_photo(document, case, photo) for photo in photos]
    for start in range(0, len(blocks), 2):
        document.add(document.beside(*[*blocks[start : start + 2], ""][:2]))
    if others := [str(each) for each in attached if each not in photos]:
        named = f"Also on record, with their checksums in the workbook: {'; '.join(others)}"
        document.add(document.text(named, "note"))
    return len(photos)


def _photo(document: Document, case: Case, photo: Attachment) -> list[Any]:
    picture, jpeg = PIL.Image.open(io.BytesIO(for_print(photo))), io.BytesIO()
    picture.thumbnail((_PHOTO_PIXELS, _PHOTO_PIXELS))
    picture.save(jpeg, "JPEG", quality=78)
    jpeg.seek(0)
    unit = case.unit
    when = f"{'Taken' if photo.is_dated else 'Added'} {document.moment(photo.time)}"
    if unit.until and photo.time > unit.until:
        when += ", after this module was removed"
    elif unit.since and photo.time < unit.since:
        when += ", before this module was installed"
    caption = document.text(f"{unit.module}: {str(photo).rstrip('.')}. {when}.", "note")
    return [Image(jpeg, HALF, 170, kind="proportional", hAlign="LEFT"), caption]
