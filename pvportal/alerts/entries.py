"""People see one entry for a module, with all its alerts. Each alert on the plant as a whole is its own."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import QuerySet

from pvportal.alerts.catalogue import FROM_SWEEPS, kind_of
from pvportal.alerts.figures import lowered
from pvportal.alerts.listing import open_alerts
from pvportal.alerts.models import Alert
from pvportal.alerts.wording import Worded, noun_for
from pvportal.plants.models import Module, Plant

# An entry is in the first of these that any of its alerts is in.
_STATES = Alert.State.values
_REPAIRS = (Alert.Repair.FAILED, Alert.Repair.WAITING, Alert.Repair.WORKED)


class Row(NamedTuple):
    """Enough of an alert to group and filter thousands of them."""

    id: int
    module: int | None
    state: str
    changed: datetime
    severity: int
    assignee: int | None
    repair: str
    title: str
    module_name: str | None

    @property
    def place(self) -> Hashable:
        """Resolved alerts stay together with those of the module that were resolved on the same day."""
        if self.module is None:
            return self.id
        return self.module, self.changed.date() if self.state == Alert.State.RESOLVED else None


def grouped(alerts: QuerySet[Alert]) -> list[list[Row]]:
    """The rows of each entry, in the order of its first alert."""
    groups: dict[Hashable, list[Row]] = {}
    for row in map(Row._make, alerts.values_list(*Row._fields[:-1], "module__name")):
        groups.setdefault(row.place, []).append(row)
    return list(groups.values())


def state_of(alerts: Iterable[Alert | Row]) -> str:
    return min((alert.state for alert in alerts), key=_STATES.index)


@dataclass
class Entry:
    """Its `alerts` are in order, the worst first, and among equals those from sweeps."""

    alerts: list[Alert]

    def __post_init__(self) -> None:
        self.alerts = sorted(
            self.alerts,
            key=lambda alert: (not alert.active, -alert.severity, alert.source != FROM_SWEEPS, alert.id),
        )

    def __str__(self) -> str:
        return str(self.lead)

    def get_absolute_url(self) -> str:
        return self.lead.get_absolute_url()

    @property
    def lead(self) -> Alert:
        return self.alerts[0]

    @property
    def noun(self) -> str:
        return noun_for(self.lead.module)

    @cached_property
    def parts(self) -> list[Worded]:
        return [Worded(alert) for alert in self.alerts]

    @property
    def also(self) -> str:
        titles = dict.fromkeys(lowered(alert.title) for alert in self._current)
        return "; ".join(list(titles)[1:])

    @property
    def pressing(self) -> Alert:
        """The alert whose state is the entry's."""
        return min(self.alerts, key=lambda alert: _STATES.index(alert.state))

    @property
    def changed(self) -> datetime:
        return max(alert.changed for alert in self.alerts)

    @property
    def opened(self) -> datetime:
        return min(alert.opened for alert in self.alerts)

    @property
    def assignees(self) -> list[Any]:
        return list(dict.fromkeys(alert.assignee for alert in self.alerts if alert.assignee))

    @property
    def repair(self) -> Worded | None:
        """What has come of a logged repair. A failure goes before a wait, and that before success."""
        repaired = [part for part in self.parts if part.alert.repair]
        return min(repaired, key=lambda part: _REPAIRS.index(part.alert.repair), default=None)

    @property
    def state(self) -> str:
        alert = self.pressing
        at_rest = alert.state in (Alert.State.ACKNOWLEDGED, Alert.State.RESOLVED)
        if at_rest and alert.repair in (Alert.Repair.WAITING, Alert.Repair.WORKED):
            return alert.get_repair_display()
        if alert.state == Alert.State.RESOLVED and alert.active:
            return "Resolved by hand"
        return alert.get_state_display()

    @property
    def advice(self) -> list[str]:
        """What to do, the most urgent first, with nothing said twice."""
        steps: list[str] = []
        for part in map(Worded, self._deciding):
            if part.alert.active and part.advice and not any(part.advice in step for step in steps):
                steps = [*(step for step in steps if step not in part.advice), part.advice]
        return steps

    @property
    def figures(self) -> list[tuple[str, str]]:
        """The figures, each once. Those measured after a repair replace those from before it."""
        figures: dict[str, str] = {}
        measured = [alert for alert in self._deciding if alert.repair != Alert.Repair.WAITING]
        for alert in measured or self._deciding:
            for label, value in alert.figures:
                figures.setdefault(label, value)
        return list(figures.items())

    @property
    def predates_repair(self) -> bool:
        return all(alert.repair in (Alert.Repair.WAITING, Alert.Repair.WORKED) for alert in self._current)

    @property
    def _deciding(self) -> list[Alert]:
        """Where sweeps show the same fault as other evidence, and as badly, only they give figures."""
        levels = {alert.key: alert.severity for alert in self._current if alert.source == FROM_SWEEPS}
        return [
            alert
            for alert in self._current
            if not kind_of(alert.source, alert.key).is_confirmed(alert.severity, levels)
        ]

    @property
    def _current(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.active == self.lead.active]


def load(groups: Sequence[Iterable[int]]) -> list[Entry]:
    """The entry for each group of alerts' ids."""
    ids = [list(group) for group in groups]
    found = Alert.objects.select_related("module", "assignee").in_bulk([i for group in ids for i in group])
    return [Entry(alerts) for group in ids if (alerts := [found[i] for i in group if i in found])]


def entries_of(groups: Iterable[list[Row]]) -> list[Entry]:
    return load([[row.id for row in rows] for rows in groups])


def open_entries(plant: Plant, most: int | None = None) -> list[Entry]:
    """The worst first."""
    return entries_of(grouped(open_alerts().filter(plant=plant))[:most])


def open_entry(module: Module) -> Entry | None:
    alerts = list(open_alerts().filter(module=module).select_related("module", "assignee"))
    return Entry(alerts) if alerts else None


def groups_with(plant_id: int, alert_ids: Iterable[int]) -> list[list[Row]]:
    """The entries that these alerts are in."""
    wanted, alerts = set(alert_ids), Alert.objects.filter(plant_id=plant_id)
    modules = alerts.filter(id__in=wanted).values("module")
    related = alerts.filter(module__in=modules) | alerts.filter(id__in=wanted)
    return [rows for rows in grouped(related.order_by("id")) if any(row.id in wanted for row in rows)]
