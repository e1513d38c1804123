"""What a visit's report says, whether as PDF or as XLSX."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from django.utils import timezone

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.records import Result
from pvportal.dashboard.templatetags.figures import number
from pvportal.dashboard.visit.summary import LOOKS, Summary, limits_in_words
from pvportal.plants.models import ModuleType
from pvportal.visits import listing
from pvportal.visits.models import SENSORS, StringResult, Visit, VisitSettings

Pairs = list[tuple[str, str]]

TITLE = "I-V curve test report"
_MOST_SIZES = 8
FOLLOW_UP = ("String", "Failed on", "Cause then", "Work logged since", "At this visit")
ROUNDING = "Figures are rounded after they are calculated, so a check by hand can differ in the last digit."


def size_in_words(row: StringResult) -> str:
    size = f"{row.series} × " * (row.series > 1) + (
        row.type_name or "modules of " * (row.series > 1) + "unknown type"
    )
    return size + f", {row.parallel} in parallel" * (row.parallel > 1)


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
            *chain.from_iterable(map(self._sensor, SENSORS)),
        ]

    def _sensor(self, name: str) -> Pairs:
        label = f"{name.title()} sensor"
        if name not in self.summary.sensors:
            return [(label, "None used: the sweeps have no valid reading")]
        calibrated = getattr(self.settings, f"{name}_sensor_calibrated")
        return [
            (label, getattr(self.settings, f"{name}_sensor")),
            ("Its calibration date", day_in_words(calibrated) if calibrated else ""),
        ]

    @property
    def calibration_remarks(self) -> list[str]:
        return self.settings.calibration_remarks(self.visit.last_day, self.summary.sensors)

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
            ("Array tested", self._array()),
            *([("Commissioned", day_in_words(plant.commissioned))] if plant.commissioned else []),
            ("Irradiance", ", ".join(summary.irradiance).removeprefix("–, ")),
            ("Cell temperature", ", ".join(summary.temperature).removeprefix("–, ")),
        ]

    @cached_property
    def types(self) -> list[ModuleType]:
        return list(self.visit.plant.module_types.filter(name__in={row.type_name for row in self.by_name}))

    @cached_property
    def serial_numbers(self) -> dict[int, list[str]]:
        return listing.serial_numbers(self.visit)

    @cached_property
    def sizes(self) -> list[tuple[StringResult, int]]:
        """Return one string of each type and size with how many there are, the commonest first."""
        alike = defaultdict(list)
        for row in self.by_name:
            alike[row.type_name, row.series, row.parallel].append(row)
        return sorted(((rows[0], len(rows)) for rows in alike.values()), key=lambda each: -each[1])

    def _array(self) -> str:
        parts = [f"{self.summary.counted(count)} of {size_in_words(row)}" for row, count in self.sizes]
        return "; ".join(parts[:_MOST_SIZES]) + "; and others" * (len(parts) > _MOST_SIZES)

    @property
    def losses(self) -> list[str]:
        """Say what the strings that fail lose, with the sum that gives each figure."""
        summary, plant = self.summary, self.visit.plant
        cost, at_least = summary.cost, "at least " * summary.loss_is_partial
        if Result.FAIL not in self.visit.counts:
            return []
        if cost is None:
            return ["The power lost is not known: there is no datasheet, similar string or earlier sweep."]
        said = [f"Power lost by those that fail: {at_least}{number(cost.watts)} W at STC."]
        if any(row.failed and row.rated is None for row in self.by_name):
            said[0] += " With no datasheet, this is an estimate."
        if earlier := sum(row.failed and row.loss_is_earlier for row in self.by_name):
            said[0] += (
                f" For {summary.counted(earlier)} the figure is from an earlier sweep, "
                "and may be far from the loss now."
            )
        if cost.energy is None:
            return [*said, "The energy and money lost are not known, as the plant has no yearly yield set."]
        said.append(
            f"Energy lost: {number(cost.watts / 1000, 3)} kW × {plant.yearly_yield:,g} kWh/kWp = "
            f"{number(cost.energy)} kWh a year."
        )
        if cost.money is None:
            return [*said, "The money lost is not known, as the plant has no price set."]
        price = f"{plant.price:,g} {plant.currency}/kWh"
        return [*said, f"Money lost: {number(cost.energy)} kWh × {price} = {cost.yearly} a year."]

    @property
    def follow_up(self) -> str:
        """Sum up what became of earlier failures. Empty at a first visit."""
        if not listing.visits_of(self.visit.plant).filter(first_day__lt=self.visit.first_day).exists():
            return ""
        earlier = self.summary.follow_ups
        still = sum(bool(each.now and each.now.failed) for each in earlier)
        passed = sum(bool(each.now and each.now.passed) for each in earlier)
        counts = {"still failing": still, "passing now": passed, "not checked": len(earlier) - still - passed}
        parts = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
        said = f"Earlier failures: {len(earlier):,} ({parts})." if earlier else "No earlier failure was open."
        return f"{said} New failures: {self.visit.counts.get(Result.FAIL, 0) - still:,}."

    @property
    def follow_up_rows(self) -> list[tuple[str, str, str, str, str]]:
        """Return the cells under `FOLLOW_UP`."""
        return [
            (
                *(each.before.module.name, each.before.visit.dates, each.before.cause, each.work or "None"),
                each.outcome + "; can overheat" * each.hazard,
            )
            for each in self.summary.follow_ups
        ]

    @property
    def limits(self) -> list[str]:
        return limits_in_words(self.visit)

    @property
    def meanings(self) -> Pairs:
        return [
            *((look.name, look.meaning) for look in LOOKS.values()),
            ("Attention", "How urgent a fault is. It rises from Watch through Warning to Severe."),
            ("Hazard", "A fault that can overheat: high series resistance, or lost voltage."),
        ]

    @property
    def missed(self) -> str:
        return ", ".join(module.name for module in self.summary.missed)
