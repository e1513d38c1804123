"""What a claim says besides its findings, whether as PDF or as XLSX."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.utils.text import get_text_list

from fitting.performance.nameplate import nameplate_of
from fitting.performance.rating import IRRADIANCE_ERROR, LIT, TEMPERATURE_ERROR
from pvportal import environment
from pvportal.alerts.figures import counted, day
from pvportal.attachments.models import Attachment
from pvportal.claims.batches import panels_in
from pvportal.claims.claim import Claim
from pvportal.claims.proof import CLEAN_FOR, Case
from pvportal.dashboard.reports import method, sources
from pvportal.dashboard.reports.claim.words import Pairs
from pvportal.health.warranty import line_in_words, line_of
from pvportal.plants.models import ModuleType
from pvportal.sweeps.models import Original
from pvportal.visits.models import SENSORS, VisitSettings
from pvportal.weather.station import REACH

TITLE = "Warranty claim"
NOT_GIVEN = "Not given"
DECLARATION = "The claimant states that the modules were clean and unshaded when they were swept."
METHOD = (
    "The current-voltage (I-V) curve was swept at the terminals. The maximum power Pmp is read from the "
    f"measured points. Sweeps below {LIT:.0f} W/m², or in changing light, are not used. No conformity with "
    "IEC 60904 or IEC 60891 is claimed.",
    "One sweep is brought to STC (1000 W/m², 25 °C) by P = Pmp / [g · (1 + γ·(T − 25 °C)) · (1 + k·ln g)]. "
    "Here g is the irradiance divided by 1000 W/m², and T is the module's temperature. γ is the temperature "
    "coefficient of power, and k allows for the lower efficiency in weak light. With no thermometer, T is "
    "estimated from Voc. With no irradiance sensor, the light is estimated from Isc and from similar "
    "modules, so a loss of current that they all share goes unseen.",
    "That formula takes a loss as a fixed share of the power. But a series resistance takes a larger share "
    "in strong light, and a shunt a smaller one. A single-diode fit says how much of the loss is of each "
    "kind, and P is corrected for that. It is also corrected for light on the rear of a bifacial module, and "
    "for a stated cable resistance. Leads that are not stated count as a loss of the module. The corrections "
    "cannot be worked out by hand, so each curve in the PDF has P before and after them.",
    "The power at STC in this claim also uses similar modules that were swept at about the same time, as a "
    "check on the sensors. For a fixed tracer it is the median of the latest days. It can therefore differ "
    "by a few per cent from the result of one sweep alone. Both are given, and so is the range of all the "
    "day's sweeps.",
    f"The 95 % interval combines ±{100 * IRRADIANCE_ERROR:g} % for the irradiance, ±{TEMPERATURE_ERROR:g} K "
    "for the temperature, the error of the formula and its correction, and the scatter between sweeps. It is "
    "wider if the fit cannot name the kind of loss. These are typical values, and not from the "
    "instrument's certificate. A drift of the instrument is not covered. The "
    "interval reaches higher where a passing cloud could explain a part of the loss. It stops lower where "
    "the shape of the curve proves a loss by itself, as the shape does not depend on the irradiance sensor. "
    "That assumes that the module gives no more current than its datasheet states.",
    "The warranty line is counted from the nameplate, and the first year's loss is allowed from the first "
    "day. A module counts as below its limit only if it was swept by itself, with an irradiance sensor, and "
    "its whole interval is below the limit.",
    "Dirt and shade are excluded if the claimant states that there was none. They are also excluded if the "
    "module stays below its limit when the loss that they could cause is left out. Dirt could cause low "
    f"current, unless a cleaning was logged in the {CLEAN_FOR.days} days before the sweep. If the curve has "
    "steps, shade could cause every loss except low voltage.",
)


@dataclass(frozen=True)
class Letter:
    """What the claimant writes for this one claim."""

    manufacturer: str = ""
    reference: str = ""
    remarks: str = ""


@dataclass
class Contents:
    """`label` is the claim's number or state, such as "No. 3" or "Draft"."""

    claim: Claim
    letter: Letter
    label: str = "Draft"

    @cached_property
    def settings(self) -> VisitSettings:
        return VisitSettings.of(self.claim.plant)

    @cached_property
    def sweep_days(self) -> list[date]:
        units = (case.unit for case in self.claim.cases)
        return sorted({when for unit in units if unit.fit and (when := unit.local_day(unit.fit.time))})

    @property
    def parties(self) -> Pairs:
        """An empty value is one to fill in by hand."""
        claim, settings, letter = self.claim, self.settings, self.letter
        return [
            ("To", letter.manufacturer),
            ("From", settings.company),
            *[("On behalf of", settings.client)] * bool(settings.client),
            ("Site", ", ".join(filter(None, (claim.plant.name, settings.site)))),
            *[("Reference", letter.reference)] * bool(letter.reference),
        ]

    @property
    def subject(self) -> Pairs:
        claim, days = self.claim, self.sweep_days
        plant, facts = claim.plant, []
        for kind in claim.types:
            count = panels_in([case for case in claim.cases if case.unit.module_type == kind])
            line = line_of(plant, kind)
            facts += [
                ("Modules", f"{count:,} × {kind.name}, nameplate {method.nameplate_in_words(kind)}"),
                ("Warranty line", line_in_words(line) if line else NOT_GIVEN),
            ]
        start = (
            f"{day(plant.commissioned)}, when the plant was commissioned" if plant.commissioned else NOT_GIVEN
        )
        if any(case.unit.warranty.start != plant.commissioned for case in claim.cases):
            start += ". For a replacement, the day on which it was installed"
        swept = " to ".join(dict.fromkeys(map(day, (days[0], days[-1])))) if days else "No dated sweep"
        first = min((own[0].day for case in claim.cases if (own := case.unit.days)), default=None)
        if first and days and first < days[0]:
            swept += f"; earlier sweeps from {day(first)}"
        return [*facts, ("Warranty starts", start), ("Measured", swept)]

    @cached_property
    def sensors(self) -> list[str]:
        """Those of `SENSORS` that gave a reading for any sweep of the claim."""
        readings = [sources.sensor_readings(fit) for case in self.claim.cases if (fit := case.unit.fit)]
        return [name for at, name in enumerate(SENSORS) if any(each[at] is not None for each in readings)]

    @property
    def _instruments(self) -> list[tuple[str, str, date | None]]:
        """The role, the name and the calibration date of each that was used."""
        settings, fields = self.settings, [f"{name}_sensor" for name in self.sensors]
        return [
            ("instrument", settings.instrument, settings.calibrated),
            *(
                (f.replace("_", " "), getattr(settings, f), getattr(settings, f"{f}_calibrated"))
                for f in fields
            ),
        ]

    @property
    def equipment(self) -> Pairs:
        facts = [("Measured by", self.settings.technician or NOT_GIVEN)]
        for role, name, when in self._instruments:
            facts.append(
                (role.capitalize(), (name or NOT_GIVEN) + (f", calibrated {day(when)}" if when else ""))
            )
        return facts

    @property
    def gaps(self) -> list[str]:
        """What the manufacturer is likely to ask for."""
        claim, gaps = self.claim, []
        if unnamed := sum(max(case.unit.panels - len(case.unit.serials), 0) for case in claim.cases):
            gaps.append(f"No serial number is on record for {counted(unnamed, 'module')}.")
        if unsensed := panels_in([case for case in claim.cases if case.lacks_sensor]):
            whom = counted(unsensed, "module")
            gaps.append(f"There is no irradiance reading for {whom}, so the power at STC is an estimate.")
        if early := panels_in([case for case in claim.cases if _swept_before_warranty(case)]):
            gaps.append(f"The last sweep of {counted(early, 'module')} is from before the warranty starts.")
        if unknown := [f"the {role}" for role, name, _ in self._instruments if not name]:
            gaps.append(f"The make and model of {get_text_list(list(unknown), 'and')} are not given.")
        if undated := [f"the {role}" for role, _, when in self._instruments if not when]:
            gaps.append(f"No calibration date is given for {get_text_list(list(undated), 'or')}.")
        for when in self.sweep_days[:1] + self.sweep_days[-1:]:
            gaps += [
                each for each in self.settings.calibration_remarks(when, self.sensors) if each not in gaps
            ]
        if bare := sum(not self.attachments[case.unit.module.id] for case in claim.claimed):
            gaps.append(f"A photo is missing for {bare:,} of the modules below the limit.")
        return gaps

    @property
    def method_facts(self) -> Pairs:
        return [
            *((kind.name, _formula_values(kind)) for kind in self.claim.types),
            ("Times", self.claim.plant.timezone),
            ("Software", f"pvportal {environment.release()}"),
        ]

    @cached_property
    def attachments(self) -> dict[int, list[Attachment]]:
        """By module, newest first."""
        found = defaultdict(list)
        rows = Attachment.objects.filter(module__in=self.claim.choice.modules.values("id")).defer("thumbnail")
        for attachment in rows.order_by("-time", "-id"):
            found[attachment.module_id].append(attachment)
        return found

    @cached_property
    def files(self) -> list[tuple[Any, ...]]:
        """Rows under `sources.HEADINGS`: all files with sweeps of these places, then the weather logs."""
        logs = [(each.name, each.sha256, each.size, each.upload.created, 0) for each in self._weather_logs()]
        rows = list(sources.files_of(self.claim.choice.modules))
        checksums = {row[1] for row in rows}
        return rows + [row for row in logs if row[1] not in checksums]

    def _weather_logs(self) -> list[Original]:
        times = [
            fit.time
            for case in self.claim.cases
            if uses_weather_log(case) and (fit := case.unit.fit) and fit.time
        ]
        if not times:
            return []
        readings = self.claim.plant.weather.filter(time__range=(min(times) - REACH, max(times) + REACH))
        return list(Original.objects.filter(upload__in=readings.values("upload")).select_related("upload"))


def uses_weather_log(case: Case) -> bool:
    fit = case.unit.fit
    return fit is not None and (fit.measured_irradiance, fit.measured_temperature) != (
        fit.sweep.irradiance,
        fit.sweep.temperature,
    )


def _swept_before_warranty(case: Case) -> bool:
    unit = case.unit
    swept, start = unit.fit and unit.local_day(unit.fit.time), unit.warranty.start
    return bool(swept and start and swept < start)


def _formula_values(kind: ModuleType) -> str:
    plate = nameplate_of(kind.datasheet)
    formula = f"k is {plate.low_light_loss:g}, and the error in good light is ±{100 * plate.error:g} %"
    return f"{method.datasheet_in_words(kind)}. In the formula, {formula}."
