"""Stores the losses that siblings have proven, for as long as the sweeps that proved them are there."""

from datetime import timedelta

from django.db.models import QuerySet

from fitting.verdicts import Assessment
from fitting.verdicts.siblings.memory import ProvenLoss, with_memory
from pvportal.health import codec
from pvportal.health.models import Day, Period, RememberedLoss
from pvportal.jobs import bulk

# Another time zone can move a sweep by this much.
_SLACK = timedelta(days=1)


class Memory:
    def __init__(self, periods: QuerySet[Period]) -> None:
        self._rows = RememberedLoss.objects.filter(period__in=periods.values("id"))
        self._stored = {row.period_id: row for row in self._rows}
        self._changed: list[RememberedLoss] = []
        self._kept: set[int] = set()

    def apply(self, period_id: int, set_up: str, own: Assessment, compared: Assessment) -> Assessment:
        row = self._stored.get(period_id)
        earlier = (
            codec.adapter(ProvenLoss).validate_json(row.loss_json) if row and row.set_up == set_up else None
        )
        verdict, loss = with_memory(own, compared, earlier)
        if earlier and loss is earlier and not _still_swept(period_id, earlier):
            verdict, loss = with_memory(own, compared, None)
        if loss:
            self._kept.add(period_id)
            if loss != earlier:
                self._changed.append(
                    RememberedLoss(period_id=period_id, set_up=set_up, loss_json=codec.dump(loss))
                )
        return verdict

    def store(self) -> None:
        """Forgets the losses of the periods that `apply` has not met, too."""
        self._rows.filter(period__in=self._stored.keys() - self._kept).delete()
        bulk.save(self._changed)


def _still_swept(period_id: int, loss: ProvenLoss) -> bool:
    day = loss.power.day
    days = Day.objects.filter(
        period=period_id, day__range=(max(day, day.min + _SLACK) - _SLACK, day + _SLACK)
    )
    return days.exclude(packed=b"").exists()
