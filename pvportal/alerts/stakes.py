"""Says what is at stake in each standing entry, and ranks the entries by it.

A string's loss is in one entry only: its own if it has one, else that of the loss it shares with its type.
So a plant's entries add up to the figure on its page.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from enum import IntEnum
from typing import Any, NamedTuple

from django.db.models import Case, Count, F, FloatField, Func, Max, Min, Q, QuerySet, Sum, Value, When

from fitting import Basis
from fitting.verdicts import Attention
from pvportal.alerts.catalogue import fault_sources
from pvportal.alerts.models import Alert, Severity
from pvportal.health.models import NEEDS_ATTENTION, Verdict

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
# Of verdicts, in the order of `Sums` and `Stake`.
_SUMS = {
    "hazards": Count("pk", filter=Q(hazard=True)),
    "watts": Sum("loss_watts"),
    "at_least": Count("pk", filter=Q(power_basis=Basis.CURVE)),
}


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
    shared = dict(_shared_losses((plant, key) for plant, key, *_ in rows if key.startswith(SHARED_LOSS)))
    return [
        Stake(plant, None, first, stage, level, due, *shared.get((plant, key), (False, None, False)))
        for plant, key, first, stage, level, due in rows
    ]


def _shared_losses(alerts: Iterable[tuple[int, str]]) -> Iterator[tuple[tuple[int, str], tuple[Any, ...]]]:
    """Take the plant and the key of each alert on a shared loss, and yield them with its stake's last fields.

    Query n takes the n-th module type of each plant, and query 0 the modules with no type. In one query,
    grouped by type too, the database would sort every string.
    """
    queries: dict[int, dict[int, str]] = defaultdict(dict)
    types_seen: Counter[int] = Counter()
    for plant, key in alerts:
        kind = key.partition(":")[2]
        types_seen[plant] += bool(kind)
        queries[types_seen[plant] if kind else 0][plant] = kind
    for number, kinds in queries.items():
        of_type = Q(module__module_type__in=kinds.values()) if number else Q(module__module_type=None)
        sums = _sharing(kinds.keys()).filter(of_type).values_list("plant")
        for plant, hazards, watts, at_least, strings, first in sums.annotate(
            **_SUMS, strings=Count("*"), first=Min("fault_since")
        ):
            yield (plant, f"{SHARED_LOSS}:{kinds[plant]}"), (hazards > 0, watts, at_least > 0, strings, first)


def _sharing(plant_ids: Iterable[int]) -> QuerySet[Verdict]:
    """Return the verdicts of the faulty strings that share a loss, and have no alert of their own."""
    alerted = Alert.objects.filter(plant__in=plant_ids, active=True, source__in=fault_sources().values())
    # Quicker than NOT IN, which must also look for NULL.
    no_alert = Case(When(module__in=alerted.values("module"), then=False), default=True)
    return Verdict.objects.filter(
        NEEDS_ATTENTION, no_alert, plant__in=plant_ids, shared_loss__isnull=False, module__retired=None
    )


def sums_of(faulty: QuerySet[Verdict]) -> list[Sums]:
    """Add up the stakes of modules that have a fault's alert, for each plant."""
    rows = faulty.order_by().values_list("plant")
    return list(map(Sums._make, rows.annotate(entries=Count("*"), known=Count("loss_watts"), **_SUMS)))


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


def costliest(faulty: QuerySet[Verdict], weights: dict[int, float]) -> QuerySet[Verdict]:
    """Order faulty modules as `ranked` does. Those with no known loss come first: it alone can place them."""
    watts = F("loss_watts")
    return faulty.order_by(
        Case(When(loss_watts=None, then=0), default=1),
        "-hazard",
        (watts * _weight(weights)).desc(),
        watts.desc(),
        "-attention",
        "pk",
    )


def _weight(weights: dict[int, float]) -> Func | Value:
    """Look up the plant's weight. A `When` for each plant takes far longer to build, and to run."""
    cases = " ".join(f"WHEN {key:d} THEN {each:.17e}" for key, each in weights.items())
    template = f"CASE %(expressions)s {cases} ELSE 1 END"
    return Func("plant", template=template, output_field=FloatField()) if cases else Value(1.0)
