"""A visit in a few sentences and figures."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any, NamedTuple

from fitting.verdicts.decision import Limits
from fitting.verdicts.records import Result, Thresholds
from fitting.verdicts.visit.words import UNCHECKED
from pvportal.dashboard.standings import Cost, Standing, tallies
from pvportal.dashboard.templatetags.figures import number
from pvportal.dashboard.visit.columns import standing_of
from pvportal.plants.models import IS_STRING, Module, Plant, noun_for
from pvportal.visits import listing
from pvportal.visits.following_up import FollowUp, follow_ups
from pvportal.visits.groups import GroupQuestion, questions_of
from pvportal.visits.models import RESULTS, SENSORS, StringResult, Visit


class Look(NamedTuple):
    """`tone` names a state's colours. The mark keeps a result from resting on colour alone."""

    name: str
    mark: str
    tone: str
    meaning: str


LOOKS = {
    Result.FAIL: Look(
        *("Fail", "✖", "severe"),
        "Outside a limit, even allowing for the uncertainty. An earlier fault counts until a measurement "
        "shows that it is gone.",
    ),
    Result.UNSURE: Look(
        "Unsure", "◆", "watch", "It may be outside a limit, but that is not proven. Sweep it again."
    ),
    Result.REPEAT: Look(
        "Repeat",
        "↻",
        "learning",
        "No result: cloud, weak sun or the tracer spoilt the sweep. Sweep it again.",
    ),
    Result.PASS: Look(
        *("Pass", "✓", "ok"),
        "Within every limit that could be checked. Two things are not counted against it: a shortfall that "
        "its neighbours share, as far as an error of the sensors or the datasheet can explain it; and a "
        "state that the operator has accepted as the new baseline.",
    ),
}
_RS_LIMITS = {
    "percent": "of more than {:g} %",
    "ohm": "of more than {:g} Ω per module",
    "power": "that costs more than {:g} % of the power",
}
_COLUMNS = (
    *("rank", "loss_watts", "loss_is_partial", "hazard", "performance", "unchecked"),
    *("irradiance", "irradiance_measured", "temperature", "temperature_measured"),
)


def marked(row: StringResult) -> tuple[StringResult, Look, Standing | None]:
    """Return a row with its result and its attention, as visit/marks.html shows them."""
    return row, LOOKS[row.result], standing_of(row)


def counts_of(visit: Visit) -> list[tuple[Result, Look, int]]:
    return [(result, LOOKS[result], visit.counts[result]) for result in RESULTS if result in visit.counts]


def _rs_limit(plant: Plant) -> str:
    usual = plant.own_thresholds or Thresholds()
    overridden = any(
        each.exclude(threshold_watch=None).exists() for each in (plant.module_types, plant.modules)
    )
    return (
        f"No rise in series resistance (Rs) {_RS_LIMITS[usual.unit].format(usual.watch)} since the string's "
        f"first sweeps{', unless it or its type has its own threshold' * overridden}. A rise within "
        "the scatter of the sweeps does not count."
    )


def limits_in_words(visit: Visit) -> list[str]:
    limits = Limits(**visit.limits)
    siblings, nameplate = (100 * (limit or 0) for limit in (limits.siblings, limits.nameplate))
    return [
        f"Power at most {siblings:g} % below that of similar strings, which have the same module type and "
        "orientation.",
        f"Power at most {nameplate:g} % below the nameplate, or below the string's own first sweeps. The "
        "nameplate's tolerance and normal ageing are allowed on top of that.",
        _rs_limit(visit.plant),
        "No lost voltage. No step or other fault in the curve's shape that costs more than 2 % of the power."
        if limits.findings_fail
        else "Lost voltage or a fault in the curve's shape is noted, but does not by itself fail a string.",
    ]


@dataclass
class Summary:
    visit: Visit

    @cached_property
    def _rows(self) -> list[Any]:
        return list(self.visit.results.values_list(*_COLUMNS, named=True))

    @cached_property
    def noun(self) -> str:
        swept = Module.objects.filter(visit_results__visit=self.visit)
        return noun_for(swept.filter(IS_STRING).count(), len(self._rows))

    @cached_property
    def missed(self) -> list[Module]:
        return list(listing.missed(self.visit))

    @cached_property
    def repaired(self) -> list[Module]:
        return list(listing.repaired(self.visit))

    @cached_property
    def questions(self) -> list[GroupQuestion]:
        return questions_of(self.visit)

    @property
    def has_own_limits(self) -> bool:
        usual = Limits().or_else(self.visit.plant.loss_watch / 100)
        return Limits(**self.visit.limits) != usual

    @cached_property
    def provisional(self) -> str:
        """Why the results may be wrong. Empty once every count and name is settled."""
        asked = listing.unsettled(self.visit)
        if (first := asked.first()) is None:
            return ""
        count = asked.count()
        which = f"{self.counted(count)}, such as {first.module}," if count > 1 else first.module
        return (
            f"For {which} the number of modules in series or the name is not confirmed. "
            "The results may be wrong."
        )

    @property
    def counts(self) -> list[tuple[Result, Look, int]]:
        return counts_of(self.visit)

    @property
    def to_sweep(self) -> int:
        undecided = sum(self.visit.counts.get(each, 0) for each in (Result.REPEAT, Result.UNSURE))
        return undecided + len({*self.missed, *self.repaired})

    def counted(self, count: int) -> str:
        return f"{count:,} {self.noun}{'s' * (count != 1)}"

    @property
    def headline(self) -> str:
        total, counts = self.visit.strings, self.visit.counts
        failed, passed = counts.get(Result.FAIL, 0), counts.get(Result.PASS, 0)
        if passed == total and self.missed:
            left = f"{len(self.missed):,} {'was' if len(self.missed) == 1 else 'were'} not swept"
            return f"{self.counted(total)} pass{'es' * (total == 1)}, and {left}"
        if passed == total:
            return f"All {self.counted(total)} pass" if total > 1 else f"The {self.noun} passes"
        opening = (
            f"{failed:,} of {self.counted(total)} fail{'s' * (failed == 1)}"
            if failed
            else f"{passed:,} of {self.counted(total)} pass{'es' * (passed == 1)}"
        )
        undecided = total - failed - passed
        return (
            f"{opening}, and {undecided:,} need{'s' * (undecided == 1)} another look"
            if undecided
            else opening
        )

    @property
    def hazards(self) -> str:
        """Warn of the faults that can overheat. Empty if there is none."""
        count = sum(row.hazard for row in self._rows)
        if not count:
            return ""
        has, them = ("has", "it") if count == 1 else ("have", "them")
        return f"{self.counted(count)} {has} a fault that can overheat. Inspect {them} first."

    @cached_property
    def _failed(self) -> list[Any]:
        return [row for row in self._rows if RESULTS[row.rank] is Result.FAIL]

    @cached_property
    def cost(self) -> Cost | None:
        """What the strings that fail lose. None if that is known for none of them."""
        known = [row.loss_watts for row in self._failed if row.loss_watts is not None]
        judged = self.visit.strings > self.visit.counts.get(Result.REPEAT, 0)
        return Cost(self.visit.plant, sum(known)) if known or (judged and not self._failed) else None

    @property
    def loss_is_partial(self) -> bool:
        return any(row.loss_is_partial or row.loss_watts is None for row in self._failed)

    @cached_property
    def plant_today(self) -> str:
        """Give the figure of the plant's page, and say why it differs. Empty if it does not."""
        today = tallies([self.visit.plant])[0].cost
        if today is None or number(today.watts) == number(self.cost.watts if self.cost else 0):
            return ""
        yearly = f", or {today.yearly} a year" * bool(today.yearly and today.watts)
        return (
            f"Today the whole plant loses {number(today.watts)} W{yearly}. That figure uses the plant's "
            f"limits and the latest measurement of every {self.noun}, not only this visit."
        )

    @cached_property
    def follow_ups(self) -> list[FollowUp]:
        return follow_ups(self.visit)

    @cached_property
    def sensors(self) -> list[str]:
        """Name the conditions that a sensor measured for any string."""
        return [name for name in SENSORS if any(getattr(row, f"{name}_measured") for row in self._rows)]

    @property
    def performance(self) -> float | None:
        known = [row.performance for row in self._rows if row.performance is not None]
        return median(known) if known else None

    def _condition(self, name: str, unit: str) -> tuple[str, str]:
        """The range of irradiance or temperature, and whether it was measured."""
        rows = [row for row in self._rows if getattr(row, name) is not None]
        # What a spoilt sweep implies may come from a fault, and not from the weather.
        sure = [r for r in rows if getattr(r, f"{name}_measured") or RESULTS[r.rank] is not Result.REPEAT]
        rows = sure or rows
        if not rows:
            return "–", "not measured"
        values = [getattr(row, name) for row in rows]
        ends = " to ".join(dict.fromkeys(number(end) for end in (min(values), max(values))))
        measured = sum(getattr(row, f"{name}_measured") for row in rows)
        sources = {0: "estimated from the curves", len(rows): "measured by a sensor"}
        return f"{ends} {unit}", sources.get(measured, f"measured by a sensor for {self.counted(measured)}")

    @property
    def irradiance(self) -> tuple[str, str]:
        return self._condition("irradiance", "W/m²")

    @property
    def temperature(self) -> tuple[str, str]:
        return self._condition("temperature", "°C")

    @cached_property
    def unchecked(self) -> list[str]:
        counts = Counter(name for row in self._rows for name in row.unchecked)
        judged = self.visit.strings - self.visit.counts.get(Result.REPEAT, 0)
        return [
            words if counts[name] == judged else f"{words} This applies to {self.counted(counts[name])}."
            for name, words in UNCHECKED.items()
            if counts[name]
        ]
