"""What a visit's report says, whether as PDF or as XLSX."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from django.utils import timezone

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.decision import Limits
from pvportal.dashboard.templatetags.figures import number
from pvportal.dashboard.visit.summary import LOOKS, Summary, limits_in_words
from pvportal.visits import listing
from pvportal.visits.models import StringResult, Visit, VisitSettings

Pairs = list[tuple[str, str]]

TITLE = "I-V curve test report"
_MOST_SIZES = 8
METHOD = (
    "The current-voltage (I-V) curve of each string was swept at its terminals. Of several sweeps, the last "
    "valid one is shown. Its maximum power is compared with that of new modules of the type at the same "
    "irradiance and temperature, and so brought to standard test conditions (STC: 1000 W/m², 25 °C). The "
    "irradiance and temperature come from sensors where there were any, and otherwise from the curves of "
    "the string and of similar strings swept at about the same time.",
    "A model of the cells is fitted to each curve to find its series resistance (Rs). The curve's shape is "
    "checked for the six deviations that IEC 62446-1 describes. Intervals are of 95 %. The uncertainty "
    "that all strings share, from the sensors' calibration and the datasheet, is allowed for before a "
    "string fails against its nameplate, but does not keep a string from passing.",
    "The layout follows the PV array test report of IEC 62446-1, but no conformity with that standard is "
    "claimed. Only I-V curves are covered: not earthing, polarity or insulation resistance.",
)


@dataclass
class Contents:
    """`label` is the report's number or state, such as "No. 3" or "Draft"."""

    visit: Visit
    settings: VisitSettings
    label: str

    @cached_property
    def summary(self) -> Summary:
        return Summary(self.visit)

    @cached_property
    def worst_first(self) -> list[StringResult]:
        return list(listing.worst_first(self.visit))

    @cached_property
    def by_name(self) -> list[StringResult]:
        return sorted(self.worst_first, key=lambda row: (row.module.sort_key, row.module.name))

    @property
    def particulars(self) -> Pairs:
        settings = self.settings
        return [
            ("Client", settings.client),
            ("Site", ", ".join(filter(None, (self.visit.plant.name, settings.site)))),
            ("Date of the test", self._when()),
            ("Tested by", ", ".join(filter(None, (settings.technician, settings.company)))),
            ("Instrument", settings.instrument),
            ("Calibration date", day_in_words(settings.calibrated) if settings.calibrated else ""),
        ]

    def _when(self) -> str:
        visit = self.visit
        if len(visit.days) > 1 or not self.by_name or any(row.date_only for row in self.by_name):
            return visit.dates
        times = sorted(timezone.localtime(row.time, visit.plant.zone) for row in self.by_name)
        hours = " to ".join(dict.fromkeys(f"{time:%H:%M}" for time in (times[0], times[-1])))
        return f"{visit.dates}, {hours} ({visit.plant.timezone})"

    @property
    def conditions(self) -> Pairs:
        summary, plant = self.summary, self.visit.plant
        return [
            ("Array", self._array()),
            *([("Commissioned", day_in_words(plant.commissioned))] if plant.commissioned else []),
            ("Irradiance", ", ".join(summary.irradiance).removeprefix("–, ")),
            ("Cell temperature", ", ".join(summary.temperature).removeprefix("–, ")),
        ]

    def _array(self) -> str:
        sizes = Counter((row.type_name, row.series, row.parallel, row.rated) for row in self.by_name)
        parts = []
        for (name, series, parallel, rated), count in sizes.most_common(_MOST_SIZES):
            size = f"{series} × " * (series > 1) + (name or "modules of " * (series > 1) + "unknown type")
            more = f", {parallel} in parallel" * (parallel > 1) + (
                f" ({number(rated)} W each)" if rated else ""
            )
            parts.append(f"{self.summary.counted(count)} of {size}{more}")
        return "; ".join(parts) + "; and others" * (len(sizes) > _MOST_SIZES)

    @property
    def limits(self) -> list[str]:
        return limits_in_words(Limits(**self.visit.limits))

    @property
    def meanings(self) -> Pairs:
        return [(look.name, look.meaning) for look in LOOKS.values()]

    @property
    def missed(self) -> str:
        return ", ".join(module.name for module in self.summary.missed)
