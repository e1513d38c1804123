"""An entry as the work list and the alerts' pages show it."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from django.utils import timezone

from fitting.verdicts import Attention
from pvportal.alerts import figures, repair_log
from pvportal.alerts.entries import Entry
from pvportal.alerts.models import Alert
from pvportal.dashboard.standings import STANDINGS, Cost, Standing
from pvportal.plants.models import Plant


@dataclass
class Item:
    entry: Entry
    # Whether the reader may act in its plant.
    can_operate: bool = False

    @property
    def plant(self) -> Plant:
        return self.entry.lead.plant

    @property
    def standing(self) -> Standing:
        return STANDINGS[Attention.UNKNOWN.rank + self.entry.severity]

    @cached_property
    def cost(self) -> Cost | None:
        stake = self.entry.stake
        return Cost(self.plant, stake.watts) if stake and stake.watts is not None else None

    @property
    def raised(self) -> date:
        return self._day(self.entry.opened)

    @property
    def progress(self) -> str:
        """What people have done about it. It says nothing of how bad it is."""
        pressing, repair = self.entry.pressing, self.entry.repair
        if pressing.snoozed_until:
            return f"Snoozed until {figures.day(self._day(pressing.snoozed_until))}"
        if repair and repair.alert.repair == Alert.Repair.FAILED and pressing.state != Alert.State.RESOLVED:
            return "The repair did not work"
        return self.entry.state

    @cached_property
    def repaired(self) -> datetime | None:
        """The time of a repair that waits for a measurement."""
        waiting = (alert.repaired for alert in self.entry.alerts if alert.repair == Alert.Repair.WAITING)
        return next(waiting, None)

    @property
    def can_repair(self) -> bool:
        return self.can_operate and self.entry.is_fault and not self.repaired

    @property
    def can_undo(self) -> bool:
        recent = self.repaired and self.repaired > timezone.now() - repair_log.UNDO_WITHIN
        return self.can_operate and bool(recent)

    @property
    def anchor(self) -> str:
        """Its id on the page, which stays the same when its alerts change."""
        lead = self.entry.lead
        return f"module-{lead.module_id}" if lead.module_id else f"alert-{lead.id}"

    def _day(self, time: datetime) -> date:
        return timezone.localdate(time, self.plant.zone)
