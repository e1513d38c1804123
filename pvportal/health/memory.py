"""Stores the losses that siblings have proven, for as long as the sweeps that proved them are there."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import QuerySet

from fitting.verdicts.siblings.memory import ProvenLoss
from fitting.verdicts.siblings.power import FEWEST_SIBLINGS
from pvportal.health import codec
from pvportal.health.models import Day, Period, RememberedLoss
from pvportal.jobs import bulk

# Another time zone can move a sweep by this much.
_SLACK = timedelta(days=1)


class Remembered(NamedTuple):
    """`set_up` stands for the module's type, size and siblings. With another, the loss no longer holds."""

    set_up: str
    loss: ProvenLoss


def load(periods: QuerySet[Period]) -> dict[int, Remembered]:
    """By period. `periods` are the present ones of a type."""
    by_day: dict[date, dict[int, Remembered]] = defaultdict(dict)
    for row in RememberedLoss.objects.filter(period__in=periods.values("id")):
        loss = codec.adapter(ProvenLoss).validate_json(row.loss_json)
        by_day[max(loss.power.day, date.min + _SLACK)][row.period_id] = Remembered(row.set_up, loss)
    held: dict[int, Remembered] = {}
    for day, losses in by_day.items():
        swept = Day.objects.filter(day__range=(day - _SLACK, day + _SLACK)).exclude(packed=b"")
        siblings = (
            swept.filter(period__module__in=periods.values("module")).values("period__module").distinct()
        )
        if len(siblings[:FEWEST_SIBLINGS]) == FEWEST_SIBLINGS:
            held |= {
                at: losses[at] for at in swept.filter(period__in=losses).values_list("period", flat=True)
            }
    return held


def store(periods: QuerySet[Period], losses: Mapping[int, Remembered]) -> None:
    """In place of all that these periods had."""
    RememberedLoss.objects.filter(period__in=periods.values("id")).exclude(period__in=losses).delete()
    bulk.save(
        [
            RememberedLoss(period_id=at, set_up=own.set_up, loss_json=codec.dump(own.loss))
            for at, own in losses.items()
        ]
    )
