"""Says what is at stake in each standing entry, and ranks the entries by it.

A string's loss is in one entry only: its own if it has one, else that of the loss it shares with its type.
So a plant's entries add up to the figure on its page.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from enum import IntEnum
from typing import Any, NamedTuple

from django.db.models import Case, Count, F, Max, Min, Q, QuerySet, Sum, When

from fitting import Basis
from fitting.verdicts import Attention
from pvportal.alerts.catalogue import fault_sources
from pvportal.alerts.models import Alert, Severity
from pvportal.health.models import Verdict
from pvportal.plants.models import Module

SHARED_LOSS = "shared_loss"


class Stage(IntEnum):
    """An entry is at the first stage that any of its alerts is at."""

    TO_REPAIR = 0
    TO_MEASURE = 1
    SNOOZED = 2
    RESOLVED_BY_HAND = 3


class Stake(NamedTuple):
    """One entry in a few figures, so that many thousands can be ranked and added up."""

    plant_id: int
    module_id: int | None
    # Of its first alert.
    alert_id: int
    stage: int
    severity: int
    due: date | None
    hazard: bool
    # At STC, of whole strings. With `at_least`, more may be lost unseen.
    watts: float | None
    at_least: bool
    # For a shared loss: the number of strings in `watts`, and the first day of their faults.
    strings: int = 0
    since: date | None = None


class Sums(NamedTuple):
    """Some entries of one plant, added up. `known` of them have a known loss."""

    plant_id: int
    entries: int
    known: int
    hazards: int
    watts: float | None
    at_least: int

    @classmethod
    def of_one(cls, stake: Stake) -> "Sums":
        return cls(stake.plant_id, 1, stake.watts is not None, stake.hazard, stake.watts, stake.at_least)


def _any(**condition: Any) -> Max:
    return Max(Case(When(then=1, **condition), default=0))


NOT_REPAIRED = Q(state__in=(Alert.State.OPEN, Alert.State.ACKNOWLEDGED)) & ~Q(repair=Alert.Repair.WAITING)
_STAGE = Case(
    When(state=Alert.State.RESOLVED, then=Stage.RESOLVED_BY_HAND.value),
    When(state=Alert.State.SNOOZED, then=Stage.SNOOZED.value),
    When(repair=Alert.Repair.WAITING, then=Stage.TO_MEASURE.value),
    default=Stage.TO_REPAIR.value,
)


def stakes_of(alerts: QuerySet[Alert]) -> list[Stake]:
    """Return a stake for each entry that the active ones of these alerts make, in no order."""
    active = alerts.filter(active=True).order_by()
    return [
        *stakes_of_modules(active.filter(module__isnull=False)),
        *stakes_of_plants(active.filter(module=None)),
    ]


def stake_of(alerts: Sequence[Alert]) -> Stake | None:
    """Return the stake of one entry's alerts, or None if they have ended."""
    active = Alert.objects.filter(id__in=[alert.id for alert in alerts if alert.active], active=True)
    return next(iter((stakes_of_modules if alerts[0].module_id else stakes_of_plants)(active)), None)


def stakes_of_modules(alerts: QuerySet[Alert]) -> list[Stake]:
    """Return the stakes of active alerts that are all on modules."""
    # A string that has only gone silent loses nothing by that.
    faulty = Q(source__in=fault_sources().values())
    rows = alerts.values_list("module").annotate(
        Max("plant"),
        Min("id"),
        stage=Min(_STAGE),
        level=Max("severity"),
        first_due=Min("due"),
        attention=Max("module__verdict__attention", filter=faulty, default=0),
        hazard=_any(module__verdict__hazard=True),
        watts=Max("module__verdict__loss_watts", filter=faulty),
        at_least=_any(module__verdict__power_basis=Basis.CURVE),
    )
    calm = Attention.UNKNOWN.rank
    return [
        Stake(plant, module, first, stage, max(level, attention - calm), due, hazard > 0, watts, at_least > 0)
        for module, plant, first, stage, level, due, attention, hazard, watts, at_least in rows
    ]


def stakes_of_plants(alerts: QuerySet[Alert]) -> list[Stake]:
    """Return the stakes of active alerts that are on whole plants."""
    rows = list(alerts.values_list("plant", "key", "id", _STAGE, "severity", "due"))
    sharing = {plant for plant, key, *_ in rows if key.startswith(SHARED_LOSS)}
    shared = _shared_losses(sharing) if sharing else {}
    return [
        Stake(plant, None, first, stage, level, due, *shared.get((plant, key), (False, None, False)))
        for plant, key, first, stage, level, due in rows
    ]


def _shared_losses(plant_ids: set[int]) -> dict[tuple[int, str], tuple[bool, float | None, bool, int, date]]:
    """Return the last fields of a `Stake`, by the plant and the key of its alert."""
    alerted = Alert.objects.filter(plant__in=plant_ids, active=True, source__in=fault_sources().values())
    sharing = Verdict.objects.filter(
        plant__in=plant_ids,
        shared_loss__isnull=False,
        attention__gte=Attention.WATCH.rank,
        module__retired=None,
    ).exclude(module__in=alerted.filter(module__isnull=False).values("module"))
    rows = sharing.values_list("plant", "module__module_type").annotate(
        any_hazard=_any(hazard=True),
        watts=Sum("loss_watts"),
        at_least=_any(power_basis=Basis.CURVE),
        strings=Count("pk"),
        first=Min("fault_since"),
    )
    return {
        (plant, f"{SHARED_LOSS}:{kind or ''}"): (hazard > 0, watts, at_least > 0, strings, first)
        for plant, kind, hazard, watts, at_least, strings, first in rows
    }


def sums_of(faulty: QuerySet[Module]) -> list[Sums]:
    """Add up the stakes of modules that have a fault's alert, for each plant."""
    rows = faulty.order_by().values_list("plant")
    sums = rows.annotate(
        Count("id"),
        known=Count("verdict__loss_watts"),
        hazards=Count("id", filter=Q(verdict__hazard=True)),
        watts=Sum("verdict__loss_watts"),
        at_least=Count("id", filter=Q(verdict__power_basis=Basis.CURVE)),
    )
    return list(map(Sums._make, sums))


def ranked(stakes: Iterable[Stake], weights: dict[int, float] | None = None) -> list[Stake]:
    """Return hazards first, then the most watts, times their plant's weight if it has one.

    What is severe and has no known loss, such as an inverter that is off, comes before the known losses.
    """
    weight, severe = (weights or {}).get, Severity.SEVERE.value

    def rank(stake: Stake) -> tuple[object, ...]:
        watts = stake.watts or 0.0
        unknown = stake.watts is None and stake.severity == severe
        loss = -watts * weight(stake.plant_id, 1.0), -watts
        return not stake.hazard, not unknown, *loss, -stake.severity, stake.module_id or 0, stake.alert_id

    return sorted(stakes, key=rank)


def costliest(faulty: QuerySet[Module], weights: dict[int, float]) -> QuerySet[Module]:
    """Order faulty modules as `ranked` does. Those with no known loss come first: it alone can place them."""
    watts = F("verdict__loss_watts")
    weight = Case(*(When(plant=key, then=each) for key, each in weights.items() if each != 1), default=1.0)
    known = Q(verdict__loss_watts__isnull=False)
    return faulty.order_by(
        Case(When(known, then=1), default=0),
        "-verdict__hazard",
        (watts * weight).desc(),
        watts.desc(),
        "-verdict__attention",
        "id",
    )
