"""How each level of attention is shown, and a plant's modules in totals."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from statistics import fmean

from django.db.models import Count, Max, Q, Sum
from django.utils import timezone
from django.utils.timesince import timesince

from fitting import Basis
from fitting.verdicts import Attention
from fitting.verdicts.findings.catalogue import KINDS
from pvportal.alerts.figures import yearly_loss
from pvportal.alerts.listing import ENTRIES, open_alerts
from pvportal.dashboard.templatetags.figures import number
from pvportal.health import listing
from pvportal.plants.models import IS_STRING, Module, Plant, noun_for


@dataclass(frozen=True)
class Standing:
    """`tone` names its colour, and `mark` is a shape, so that it never rests on colour alone."""

    attention: Attention
    key: str
    name: str
    mark: str
    tone: str

    @property
    def urgency(self) -> int:
        return self.attention.rank

    @property
    def needs_attention(self) -> bool:
        return self.urgency >= LEAST_ATTENTION


# In the order of `Attention`.
STANDINGS = [
    Standing(Attention.NONE, "ok", "OK", "✓", "ok"),
    Standing(Attention.UNKNOWN, "unknown", "Not judged", "○", "learning"),
    Standing(Attention.WATCH, "watch", "Watch", "◆", "watch"),
    Standing(Attention.WARNING, "warning", "Warning", "▲", "ageing"),
    Standing(Attention.SEVERE, "severe", "Severe", "✖", "severe"),
]
BY_KEY = {standing.key: standing for standing in STANDINGS}
LEAST_ATTENTION = Attention.WATCH.rank

FINDING_NAMES = {name: kind.title for name, kind in KINDS.items()}


def money_in_words(amount: float, currency: str) -> str:
    return f"{number(amount, 2 if 0 < amount < 10 else 0)}\N{NO-BREAK SPACE}{currency}"


@dataclass(frozen=True)
class Cost:
    """Watts lost at STC, and what they would have yielded in a year where the plant's settings tell."""

    plant: Plant
    watts: float

    @property
    def energy(self) -> float | None:
        return yearly_loss(self.plant, self.watts)[0]

    @property
    def money(self) -> float | None:
        return yearly_loss(self.plant, self.watts)[1]

    @property
    def yearly(self) -> str:
        """In money, or else in energy. Empty where the plant's settings give neither."""
        if (money := self.money) is not None:
            return money_in_words(money, self.plant.currency)
        return "" if self.energy is None else f"{number(self.energy)}\N{NO-BREAK SPACE}kWh"


def watt_weights(plants: Iterable[Plant]) -> dict[int, float]:
    """Return what a watt counts for in a ranking, by plant: its worth against the usual one in its currency.

    Items in one currency are thus in the order of their cost, whatever else is listed. Between
    currencies, and where a price is missing, the watts decide.
    """
    worths: dict[str, dict[int, float]] = defaultdict(dict)
    for plant in plants:
        if (worth := Cost(plant, 1.0).money) is not None:
            worths[plant.currency.upper()][plant.id] = worth
    usual = {currency: fmean(each.values()) for currency, each in worths.items()}
    return {
        key: worth / usual[currency]
        for currency, each in worths.items()
        for key, worth in each.items()
        if usual[currency]
    }


@dataclass
class Tally:
    """One plant in figures. Only modules that need attention add to the loss: the rest is scatter."""

    plant: Plant
    by_urgency: Counter[int] = field(default_factory=Counter)
    watts: float = 0.0
    hazards: int = 0
    last_sweep: datetime | None = None
    last_reading: date | None = None
    strings: int = 0
    sweeps: int = 0
    alerts: int = 0
    # Whether any module's Rs has been compared with its baseline.
    has_changes: bool = False
    # Of the modules that need attention: whether the loss of any is known, and whether it may be higher.
    has_losses: bool = False
    loss_is_known: bool = False
    loss_is_partial: bool = False
    warranty_breaches: int = 0
    # Changes whenever a module's attention, hazard or loss does.
    checksum: tuple[object, ...] = ()

    @property
    def unjudged(self) -> int:
        return self.by_urgency[Attention.UNKNOWN.rank]

    @property
    def judged(self) -> bool:
        return self.modules > self.unjudged

    @property
    def has_evidence(self) -> bool:
        return bool(self.sweeps or self.last_reading) or self.judged

    @property
    def modules(self) -> int:
        return self.by_urgency.total()

    @property
    def noun(self) -> str:
        return noun_for(self.strings, self.modules)

    @property
    def counts(self) -> list[tuple[Standing, int]]:
        """Worst first, without the standings that no module has."""
        return [(STANDINGS[urgency], count) for urgency, count in sorted(self.by_urgency.items())[::-1]]

    @property
    def attention(self) -> int:
        return sum(count for standing, count in self.counts if standing.needs_attention)

    @property
    def last_day(self) -> date | None:
        """The day of the latest sweep or reading, on the plant's clock."""
        swept = self.last_sweep and self.last_sweep.astimezone(self.plant.zone).date()
        return max(filter(None, (swept, self.last_reading)), default=None)

    @property
    def age(self) -> str:
        """How long ago that was, in words."""
        day, today = self.last_day, timezone.localdate(timezone=self.plant.zone)
        if day is None:
            return ""
        if day > today + timedelta(days=1):
            return "In the future"
        return f"{timesince(day, today, depth=1)} ago" if day < today else "Today"

    @property
    def cost(self) -> Cost | None:
        """None where it is unknown."""
        known = self.loss_is_known if self.attention else self.judged and self.has_losses
        return Cost(self.plant, self.watts) if known else None


def tallies(plants: Iterable[Plant]) -> list[Tally]:
    found = {plant.id: Tally(plant) for plant in plants}
    modules = listing.with_attention(Module.objects.filter(plant_id__in=found, retired=None))
    groups = modules.values("plant_id", "urgency").order_by("plant_id", "urgency")
    for group in groups.annotate(
        count=Count("id"),
        strings=Count("id", filter=IS_STRING),
        watts=Sum("verdict__loss_watts"),
        whole=Count("verdict__loss_watts", filter=~Q(verdict__power_basis=Basis.CURVE)),
        last=Max("verdict__last_sweep"),
        read=Max("operating__last_day"),
        hazards=Count("id", filter=listing.IS_HAZARD),
        ids=Sum("id"),
        hazard_ids=Sum("id", filter=listing.IS_HAZARD),
        changes=Count("verdict__delta_rs"),
        swept=Sum("verdict__sweeps", default=0),
        breaches=Count("id", filter=Q(verdict__warranty_met=False)),
    ):
        tally = found[group["plant_id"]]
        tally.by_urgency[group["urgency"]] = group["count"]
        if group["urgency"] >= LEAST_ATTENTION:
            tally.watts += group["watts"] or 0.0
            tally.loss_is_known |= group["watts"] is not None
            tally.loss_is_partial |= group["whole"] < group["count"]
        tally.has_losses |= group["watts"] is not None
        tally.has_changes |= group["changes"] > 0
        tally.warranty_breaches += group["breaches"]
        tally.hazards += group["hazards"]
        tally.checksum += tuple(group[name] for name in ("urgency", "ids", "hazard_ids", "watts"))
        tally.last_reading = max(filter(None, (tally.last_reading, group["read"])), default=None)
        tally.strings += group["strings"]
        tally.sweeps += group["swept"]
        tally.last_sweep = max(filter(None, (tally.last_sweep, group["last"])), default=None)
    alerts = open_alerts().filter(plant_id__in=found).order_by().values_list("plant_id")
    for plant_id, count in alerts.annotate(entries=ENTRIES):
        found[plant_id].alerts = count
    return list(found.values())
