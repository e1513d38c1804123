"""Says what is at stake in each standing entry, and ranks the entries by it.

A string's loss is in one entry only: its own if it has one, else that of the loss it shares with its type.
So a plant's entries add up to the figure on its page.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from enum import IntEnum
from typing import Any, NamedTuple

from django.db.models import Case, Count, Max, Min, Q, QuerySet, Sum, When

from fitting import Basis
from fitting.verdicts import Attention
from pvportal.alerts.catalogue import fault_sources
from pvportal.alerts.models import Alert, Severity
from pvportal.health.models import Verdict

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


def _any(**condition: Any) -> Max:
    return Max(Case(When(then=1, **condition), default=0))


_STAGE = Case(
    When(state=Alert.State.RESOLVED, then=Stage.RESOLVED_BY_HAND.value),
    When(state=Alert.State.SNOOZED, then=Stage.SNOOZED.value),
    When(repair=Alert.Repair.WAITING, then=Stage.TO_MEASURE.value),
    default=Stage.TO_REPAIR.value,
)


def stakes_of(alerts: QuerySet[Alert]) -> list[Stake]:
    """Return a stake for each entry that the active ones of these alerts make, in no order."""
    active = alerts.filter(active=True).order_by()
    return [*_of_modules(active.filter(module__isnull=False)), *_of_plants(active.filter(module=None))]


def stake_of(alerts: Sequence[Alert]) -> Stake | None:
    """Return the stake of one entry's alerts, or None if they have ended."""
    active = Alert.objects.filter(id__in=[alert.id for alert in alerts if alert.active], active=True)
    return next(iter((_of_modules if alerts[0].module_id else _of_plants)(active)), None)


def _of_modules(alerts: QuerySet[Alert]) -> list[Stake]:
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


def _of_plants(alerts: QuerySet[Alert]) -> list[Stake]:
    rows = list(alerts.values_list("plant", "key", "id", _STAGE, "severity", "due"))
    shared = _shared_losses({plant for plant, key, *_ in rows if key.startswith(SHARED_LOSS)})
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


def ranked(stakes: Iterable[Stake], worth: dict[int, float] | None = None) -> list[Stake]:
    """Return hazards first, then the costliest. `worth` is a watt's money a year, by plant.

    What is severe and has no known loss, such as an inverter that is off, comes before the known losses.
    """
    prices, severe = worth or {}, Severity.SEVERE.value

    def rank(stake: Stake) -> tuple[object, ...]:
        watts = stake.watts or 0.0
        unknown = stake.watts is None and stake.severity == severe
        cost = watts * prices.get(stake.plant_id, 0.0)
        return not stake.hazard, not unknown, -cost, -watts, -stake.severity, stake.alert_id

    return sorted(stakes, key=rank)
