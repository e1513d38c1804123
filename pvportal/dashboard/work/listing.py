"""Chooses, ranks and adds up the work of many plants, for the page, the command and the API alike."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from fitting.verdicts.findings.catalogue import KINDS
from fitting.verdicts.records import POWER_FAULT, RS_FAULT
from pvportal.alerts import entries
from pvportal.alerts.models import Alert
from pvportal.alerts.sources import faults
from pvportal.alerts.stakes import (
    NOT_REPAIRED,
    SHARED_LOSS,
    Stage,
    Stake,
    Sums,
    costliest,
    ranked,
    stakes_of_modules,
    stakes_of_plants,
    sums_of,
)
from pvportal.dashboard.standings import Cost, watt_weights
from pvportal.dashboard.work.held_back import HeldBack, held_back
from pvportal.health.models import NEEDS_ATTENTION, Verdict
from pvportal.plants.models import Plant

_BATCH = 400
# For more modules, it is quicker to read the index of verdicts through. SQLite does not see that itself.
_MOST_LOOKED_UP = 5000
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
    def weights(self) -> dict[int, float]:
        return watt_weights(cost.plant for cost in self.costs)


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
        # Most entries are plain: faults that wait for their repair and are overdue nowhere on earth.
        # The database adds those up and picks a page of them. Only the others are all loaded.
        unusual = ~(faults.of_modules() & NOT_REPAIRED) | Q(due__lte=timezone.now().date())
        if keep:
            unusual |= Q(module=keep)
        apart = _modules_with(alerts, unusual)
        of_modules = stakes_of_modules(chosen.filter(module__in=apart))
        self._others = [*of_modules, *stakes_of_plants(chosen.filter(module=None))]
        # A short list saves the database a second search.
        left_out: Any = [stake.module_id for stake in of_modules] if len(of_modules) <= _BATCH else apart
        self._plain, self._plain_sums = Verdict.objects.none(), list[Sums]()
        if view in ("to_do", "to_repair"):
            on_modules = chosen.filter(module__isnull=False)
            count = on_modules.values("plant", "module").distinct().count() - len(of_modules)
            self._add_plain(on_modules.exclude(module__in=left_out), count)
        self._shown = self._in_view(view)
        if keep and view != "to_do" and all(stake.module_id != keep for stake in self._shown):
            self._shown += [stake for stake in self._others if stake.module_id == keep]

    @cached_property
    def totals(self) -> Totals:
        return self._add_up(self._shown, self._plain_sums)

    @cached_property
    def set_aside(self) -> Totals:
        """What the view leaves out although the measurements still show it."""
        return self._add_up(self._in_view("set_aside") if self.view == "to_do" else [])

    @cached_property
    def held_back(self) -> list[HeldBack]:
        return held_back(self.plants.values())

    def __len__(self) -> int:
        return self.totals.count

    def __getitem__(self, part: slice) -> list[Stake]:
        """Return these places of the list: hazards first, then by `Totals.weights`."""
        verdicts, weights = self._plain, self.totals.weights
        if part.stop is not None and part.stop < len(self):
            unknown = sum(each.entries - each.known for each in self._plain_sums)
            if not unknown and sum(each.hazards for each in self._plain_sums) >= part.stop:
                verdicts = verdicts.filter(hazard=True)
            verdicts = costliest(verdicts, weights)[: part.stop + unknown]
        plain = stakes_of_modules(Alert.objects.filter(module__in=verdicts.values("pk"), active=True))
        return ranked([*self._shown, *plain], weights)[part]

    def entries(self, stakes: Sequence[Stake] | None = None) -> Iterator[entries.Entry]:
        """Yield the entries of these stakes, or else of all."""
        wanted = self[:] if stakes is None else stakes
        for start in range(0, len(wanted), _BATCH):
            yield from entries.at_stake(wanted[start : start + _BATCH], self.plants)

    def _add_plain(self, alerts: QuerySet[Alert], count: int) -> None:
        """Add up the verdicts of the `count` modules that have these alerts."""
        if count > _MOST_LOOKED_UP:
            own = alerts.filter(plant=OuterRef("plant"), module=OuterRef("module"))
            self._plain = Verdict.objects.filter(NEEDS_ATTENTION, Exists(own), plant__in=self.plants)
        else:
            self._plain = Verdict.objects.filter(NEEDS_ATTENTION, module__in=alerts.values("module"))
        self._plain_sums = sums_of(self._plain)
        # An alert can outlast its verdict for a while.
        if sum(each.entries for each in self._plain_sums) < count:
            self._others += stakes_of_modules(alerts.exclude(module__in=self._plain.values("pk")))

    def _in_view(self, view: str) -> list[Stake]:
        stages = set(VIEWS[view][1])
        found = [stake for stake in self._others if stake.stage in stages]
        return self._overdue(found) if view == "overdue" else found

    def _overdue(self, stakes: list[Stake]) -> list[Stake]:
        return [each for each in stakes if each.due and entries.is_overdue(each, self.plants[each.plant_id])]

    def _add_up(self, stakes: list[Stake], plain: Sequence[Sums] = ()) -> Totals:
        sums = [*plain, *map(Sums.of_one, stakes)]
        watts: dict[int, float] = defaultdict(float)
        for each in sums:
            if each.watts is not None:
                watts[each.plant_id] += each.watts
        return Totals(
            sum(each.entries for each in sums),
            sum(each.hazards for each in sums),
            len(self._overdue(stakes)),
            [Cost(plant, watts[key]) for key, plant in self.plants.items() if key in watts],
            any(each.at_least or each.known < each.entries for each in sums),
        )


def _modules_with(alerts: QuerySet[Alert], condition: Q) -> QuerySet[Alert, Any]:
    return alerts.filter(condition, module__isnull=False).values("module")


def _in_entry_with(alerts: QuerySet[Alert], condition: Q) -> Q:
    """Return the filter for whole entries, in which some alert meets the condition."""
    return Q(module__in=_modules_with(alerts, condition)) | (Q(module=None) & condition)
