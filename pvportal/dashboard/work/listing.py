"""Chooses, ranks and adds up the work of many plants, for the page, the command and the API alike."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Count, Exists, Min, OuterRef, Q, QuerySet

from fitting.verdicts.findings.catalogue import KINDS
from fitting.verdicts.records import POWER_FAULT, RS_FAULT
from pvportal.alerts import entries
from pvportal.alerts.models import Alert
from pvportal.alerts.stakes import SHARED_LOSS, Stage, Stake, ranked, stakes_of
from pvportal.dashboard.standings import LEAST_ATTENTION, Cost
from pvportal.plants.models import Module, Plant
from pvportal.sweeps.models import ModuleQuestion

_BATCH = 400
# The name of each cause, and the keys of its alerts. A key may go on after a colon.
CAUSES = {
    **{name: (kind.title, (name,)) for name, kind in KINDS.items()},
    "series_resistance": (KINDS["series_resistance"].title, ("series_resistance", RS_FAULT, "r0")),
    POWER_FAULT: ("Low power", (POWER_FAULT, SHARED_LOSS)),
    "three_points": ("A change in three points", ("three_points",)),
    "second_arc": ("Mismatched cells", ("second_arc",)),
    "outage": ("An outage", ("outage",)),
    "no_data": ("No new sweeps, or failing imports", ("silent", "failing_imports")),
}
_TO_DO = (Stage.TO_REPAIR, Stage.TO_MEASURE)
# The name of each view, and the stages in it.
VIEWS = {
    "to_do": ("All work", _TO_DO),
    "to_repair": ("Not yet repaired", (Stage.TO_REPAIR,)),
    "to_measure": (entries.TO_BE_MEASURED, (Stage.TO_MEASURE,)),
    "overdue": ("Overdue", (Stage.TO_REPAIR,)),
    "set_aside": ("Snoozed or resolved by hand", (Stage.SNOOZED, Stage.RESOLVED_BY_HAND)),
}


def has_cause(cause: str) -> Q:
    keys = CAUSES[cause][1]
    return Q(Q(key__in=keys), *(Q(key__startswith=f"{key}:") for key in keys), _connector=Q.OR)


@dataclass(frozen=True)
class Totals:
    count: int
    hazards: int
    overdue: int
    # The watts lost in each plant that has a known loss.
    costs: list[Cost]
    # Whether some losses are unknown or may be higher.
    at_least: bool

    @property
    def watts(self) -> float:
        return sum(cost.watts for cost in self.costs)

    @property
    def money(self) -> list[tuple[str, float]]:
        """A year's sum in each currency. They are never added to each other."""
        sums: dict[str, float] = defaultdict(float)
        for cost in self.costs:
            if cost.money is not None:
                sums[cost.plant.currency.upper()] += cost.money
        return sorted(sums.items())

    @property
    def unpriced(self) -> list[Plant]:
        return [cost.plant for cost in self.costs if cost.money is None]

    @property
    def by_money(self) -> bool:
        """Whether money can rank the items."""
        return len(self.money) == 1 and not self.unpriced


@dataclass(frozen=True)
class HeldBack:
    """A plant's modules that need attention, but raise no alert until an upload's question is answered."""

    plant: Plant
    count: int
    hazards: int
    upload_id: int | None


class WorkList:
    """The entries of these plants in one of `VIEWS`. `assignee` is an email address, or "nobody".

    The module `keep` is in any view, so that it stays in sight after a tap has moved it to another.
    """

    def __init__(
        self,
        plants: Iterable[Plant],
        view: str = "to_do",
        cause: str = "",
        assignee: str = "",
        keep: int | None = None,
    ) -> None:
        self.plants, self.view = {plant.id: plant for plant in plants}, view
        alerts = Alert.objects.filter(plant__in=self.plants, active=True)
        chosen = alerts.filter(_in_entry_with(alerts, has_cause(cause))) if cause else alerts
        if assignee == "nobody":
            chosen = chosen.exclude(_in_entry_with(alerts, Q(assignee__isnull=False)))
        elif assignee:
            chosen = chosen.filter(_in_entry_with(alerts, Q(assignee__username__iexact=assignee)))
        self._all = stakes_of(chosen)
        self._shown = self._in_view(view)
        if keep and view != "to_do" and all(stake.module_id != keep for stake in self._shown):
            self._shown += [stake for stake in self._all if stake.module_id == keep]

    @cached_property
    def totals(self) -> Totals:
        return self._add_up(self._shown)

    @cached_property
    def set_aside(self) -> Totals:
        """What the view leaves out although the measurements still show it."""
        return self._add_up(self._in_view("set_aside") if self.view == "to_do" else [])

    @cached_property
    def held_back(self) -> list[HeldBack]:
        asked = ModuleQuestion.objects.filter(ModuleQuestion.OPEN).values("module")
        flagged = Module.objects.filter(id__in=asked, retired=None, verdict__attention__gte=LEAST_ATTENTION)
        unlisted = flagged.exclude(Exists(Alert.objects.filter(module=OuterRef("id"), active=True)))
        # The plants are picked out afterwards, so that the database starts from the few open questions.
        rows = unlisted.values_list("verdict__plant").annotate(
            Count("id"), hazards=Count("id", filter=Q(verdict__hazard=True)), first=Min("question__upload")
        )
        return [HeldBack(self.plants[key], *rest) for key, *rest in rows if key in self.plants]

    @cached_property
    def stakes(self) -> list[Stake]:
        """Hazards first, then by money. Where a price is missing or currencies differ, by watts."""
        worth = {key: Cost(plant, 1.0).money or 0.0 for key, plant in self.plants.items()}
        return ranked(self._shown, worth if self.totals.by_money else None)

    def entries(self, stakes: Sequence[Stake] | None = None) -> Iterator[entries.Entry]:
        """Yield the entries of these stakes, or else of all."""
        wanted = self.stakes if stakes is None else stakes
        for start in range(0, len(wanted), _BATCH):
            yield from entries.at_stake(wanted[start : start + _BATCH], self.plants)

    def _in_view(self, view: str) -> list[Stake]:
        stages = set(VIEWS[view][1])
        found = [stake for stake in self._all if stake.stage in stages]
        return self._overdue(found) if view == "overdue" else found

    def _overdue(self, stakes: list[Stake]) -> list[Stake]:
        return [each for each in stakes if each.due and entries.is_overdue(each, self.plants[each.plant_id])]

    def _add_up(self, stakes: list[Stake]) -> Totals:
        watts: dict[int, float] = defaultdict(float)
        for stake in stakes:
            if stake.watts is not None:
                watts[stake.plant_id] += stake.watts
        return Totals(
            len(stakes),
            sum(stake.hazard for stake in stakes),
            len(self._overdue(stakes)),
            [Cost(plant, watts[key]) for key, plant in self.plants.items() if key in watts],
            any(stake.at_least or stake.watts is None for stake in stakes),
        )


def _in_entry_with(alerts: QuerySet[Alert], condition: Q) -> Q:
    """Return the filter for whole entries, in which some alert meets the condition."""
    modules = alerts.filter(condition, module__isnull=False).values("module")
    return Q(module__in=modules) | (Q(module=None) & condition)
