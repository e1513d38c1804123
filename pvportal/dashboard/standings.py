"""Where a module stands: its state, unless that is calm and a finding other than Rs needs a look."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import Case, Count, Max, Q, Sum, Value, When
from django.db.models.lookups import Exact
from django.utils import timezone
from django.utils.timesince import timesince

from pvportal.alerts import losses
from pvportal.alerts.listing import open_alerts
from pvportal.dashboard.templatetags.figures import STATE_MARKS, STATE_NAMES
from pvportal.health import listing
from pvportal.health.models import FLAGGED_STATES
from pvportal.plants.models import Module, Plant
from pvportal.sweeps import evidence


@dataclass(frozen=True)
class Standing:
    key: str
    name: str
    mark: str
    urgency: int

    @property
    def needs_attention(self) -> bool:
        return self.urgency >= LEAST_ATTENTION


_NAMES = STATE_NAMES | {"finding": "Needs a look"}
_MARKS = STATE_MARKS | {"finding": "!"}
STANDINGS = [
    Standing(key, _NAMES[key], _MARKS[key], urgency) for urgency, key in enumerate(listing.URGENCIES)
]
BY_KEY = {standing.key: standing for standing in STANDINGS}
LEAST_ATTENTION = BY_KEY["watch"].urgency

# For a query of modules: what evidence other than sweeps has flagged each, or "".
OTHER_EVIDENCE = Case(
    *(When(kind.flagged, then=Value(kind.title)) for kind in evidence.kinds()), default=Value("")
)
# Such evidence has a baseline of its own, so it asks for a look without changing the swept state.
URGENCY = Case(
    When(Q(Exact(OTHER_EVIDENCE, "")) | Q(verdict__state__in=FLAGGED_STATES), then=listing.URGENCY),
    default=Value(BY_KEY["finding"].urgency),
)

FINDING_NAMES = {
    "steps": "Steps in the curve",
    "low_current": "Low current",
    "low_voltage": "Low voltage",
    "round_knee": "Rounder knee",
    "series_resistance": "High series resistance",
    "shunt": "Shunt",
    "unusable_sweeps": "Sweeps refused",
}


@dataclass(frozen=True)
class Cost:
    """Watts lost at STC, and what they would have yielded in a year where the plant's settings tell."""

    plant: Plant
    watts: float

    @property
    def energy(self) -> float | None:
        return self.watts / 1000 * self.plant.yearly_yield if self.plant.yearly_yield else None

    @property
    def money(self) -> float | None:
        energy, price = self.energy, self.plant.price
        return None if energy is None or price is None else energy * price


@dataclass
class Tally:
    """One plant in figures. Only modules that need attention add to the loss: the rest is scatter."""

    plant: Plant
    by_urgency: Counter[int] = field(default_factory=Counter)
    watts: float = 0.0
    last_sweep: datetime | None = None
    sweeps: int = 0
    alerts: int = 0
    # Whether any module has been compared with its baseline.
    judged: bool = False
    loss_is_partial: bool = False

    @property
    def modules(self) -> int:
        return self.by_urgency.total()

    @property
    def counts(self) -> list[tuple[Standing, int]]:
        """Worst first, without the standings that no module has."""
        return [(STANDINGS[urgency], count) for urgency, count in sorted(self.by_urgency.items())[::-1]]

    @property
    def attention(self) -> int:
        return sum(count for standing, count in self.counts if standing.needs_attention)

    @property
    def age(self) -> str:
        """Of the latest sweep."""
        if self.last_sweep is None:
            return ""
        if self.last_sweep > timezone.now() + timedelta(days=1):
            return "In the future"
        return f"{timesince(self.last_sweep, depth=1)} ago"

    @property
    def cost(self) -> Cost:
        return Cost(self.plant, self.watts)


def tallies(plants: Iterable[Plant]) -> list[Tally]:
    found = {plant.id: Tally(plant) for plant in plants}
    groups = Module.objects.filter(plant_id__in=found).values("plant_id", urgency=URGENCY)
    for group in groups.annotate(
        count=Count("id"),
        watts=Sum("verdict__loss_watts", filter=losses.QUOTED, default=0.0),
        partial=Count("id", filter=losses.PARTIAL),
        last=Max("verdict__last_sweep"),
        compared=Count("verdict__delta_rs"),
        swept=Sum("verdict__sweeps", default=0),
    ):
        tally = found[group["plant_id"]]
        tally.by_urgency[group["urgency"]] = group["count"]
        tally.watts += group["watts"] if group["urgency"] >= LEAST_ATTENTION else 0
        tally.loss_is_partial |= group["partial"] > 0
        tally.judged |= group["compared"] > 0
        tally.sweeps += group["swept"]
        tally.last_sweep = max(filter(None, (tally.last_sweep, group["last"])), default=None)
    alerts = open_alerts().filter(plant_id__in=found).order_by().values_list("plant_id")
    for plant_id, count in alerts.annotate(Count("id")):
        found[plant_id].alerts = count
    return list(found.values())
