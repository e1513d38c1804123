"""Says how a visit's figures were made. Only the cases that occurred at the visit are described."""

from collections import Counter

from fitting.performance.nameplate import nameplate_of
from fitting.performance.rating import IRRADIANCE_ERROR, TEMPERATURE_ERROR, USUAL_TEMPERATURE
from fitting.performance.translation import factors_at
from fitting.verdicts.power.ageing import USUAL_WARRANTY
from pvportal.dashboard.reports.visit.contents import Contents, Pairs
from pvportal.dashboard.templatetags.figures import number, percent, signed
from pvportal.health.warranty import line_in_words, line_of
from pvportal.plants.models import ModuleType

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
    "The irradiance and temperature of a single sweep are uncertain, and the equation passes their error on "
    "to the power. Similar strings that were swept at about the same time show most of that error. The "
    "adjustment takes it out. It also allows for a stated cable resistance, for light on the rear of "
    "bifacial modules, and for a high series resistance or a shunt, whose share of the power changes with "
    "the light. It cannot be worked out by hand, so the table gives the power before and after it."
)
_WITHOUT_SENSOR = (
    "With no irradiance sensor, a gain over the nameplate that similar strings share is taken as an error "
    "of the estimate. The adjustment takes that out too."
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
    if not cases.keys() - {_NO_DATASHEET, _NOT_TRANSLATED}:
        return said
    return [_OPENING, *said, _ADJUSTMENT, *_effect_of_adjustment(contents)]


def _effect_of_adjustment(contents: Contents) -> list[str]:
    """Show by the totals whether the adjustment flatters the plant."""
    rows = [row for row in contents.by_name if row.pmp_unadjusted]
    if not rows:
        return []
    before, after, rated = (
        sum(getattr(row, name) for row in rows) for name in ("pmp_unadjusted", "pmp_stc", "rated")
    )
    totals = (
        f"In total for {contents.summary.counted(len(rows))}, the equation gives {number(before)} W, and "
        f"with the adjustment {number(after)} W ({signed(100 * (after / before - 1), 1)} %). That is "
        f"{percent(after / rated, 1)} of the expected {number(rated)} W."
    )
    return [*[_WITHOUT_SENSOR] * any(not row.irradiance_measured for row in rows), totals]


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


def _limit_of(contents: Contents, module_type: ModuleType) -> list[str]:
    limits = [
        100 * row.performance_limit
        for row in contents.by_name
        if row.type_name == module_type.name and row.performance_limit is not None
    ]
    if not limits:
        return []

    def span(*ends: float) -> str:
        return " to ".join(dict.fromkeys(number(end, 1) for end in ends))

    plant, low, high = contents.visit.plant, min(limits), max(limits)
    limit, tolerance = 100 * contents.visit.limits["nameplate"], 100 * (module_type.tolerance or 0)
    rest, line = 100 - limit - tolerance, line_of(plant, module_type)
    source = "its warranty" if line else "a usual warranty, as none is given"
    ageing = (
        f"Ageing follows {source}. {line_in_words(line or USUAL_WARRANTY)}."
        if plant.commissioned
        else "No commissioning date is given, so ageing counts only from each string's first sweep. It is "
        f"{100 * (line or USUAL_WARRANTY)[1]:g} % a year, from {source}."
    )
    return [
        f"The limit on performance for {module_type.name} is 100 % − {limit:g} % − {tolerance:g} % tolerance "
        f"− {span(rest - high, rest - low)} % ageing = {span(low, high)} % of the nameplate. {ageing}"
    ]


def allowance(contents: Contents) -> list[str]:
    """Say what the limit against the nameplate comes to, and which strings pass below it."""
    said = [line for each in contents.types for line in _limit_of(contents, each)]
    if below := sum(row.passed_below_limit for row in contents.by_name):
        said.append(
            f"Marked “Pass*” in the table: {contents.summary.counted(below)} below that limit, for one of "
            "the two reasons given under “Pass”."
        )
    return said
