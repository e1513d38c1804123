"""Says what the judgement of a panel proves to its manufacturer, and why it may prove nothing."""

from dataclasses import dataclass, replace
from datetime import timedelta
from enum import Enum
from functools import cached_property

from fitting.records import Basis
from fitting.verdicts.power_records import Estimate, Power
from fitting.verdicts.records import Doubt
from pvportal.claims.units import Unit
from pvportal.health.power import PowerDay
from pvportal.plants.models import MaintenanceEvent

CLEAN_FOR = timedelta(days=7)


class Outcome(Enum):
    """Each has a title, its meaning, and what the operator can do about it. The strongest is first."""

    PROVEN = ("Proven", "The whole 95 % interval of the power lies below the limit.", "")
    DIRT = (
        "Dirt or shade not excluded",
        "The power is below the limit, but the cause is not proven. The curve has steps or a low current. "
        "Cracked cells cause these, and so do dirt and shade.",
        "If the modules were clean and unshaded, tick the box above. If not, clean them and sweep again.",
    )
    STRING = (
        "Swept only as a string",
        "A string's sweep gives the mean of its modules, with its cables and connectors. It cannot say which "
        "module is weak.",
        "Sweep the modules of a weak string one by one, each under a name of its own.",
    )
    SEVERAL_SERIALS = (
        "Several serial numbers",
        "One place has more than one serial number, so it is not known which module was swept.",
        "Correct its serial numbers, or its number of modules in series.",
    )
    NO_SENSOR = (
        "No irradiance sensor",
        "No valid sensor reading goes with the sweep. The power at STC is estimated from the curves, and the "
        "true power may be lower.",
        "Sweep again with irradiance and temperature sensors, or upload the weather log.",
    )
    OLD_VOLTAGE = (
        "Voltage not checked",
        "The loss includes low voltage that was measured before this module was installed.",
        "Sweep again with a temperature sensor.",
    )
    UNCERTAIN = (
        "Within the uncertainty",
        "The limit lies inside the 95 % interval of the power, so the module may or may not meet it.",
        "A laboratory's flash test is more exact, and can settle it.",
    )
    WRONG_TYPE = (
        "Does not fit its type",
        "No module of this type could give the curve. The type or the number of modules may be wrong.",
        "Compare the type and the counts in the settings with the module's label.",
    )
    NO_TYPE = (
        "No datasheet",
        "The module's type is not on record, so there is no nameplate to compare with.",
        "Add the module type in the settings.",
    )
    READINGS = (
        "Inverter readings only",
        "The latest figures come from an inverter's readings, and not from a sweep.",
        "Sweep the modules.",
    )
    NOT_MEASURED = (
        "Not measured",
        "There is no sweep of the module in enough light.",
        "Sweep those that are still installed, in steady sun.",
    )
    MEETS = ("Meets the limit", "The whole 95 % interval of the power lies at or above the limit.", "")

    def __init__(self, title: str, meaning: str, remedy: str) -> None:
        self.title, self.meaning, self.remedy = title, meaning, remedy


# Those whose power is shown to be below the limit, module by module.
CLAIMED = (Outcome.PROVEN, Outcome.DIRT)


@dataclass(eq=False)
class Case:
    """A unit against its limit: the warranty line, or else the nameplate less its tolerance.

    Watts are one panel's at STC. `declared_clean` is the claimant's word that there was no dirt or shade.
    """

    unit: Unit
    declared_clean: bool = False

    @cached_property
    def power(self) -> Power | None:
        """None unless it was measured against its nameplate."""
        power = self.unit.power
        fits_type = self.unit.assessment.doubt is not Doubt.WRONG_TYPE
        return power if power and power.has_nameplate and power.loss and fits_type else None

    @property
    def loss(self) -> Estimate | None:
        return self.power.loss if self.power else None

    @property
    def has_line(self) -> bool:
        return self.power.warranted is not None if self.power else all(self.unit.warranty)

    @property
    def allowed(self) -> float | None:
        """The loss at its limit."""
        if not (self.power and (kind := self.unit.module_type)):
            return None
        return self.power.warranted if self.has_line else kind.tolerance or 0.0

    @cached_property
    def meets(self) -> bool | None:
        """None if it was not measured, or if its interval reaches across the limit."""
        return replace(self.power, warranted=self.allowed).warranty_met if self.power else None

    @property
    def lacks_sensor(self) -> bool:
        return bool(self.power and self.power.basis is not Basis.SENSORS)

    @property
    def is_below(self) -> bool:
        return self.meets is False

    def watts_at(self, loss: float | None) -> float | None:
        return (1 - loss) * self.power.rated if self.power and loss is not None else None

    @property
    def watts(self) -> float | None:
        return self.watts_at(self.loss.value if self.loss else None)

    @property
    def sweep_watts(self) -> float | None:
        """What its sweep and the sensors give, without the check against its neighbours."""
        fit = self.unit.fit
        if fit is None or fit.performance is None or fit.performance_basis != Basis.SENSORS:
            return None
        return self.watts_at(1 - fit.performance)

    @property
    def sweeps_disagree(self) -> bool:
        """Tell whether a sweep of the same day lies outside its interval, and across the limit."""
        if not (self.loss and self.allowed is not None):
            return False
        losses = [1 - performance for performance in self.unit.performances]
        if self.is_below:
            return len(losses) > 1 and min(losses) <= self.allowed
        return len(losses) > 1 and max(losses) > max(self.allowed, self.loss.high or 1.0)

    @property
    def interval(self) -> tuple[float | None, float | None]:
        return (self.watts_at(self.loss.high), self.watts_at(self.loss.low)) if self.loss else (None, None)

    @property
    def limit(self) -> float | None:
        return self.watts_at(self.allowed)

    @property
    def days(self) -> list[PowerDay]:
        """Its power on each rated day. The last is the judged figure, and not that day's by itself."""
        days, loss, watts = self.unit.days, self.loss, self.watts
        return (
            [*days[:-1], PowerDay(days[-1].day, 1 - loss.value, watts)]
            if days and loss and watts is not None
            else []
        )

    @property
    def rate(self) -> Estimate | None:
        """The yearly change, unless the line through its place's days runs across a replacement."""
        unit = self.unit
        return self.power.per_year if self.power and len(unit.days) == len(unit.all_days) else None

    @property
    def cleaning(self) -> MaintenanceEvent | None:
        """The cleaning that was logged shortly before its sweep."""
        if not (swept := self.unit.fit and self.unit.fit.time):
            return None
        cleanings = (event for event in self.unit.log if event.kind == MaintenanceEvent.Kind.CLEANING)
        return next((event for event in cleanings if swept - CLEAN_FOR <= event.time <= swept), None)

    @cached_property
    def outcome(self) -> Outcome:
        unit, power = self.unit, self.power
        if power is None:
            return self._why_unrated()
        if unit.swept_with > 1:
            return Outcome.STRING
        if len(unit.serials) > 1:
            return Outcome.SEVERAL_SERIALS
        if self.meets:
            return Outcome.MEETS
        if self.lacks_sensor:
            return Outcome.NO_SENSOR
        if not self.is_below:
            return Outcome.UNCERTAIN
        if unit.since and not power.voltage_checked and not self._is_below_without(power, "voltage"):
            return Outcome.OLD_VOLTAGE
        return Outcome.PROVEN if self._is_below_without(power, *self._outer_causes(power)) else Outcome.DIRT

    def _outer_causes(self, power: Power) -> list[str]:
        """Return the parts of the loss that dirt or shade could explain."""
        if self.declared_clean:
            return []
        # Shade that draws a step bends the whole curve. Even dirt takes only current.
        if power.steps:
            return [cause for cause in power.causes if cause != "voltage"]
        return [] if self.cleaning else ["current"]

    def _why_unrated(self) -> Outcome:
        judged = self.unit.assessment
        if judged.power and not judged.power.sweep:
            return Outcome.READINGS
        if judged.doubt is Doubt.WRONG_TYPE:
            return Outcome.WRONG_TYPE
        return Outcome.NO_TYPE if self.unit.fit and not self.unit.module_type else Outcome.NOT_MEASURED

    def _is_below_without(self, power: Power, *causes: str) -> bool:
        least = (power.loss and power.loss.low) or 0.0
        return least - sum(power.causes.get(cause, 0.0) for cause in causes) > (self.allowed or 0.0)
