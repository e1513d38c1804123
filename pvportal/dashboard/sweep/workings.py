"""One sweep fitted afresh, to show how its result came about."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import fitting
from fitting import records
from fitting.performance.rating import USUAL_TEMPERATURE, believable_temperature
from fitting.records import Diode, Fate, FitResult, FitSettings, Refusal
from fitting.verdicts.power.causes import substrings_in
from fitting.verdicts.power_records import Steps
from fitting.verdicts.wording.power import steps_in_words
from pvportal.dashboard.module.history import period_at
from pvportal.sweeps import loading
from pvportal.sweeps.models import Fit, Sweep

FATES = {
    Fate.KEPT: "Kept",
    Fate.NOT_A_NUMBER: "Not a number",
    Fate.OUTSIDE_QUADRANT: "Outside the curve's quadrant",
    Fate.SPIKE: "Spike",
    Fate.ABNORMAL: "Off the curve",
    Fate.OUTSIDE_WINDOW: "Outside the window",
}


@dataclass(frozen=True)
class Expected:
    """One module's curve if nothing had changed, and in words what that rests on."""

    diode: Diode
    basis: str


@dataclass(frozen=True)
class Alternative:
    """The sweep by another method. `rs` is without the cable; `result` is None if `obstacle` prevents it."""

    method: str
    objective: str
    in_use: bool
    result: FitResult | None = None
    rs: float | None = None
    obstacle: str = ""

    @property
    def rsh(self) -> float | None:
        conductance = self.result and self.result.shunt_conductance
        return 1 / conductance if conductance and conductance > 1e-9 else None

    @property
    def area_percent(self) -> float | None:
        return None if not self.result or self.result.area_error is None else 100 * self.result.area_error

    @property
    def remark(self) -> str:
        if self.result is None or self.rs is None:
            return self.result.reason if self.result else self.obstacle
        return "" if self.method in records.VERDICT_METHODS else "Shows too little of a rise in Rs"


@dataclass(frozen=True)
class Weather:
    name: str
    unit: str
    decimals: int
    fitted: float | None
    sensed: float | None

    @property
    def value(self) -> float | None:
        return self.sensed if self.fitted is None else self.fitted


class Workings:
    """Uses the recipe of the stored fit, so that the page shows the very fit that the verdict rests on."""

    def __init__(self, sweep: Sweep, fit: Fit) -> None:
        module, recipe = sweep.module, fit.recipe
        self.fit, self.datasheet, self.calibration = fit, recipe.datasheet, recipe.calibration
        self.settings = recipe.settings
        if self.datasheet is None and self.settings.method in records.DATASHEET_METHODS:
            self.settings = replace(self.settings, method="five-parameter", window=records.WHOLE_SWEEP)
        self.curve = loading.load(module, [sweep.id])[0].curve
        self.cable = module.cable_share(self.curve.series, self.curve.parallel)
        self.period = period_at(list(module.periods.all()), sweep.time)
        self.inspection = fitting.inspect_curve(self.curve, self.datasheet, self.settings, self.calibration)
        self.result = self.inspection.result
        self.own = self._described(self.settings, self.result)

    @property
    def fates(self) -> list[tuple[str, int]]:
        counts = Counter(self.inspection.fates)
        return [(FATES.get(fate, fate), counts[fate]) for fate in Fate if counts[fate]]

    @property
    def weather(self) -> list[Weather]:
        """A refused fit takes a fault or a wrong count for weather, so then only the sensors are shown."""
        result, curve = self.result, self.curve
        light, heat = (None, None) if result.refusal else (result.irradiance, result.temperature)
        both = (
            Weather("Irradiance", "W/m²", 0, light, curve.irradiance),
            Weather("Cell temperature", "°C", 1, heat, curve.temperature),
        )
        return [each for each in both if each.value is not None]

    @property
    def steps(self) -> str:
        result = self.result
        if not (result.steps and result.step_depth and result.step_loss is not None):
            return ""
        substrings = substrings_in(result.step_width or 0.0, self.curve.series)
        return steps_in_words(Steps(result.steps, result.step_depth, substrings, result.step_loss))

    @cached_property
    def alternatives(self) -> list[Alternative]:
        return [self._by(method, objective) for method, objective in _choices()]

    def _by(self, method: str, objective: str) -> Alternative:
        if self.datasheet is None and method in records.DATASHEET_METHODS:
            return Alternative(method, objective, False, obstacle="Needs a datasheet")
        window = self.settings.window if method in records.WINDOW_METHODS else records.WHOLE_SWEEP
        settings = replace(self.settings, method=method, objective=objective or "i", window=window)
        try:
            result = fitting.fit_curve(self.curve, self.datasheet, settings, self.calibration)
        except ValueError as error:
            return Alternative(method, objective, False, obstacle=str(error))
        return self._described(settings, result)

    def _described(self, settings: FitSettings, result: FitResult) -> Alternative:
        objective = settings.objective if settings.method in records.FITTED_METHODS else ""
        in_use = settings.method == self.settings.method and objective in ("", self.settings.objective)
        rs = None if result.rs is None else result.rs - self.cable
        return Alternative(settings.method, objective, in_use, result, rs)

    @cached_property
    def expected(self) -> Expected | None:
        assessment = self.period.assessment if self.period else None
        sheet, fitted = self.datasheet, self.result.diode
        if sheet is None:
            if fitted and assessment and assessment.baseline and assessment.baseline.rs > 0:
                diode = replace(fitted, rs=assessment.baseline.rs + self.cable)
                return Expected(diode, "this fit with the baseline's Rs")
            return None
        irradiance, temperature, source = self._conditions(sheet)
        try:
            if assessment and assessment.loss and assessment.baseline:
                origin, healthy = "the module at its baseline", assessment.loss.baseline_model
                diode = fitting.move_model(
                    healthy, sheet, fitting.Conditions(1000, 25), fitting.Conditions(irradiance, temperature)
                )
            else:
                origin = "a new module by its datasheet"
                diode = fitting.datasheet_model(sheet, irradiance, temperature, self.calibration)
        except ValueError:
            return None
        basis = f"{origin}, at {irradiance:.0f} W/m² and {temperature:.0f} °C ({source})"
        return Expected(replace(diode, rs=max(diode.rs + self.cable, 0)), basis)

    def _conditions(self, sheet: records.Datasheet) -> tuple[float, float, str]:
        """The fit of a faulty curve explains the fault away as weather, so its conditions will not do."""
        result, sensor = self.result, self.curve.temperature
        if result.refusal is Refusal.LOW_CURRENT and (reading := self.curve.irradiance):
            believed = sensor if sensor and believable_temperature(sensor) else USUAL_TEMPERATURE
            return reading, believed, "by the irradiance sensor, since the current is too low"
        if (
            result.refusal in (None, Refusal.LOW_LIGHT)
            and result.irradiance
            and result.temperature is not None
        ):
            return result.irradiance, result.temperature, "both from the fit"
        currents = self.inspection.fitted_current
        irradiance = 1000 * float(np.max(currents, initial=0)) / sheet.isc
        if sensor and believable_temperature(sensor):
            return irradiance, sensor, "from the highest current and the temperature sensor"
        if result.refusal in (Refusal.STEP, Refusal.KINK) and (cells := result.temperature) and cells < 75:
            return irradiance, cells, "from the highest current and the fit's temperature"
        return irradiance, USUAL_TEMPERATURE, "from the highest current, with a usual temperature assumed"


def _choices() -> Iterator[tuple[str, str]]:
    yield from ((method, objective) for method in records.FITTED_METHODS for objective in records.OBJECTIVES)
    yield from ((method, "") for method in records.EXPLICIT_METHODS)
