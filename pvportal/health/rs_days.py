"""Asks the judgement which days it counts for Rs. They are not stored: a new day can change them all."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

from fitting.verdicts import Assessment
from fitting.verdicts.resistance.daily import RsDay
from fitting.verdicts.resistance_verdict import counted_days
from pvportal.health import codec, periods
from pvportal.health.models import Day, Period, TypeBaseline
from pvportal.plants.models import Module


def periods_of(module_ids: Collection[int]) -> list[Period]:
    """Load some modules' periods, with all that their rules need."""
    related = ("module__plant", "module__module_type", "module_type")
    return list(Period.objects.filter(module__in=module_ids).select_related(*related))


class RsDays:
    """Loads the days up to `last` of some modules. `every_period` has all their periods, in order."""

    def __init__(self, every_period: Sequence[Period], last: date = date.max) -> None:
        self._periods: dict[int, list[Period]] = defaultdict(list)
        for period in every_period:
            self._periods[period.module_id].append(period)
        self._packed: dict[int, list[bytes]] = defaultdict(list)
        self._with_rs: dict[int, int] = defaultdict(int)
        days = Day.objects.filter(period__in=[each.id for each in every_period], day__lte=last)
        for period_id, rs, packed in days.order_by("day").values_list("period", "rs", "packed"):
            if packed:
                self._packed[period_id].append(bytes(packed))
                self._with_rs[period_id] += rs is not None
        self._events = periods.events_of(list(self._periods))
        self._pools = TypeBaseline.objects.in_bulk({each.module_type_id for each in every_period} - {None})

    def up_to(self, period: Period, as_of: Assessment | None = None) -> list[RsDay]:
        """Return the days that a period's assessment, or an earlier one, looks back on."""
        if period.module.name == Module.MIXED:
            return []
        alike = periods.looked_back_on(self._periods[period.module_id], period)
        packed = [day for each in alike for day in self._packed[each.id]]
        pool = self._pools.get(period.module_type_id)
        work = periods.work_until_end(period, self._events[period.module_id], packed)
        prior = codec.load_prior(pool.prior) if pool else None
        began = (as_of or period.assessment).baseline_from
        return counted_days(packed, period.datasheet, periods.rules_for(period), prior, work, began)

    def within(self, period: Period) -> list[RsDay]:
        own = self._with_rs[period.id]
        return self.up_to(period)[-own:] if own else []
