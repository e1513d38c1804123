"""How the figures were made, for a reader who has never seen the portal."""

import tomllib
from importlib.metadata import PackageNotFoundError, version

from fitting.records import DATASHEET_METHODS, FITTED_METHODS, WHOLE_SWEEP, FitSettings
from fitting.verdicts import Thresholds
from pvportal import environment
from pvportal.alerts.figures import counted
from pvportal.plants.models import HasThresholds, Plant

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
    "Each current-voltage sweep is fitted with the single-diode model, I = Iph − I₀·(exp((V + I·Rs)/a) − "
    "1) − (V + I·Rs)/Rsh. Sweeps in weak or changing light, with shade, or with a poor fit do not count. "
    "The series resistance Rs of the others is summarised by day and moved to the baseline's light and "
    "heat. ΔRs is its rise from the baseline to the latest days, per module and less any stated cable "
    "resistance.",
    "The 95 % interval comes from the scatter between days and the doubt in that correction; it does not "
    "cover a drift of the tracer. A state is entered only when the whole interval lies past its "
    "threshold. Power is modelled at standard test conditions (STC: 1000 W/m², 25 °C), not measured in a "
    "flasher.",
)


def settings_in_words(
    plant: Plant, fit: FitSettings, limits: Thresholds, *, typed: bool = True
) -> list[tuple[str, str]]:
    """Without a module type, the methods that need a datasheet give way to the five-parameter fit."""
    method = fit.method if typed or fit.method not in DATASHEET_METHODS else "five-parameter"
    window = "the whole sweep" if fit.window == WHOLE_SWEEP else f"the window {fit.window}"
    fitted = [("Error minimised", f"In {_OBJECTIVES[fit.objective]}, over {window}")]
    return [
        ("Method", _METHODS.get(method, method)),
        *(fitted if method in FITTED_METHODS else []),
        ("A sweep counts", f"From {fit.min_irradiance:,.0f} W/m², where the irradiance is known"),
        ("“Now” is", f"The {counted(plant.recent_days, 'day')} up to the latest counting sweep"),
        (
            "Thresholds",
            f"Watch from {limits.watch:g}, ageing from {limits.ageing:g}, severe from {limits.severe:g} "
            f"{HasThresholds.UNITS[limits.unit]}",
        ),
        ("Software", f"pvportal {_version()}".strip()),
    ]


def _version() -> str:
    try:
        return version("pvportal")
    except PackageNotFoundError:
        project = environment.ASSETS / "pyproject.toml"
        return tomllib.loads(project.read_text("utf-8"))["project"]["version"] if project.exists() else ""
