"""A visit in a few sentences and figures."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any, NamedTuple

from fitting.verdicts.decision import Limits
from fitting.verdicts.records import Result
from fitting.verdicts.visit.words import UNCHECKED
from pvportal.dashboard.templatetags.figures import number
from pvportal.plants.models import Module, noun_for
from pvportal.visits import listing
from pvportal.visits.groups import GroupQuestion, questions_of
from pvportal.visits.models import RESULTS, Visit


class Look(NamedTuple):
    """`tone` names a state's colours. The mark keeps a result from resting on colour alone."""

    name: str
    mark: str
    tone: str
    meaning: str


LOOKS = {
    Result.FAIL: Look("Fail", "✖", "severe", "Proven to be past a limit, and not since shown to be mended."),
    Result.UNSURE: Look("Unsure", "◆", "watch", "Past a limit by the best estimate, but not proven."),
    Result.REPEAT: Look("Repeat", "↻", "learning", "Cloud, weak sun or the tracer spoilt the sweep."),
    Result.PASS: Look("Pass", "✓", "ok", "Within the limits by the best estimate."),
}
_COLUMNS = (
    *("rank", "series", "loss_watts", "performance", "unchecked"),
    *("irradiance", "irradiance_measured", "temperature", "temperature_measured"),
)


def counts_of(visit: Visit) -> list[tuple[Result, Look, int]]:
    return [(result, LOOKS[result], visit.counts[result]) for result in RESULTS if result in visit.counts]


def limits_in_words(limits: Limits) -> list[str]:
    siblings, nameplate = (100 * (limit or 0) for limit in (limits.siblings, limits.nameplate))
    return [
        f"Power no more than {siblings:g} % below that of similar strings: those of the same module type "
        "and orientation.",
        f"Power no more than {nameplate:g} % below the nameplate, after its tolerance and the ageing that "
        "is allowed.",
        "No lost voltage, no rise in series resistance past its threshold, and no step or other fault in "
        "the curve that costs more than 2 % of the power."
        if limits.findings_fail
        else "A finding in the curve's shape is noted, but does not by itself fail a string.",
    ]


@dataclass
class Summary:
    visit: Visit

    @cached_property
    def _rows(self) -> list[Any]:
        return list(self.visit.results.values_list(*_COLUMNS, named=True))

    @cached_property
    def noun(self) -> str:
        return noun_for(sum(row.series > 1 for row in self._rows), len(self._rows))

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
    def watts_lost(self) -> float:
        """The watts lost by the strings that fail."""
        return sum(row.loss_watts or 0.0 for row in self._rows if RESULTS[row.rank] is Result.FAIL)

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
        sources = {0: "worked out from the curves", len(rows): "measured by a sensor"}
        return f"{ends} {unit}", sources.get(measured, f"measured for {self.counted(measured)}")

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
