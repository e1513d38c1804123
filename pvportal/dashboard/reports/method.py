"""How the figures were made, for a reader who has never seen the portal."""

from fitting.performance.nameplate import nameplate_of
from fitting.records import DATASHEET_METHODS, FITTED_METHODS, WHOLE_SWEEP, FitSettings
from fitting.verdicts import Thresholds
from pvportal import environment
from pvportal.alerts.figures import counted
from pvportal.plants.models import HasThresholds, ModuleType, Plant

_METHODS = {
    "kalliojarvi": "Kalliojärvi et al. (2022), doi:10.3390/en15239079: "
    "photocurrent, temperature, Rs and Rsh are free",
    "lappalainen": "Lappalainen et al. (2022), doi:10.1016/j.enconman.2022.115526: "
    "irradiance, temperature, Rs and Rsh are free",
    "five-parameter": "All five parameters of the model are free",
    "phang": "Phang's explicit equations, from the curve's key points and slopes",
    "toledo": "Toledo's explicit equations, from points of the curve",
}
_OBJECTIVES = {
    "i": "current",
    "v": "voltage",
    "iv": "current below the maximum power voltage, voltage above it",
    "vi": "voltage below the maximum power voltage, current above it",
}
EXPLANATION = (
    "Power lost compares the maximum power of the best recent sweeps with that of a new module of the type, "
    "at the same irradiance and temperature. Those come from sensors, or from similar modules swept at the "
    "same time. With neither, only the shape of the curve is judged, and the loss is “at least” what is "
    "shown. Watts are at standard test conditions (STC: 1000 W/m², 25 °C), but not measured in a flasher. "
    "A loss in series resistance or a shunt is given as it would be at STC.",
    "Each sweep is also fitted with the single-diode model, I = Iph − I₀·(exp((V + I·Rs)/a) − 1) − "
    "(V + I·Rs)/Rsh. The series resistance Rs is not read from sweeps with low or changing irradiance, shade "
    "or a poor fit. ΔRs is its rise from the baseline to the latest days, at equal irradiance and "
    "temperature, per module and less any stated cable resistance.",
    "A module needs attention for a rise in Rs, for a fault in its curve, or for more lost power than its "
    "age allows. A limit counts as exceeded only if the whole 95 % interval is past it. The intervals do not "
    "cover a drift of the tracer.",
)


def nameplate_in_words(kind: ModuleType) -> str:
    return f"{kind.pmax:g} W" if kind.pmax else f"{kind.datasheet.pmp:.2f} W (Vmp × Imp)"


def datasheet_in_words(kind: ModuleType) -> str:
    sheet = kind.datasheet
    gamma = f"γ {100 * nameplate_of(sheet).gamma:.3f} %/K" + " (estimated)" * (sheet.gamma_pmp is None)
    values = (
        f"Pmax {nameplate_in_words(kind)}, Imp {kind.imp:g} A, Vmp {kind.vmp:g} V, Isc {kind.isc:g} A, "
        f"Voc {kind.voc:g} V, α {kind.alpha_isc:.3g} A/K, β {kind.beta_voc:.3g} V/K, {gamma}, "
        f"{kind.cells_in_series} cells in series"
    )
    tolerance = "" if kind.tolerance is None else f", lower power tolerance {100 * kind.tolerance:g} %"
    return values.replace(" -", " −") + tolerance


def settings_in_words(
    plant: Plant, fit: FitSettings, limits: Thresholds, *, typed: bool = True
) -> list[tuple[str, str]]:
    """Without a module type, the methods that need a datasheet give way to the five-parameter fit."""
    method = fit.method if typed or fit.method not in DATASHEET_METHODS else "five-parameter"
    window = "the whole sweep" if fit.window == WHOLE_SWEEP else "the part near maximum power"
    fitted = [("Error minimised", f"In {_OBJECTIVES[fit.objective]}, over {window}")]
    return [
        ("Method", _METHODS.get(method, method)),
        *(fitted if method in FITTED_METHODS else []),
        ("Minimum irradiance", f"{fit.min_irradiance:,.0f} W/m² for Rs, and 400 W/m² for power"),
        ("Recent period", f"The {counted(plant.recent_days, 'day')} up to the latest usable sweep"),
        (
            "Limits on lost power",
            f"Watch from {plant.loss_watch:g}, warning from {plant.loss_warning:g}, severe from "
            f"{plant.loss_severe:g} % beyond what age allows",
        ),
        (
            "Limits on Rs",
            f"Watch from {limits.watch:g}, warning from {limits.ageing:g}, severe from {limits.severe:g} "
            f"{HasThresholds.UNITS[limits.unit]}",
        ),
        ("Software", f"pvportal {environment.release()}"),
    ]
