"""Says how a visit's figures were made. Only the cases that occurred at the visit are described."""

from collections import Counter

from fitting.performance.nameplate import nameplate_of
from fitting.performance.rating import IRRADIANCE_ERROR, TEMPERATURE_ERROR, USUAL_TEMPERATURE
from fitting.performance.translation import factors_at
from fitting.verdicts.power.ageing import USUAL_WARRANTY
from pvportal.dashboard.reports.visit.contents import Contents, Pairs
from pvportal.dashboard.templatetags.figures import number, signed

METHOD = (
    "The current-voltage (I-V) curve of each string was swept at its terminals. If a string has several "
    "sweeps, the report shows the one that its result rests on.",
    "A model of the cells is fitted to each curve to find its series resistance (Rs). The curve's shape is "
    "checked for the six deviations that IEC 62446-1 describes. Uncertainty is given as a 95 % interval.",
    "The layout follows the PV array test report of IEC 62446-1, but no conformity with that standard is "
    "claimed. Only I-V curves are covered: not earthing, polarity or insulation resistance.",
)
_EQUATIONS = [
    ("Symbols", "g is the irradiance ÷ 1000 W/m². T is the cell temperature in °C, and ΔT is T − 25."),
    ("Isc at STC", "Isc ÷ [g × (1 + α × ΔT)]"),
    ("Voc at STC", "Voc ÷ [1 + β × ΔT + n × ln g × (T + 273.15) ÷ 298.15]"),
    ("Power at STC", "Power ÷ [g × (1 + γ × ΔT) × (1 + k × ln g)] × (1 + adjustment)"),
]
_OPENING = (
    "Voc, Isc and power are translated to standard test conditions (STC: 1000 W/m², 25 °C) by the equations "
    "below, with the datasheet's temperature coefficients. This is not a procedure of IEC 60891, and there "
    "is no correction for the spectrum or the angle of the light."
)
_ADJUSTMENT = (
    "The weather at a single sweep is uncertain. So the power is also compared with that of similar strings "
    "swept at about the same time. The adjustment in the table is the effect of this, and of the cable's "
    "resistance and light on the modules' rear, where those apply."
)
# By whether the irradiance and the temperature were measured.
_CONDITIONS = {
    (True, True): "irradiance and temperature were measured. The thermometer's reading is taken as the cell "
    f"temperature. The sensors are assumed to be right within {100 * IRRADIANCE_ERROR:g} % and "
    f"{TEMPERATURE_ERROR:g} K.",
    (True, False): "irradiance was measured, but temperature was estimated from Voc. So Voc at STC (≈) is "
    "not an independent measurement: it is the expected value, less any loss found against similar strings.",
    (False, True): "temperature was measured, but irradiance was estimated from Isc. So Isc at STC (≈) is "
    "not an independent measurement: it is the expected value, less any loss found against similar strings.",
    (False, False): "no sensor reading was used. Irradiance was estimated from Isc, and temperature from "
    "Voc. So Voc and Isc at STC (≈) are not independent measurements: they are the expected values, less any "
    "loss found against similar strings. The power at STC cannot show a loss of current or voltage that "
    "all strings share.",
}
_NO_DATASHEET = (
    "there is no datasheet, so Voc, Isc and power are not translated to STC. The loss is a share, found "
    "against similar strings, the string's own earlier sweeps or the curve's shape. Its watts are an "
    "estimate. That assumes a typical silicon module and, without sensors, cells at "
    f"{USUAL_TEMPERATURE:g} °C and full sun in the brightest sweeps."
)
_NOT_TRANSLATED = (
    "there is no power at STC: the sweep could not be rated, or the fault rests on an earlier one."
)


def translation(contents: Contents) -> list[str]:
    cases = Counter(
        _NO_DATASHEET
        if row.rated is None
        else _NOT_TRANSLATED
        if row.pmp_stc is None
        else _CONDITIONS[row.irradiance_measured, row.temperature_measured]
        for row in contents.by_name
    )
    said = [f"For {contents.summary.counted(count)}, {case}" for case, count in cases.most_common()]
    return [_OPENING, *said, _ADJUSTMENT] if cases.keys() - {_NO_DATASHEET, _NOT_TRANSLATED} else said


def equations(contents: Contents) -> Pairs:
    """Return the equations, with the worst string that has all their values as an example."""
    sheets = {each.name: each.datasheet for each in contents.types}
    for row in contents.worst_first:
        sheet, light, heat = sheets.get(row.type_name), row.irradiance, row.temperature
        if not (sheet and row.isc_stc and row.voc_stc and light) or heat is None or row.adjustment is None:
            continue
        factors = factors_at(nameplate_of(sheet), light, heat)
        example = (
            f"{row.module.name}, at {number(light, 1)} W/m² and {number(heat, 2)} °C:",
            f"Isc: {number(row.isc, 3)} A ÷ {factors.isc:.4f} = {number(row.isc_stc, 2)} A",
            f"Voc: {number(row.voc, 2)} V ÷ {factors.voc:.5f} = {number(row.voc_stc, 1)} V",
            f"Power: {number(row.pmp, 1)} W ÷ {factors.power:.5f} × {1 + row.adjustment:.5f} = "
            f"{number(row.pmp_stc)} W. The adjustment is {signed(100 * row.adjustment, 1)} %.",
        )
        return [*_EQUATIONS, *(("" if place else "Example", line) for place, line in enumerate(example))]
    return _EQUATIONS * any(row.pmp_stc is not None for row in contents.by_name)


def allowance(contents: Contents) -> list[str]:
    """Say what the limit against the nameplate comes to, and which strings pass below it."""
    limits = [row.performance_limit for row in contents.by_name if row.performance_limit is not None]
    if not limits:
        return []
    span = " to ".join(dict.fromkeys(number(100 * end, 1) for end in (min(limits), max(limits))))
    first, later = (f"{100 * share:g} %" for share in USUAL_WARRANTY)
    ageing = (
        f"Normal ageing follows the warranty. If none is given, it is {first} in the first year, then "
        f"{later} a year."
        if contents.visit.plant.commissioned
        else "No commissioning date is given, so ageing is allowed only since each string's first sweep: "
        f"by the warranty, or else {later} a year."
    )
    said = [f"With tolerance and ageing, the limit on performance is {span} % of the nameplate. {ageing}"]
    if below := sum(row.passed_below_limit for row in contents.by_name):
        said.append(
            f"Marked “Pass*” in the table: {contents.summary.counted(below)} below that limit, for one of "
            "the two reasons given under “Pass”."
        )
    return said
