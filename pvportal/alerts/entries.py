"""People see one entry for a module, with all its alerts. Each alert on the plant as a whole is its own."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from fitting.verdicts.records import LEVELS, POWER_FAULT
from pvportal.alerts.catalogue import FROM_SWEEPS, fault_sources, kind_of, order_of_naming
from pvportal.alerts.figures import lowered, of_shared_loss, yearly_loss
from pvportal.alerts.listing import open_alerts
from pvportal.alerts.models import Alert, Severity
from pvportal.alerts.stakes import SHARED_LOSS, Stage, Stake, ranked, stake_of, stakes_of
from pvportal.alerts.steps import next_step
from pvportal.alerts.wording import Worded, noun_for
from pvportal.health.models import Verdict
from pvportal.plants.models import Module, Plant

TO_BE_MEASURED = "Repaired, to be measured"
# An entry is in the first of these that any of its alerts is in.
_STATES = Alert.State.values
_REPAIRS = (Alert.Repair.FAILED, Alert.Repair.WAITING, Alert.Repair.WORKED)
# All that an entry reads of its verdict. A list loads no more.
_OF_VERDICT = ("verdict__fault_since", "verdict__detail__assessment_json")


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
    active: bool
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


def in_order_of_work(alerts: QuerySet[Alert]) -> list[tuple[list[Row], Stake | None]]:
    """Return the rows and the stake of each entry, as the work list ranks them. Ended ones come last."""
    places = {
        stake.module_id or -stake.alert_id: (place, stake)
        for place, stake in enumerate(ranked(stakes_of(alerts)))
    }
    found = [
        (places.get(rows[0].module or -rows[0].id) if any(row.active for row in rows) else None, rows)
        for rows in grouped(alerts.order_by("id"))
    ]
    found.sort(key=lambda each: each[0][0] if each[0] else len(places))
    return [(rows, placed[1] if placed else None) for placed, rows in found]


def state_of(alerts: Iterable[Alert | Row]) -> str:
    return min((alert.state for alert in alerts), key=_STATES.index)


@dataclass
class Entry:
    """Its `alerts` are in the `order_of_naming`, then the worst first, and among equals those from sweeps."""

    alerts: list[Alert]

    def __post_init__(self) -> None:
        def order(alert: Alert) -> tuple[object, ...]:
            named = order_of_naming(alert.source, alert.key, alert.title)
            return not alert.active, named, -alert.severity, alert.source != FROM_SWEEPS, alert.id

        self.alerts = sorted(self.alerts, key=order)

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
        """The other faults, each once. Low power is left out, since it follows from them."""
        titles = (lowered(alert.title) for alert in self._deciding if alert.key != POWER_FAULT)
        return "; ".join(title for title in dict.fromkeys(titles) if title != lowered(self.lead.title))

    @property
    def cause(self) -> str:
        return "; ".join(filter(None, (self.lead.title, self.also)))

    @cached_property
    def stake(self) -> Stake | None:
        """None once it has ended. A list sets it for all its entries at once."""
        return stake_of(self.alerts)

    @property
    def hazard(self) -> bool:
        return bool(self.stake and self.stake.hazard)

    @property
    def severity(self) -> Severity:
        """A string's is its attention, which a loss that it shares with others may raise."""
        return Severity(self.stake.severity if self.stake else max(each.severity for each in self._current))

    @cached_property
    def is_fault(self) -> bool:
        """Whether it stands for a fault of one module, which can be repaired."""
        sources = fault_sources().values()
        return any(alert.active and alert.module_id and alert.source in sources for alert in self.alerts)

    @property
    def since(self) -> date | None:
        """The day on which the fault first showed, as on the module's page."""
        if self._verdict:
            return self._verdict.fault_since
        return (self.stake and self.stake.since) or self.lead.since

    @property
    def next_step(self) -> str:
        return self._step_of_verdict or next(iter(self.advice), "").partition(" Likely causes:")[0]

    @property
    def _step_of_verdict(self) -> str:
        """Empty for an alert that stands for no fault in a verdict, and has only its own advice."""
        module, verdict = self.lead.module, self._verdict
        if not (module and verdict and verdict.assessment.faults):
            return ""
        return next_step(module, verdict.assessment, self.predates_repair)

    @property
    def due(self) -> date | None:
        return min((alert.due for alert in self._current if alert.due), default=None)

    @property
    def is_overdue(self) -> bool:
        return bool(self.due and self.stake and is_overdue(self.stake, self.lead.plant))

    def as_work(self) -> dict[str, Any]:
        """Return the fields of `work --json`, which the API and the webhooks give too."""
        plant, watts = self.lead.plant, self.stake.watts if self.stake else None
        return {
            "plant": plant.name,
            "module": self.lead.module.name if self.lead.module else None,
            "attention": str(LEVELS[self.severity - 1]),
            "hazard": self.hazard,
            "power_lost": watts,
            "cost_a_year": None if watts is None else yearly_loss(plant, watts)[1],
            "next_step": self.next_step,
            "assignee": next((person.get_username() for person in self.assignees), None),
            "due": self.due and self.due.isoformat(),
        }

    @property
    def _verdict(self) -> Verdict | None:
        return getattr(self.lead.module, "verdict", None) if self.is_fault else None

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
            return "Repair worked" if alert.repair == Alert.Repair.WORKED else TO_BE_MEASURED
        if alert.state == Alert.State.RESOLVED and alert.active:
            return "Resolved by hand"
        return alert.get_state_display()

    @property
    def advice(self) -> list[str]:
        """What to do, with nothing said twice: the next step, then what the other faults call for."""
        first, steps = self._step_of_verdict, list[str]()
        for part in map(Worded, self._deciding):
            is_seen_to = first and part.alert.repair == Alert.Repair.WAITING
            if part.alert.active and not is_seen_to and not any(part.advice in step for step in steps):
                steps = [*(step for step in steps if step not in part.advice), part.advice]
        # An alert's own words may go on to name the likely causes.
        first = next((step for step in steps if step.startswith(first)), first)
        return list(filter(None, [first, *(step for step in steps if step not in first)]))

    @property
    def figures(self) -> list[tuple[str, str]]:
        """The figures, each once. Those measured after a repair replace those from before it."""
        figures: dict[str, str] = {}
        measured = [alert for alert in self._deciding if alert.repair != Alert.Repair.WAITING]
        for alert in measured or self._deciding:
            for label, value in alert.figures:
                figures.setdefault(label, value)
        if self.lead.key.startswith(SHARED_LOSS) and self.stake and self.stake.watts is not None:
            figures |= of_shared_loss(self.lead.plant, self.stake.strings, self.stake.watts)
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


def is_overdue(stake: Stake, plant: Plant) -> bool:
    """Return whether its day has passed at the plant, and no repair is logged."""
    undone = stake.stage in (Stage.TO_REPAIR, Stage.SNOOZED)
    return undone and stake.due is not None and stake.due < timezone.localdate(timezone=plant.zone)


def load(groups: Sequence[Iterable[int]]) -> list[Entry]:
    """The entry for each group of alerts' ids."""
    ids = [list(group) for group in groups]
    alerts_in_full = Alert.objects.select_related("module__verdict", "assignee")
    found = alerts_in_full.in_bulk([i for group in ids for i in group])
    return [Entry(alerts) for group in ids if (alerts := [found[i] for i in group if i in found])]


def entries_of(groups: Iterable[list[Row]]) -> list[Entry]:
    return load([[row.id for row in rows] for rows in groups])


def with_stakes(plant: Plant, groups: Sequence[tuple[list[Row], Stake | None]]) -> list[Entry]:
    """Load the entries that `in_order_of_work` gave."""
    stakes = {row.id: stake for rows, stake in groups for row in rows}
    entries = entries_of(rows for rows, _ in groups)
    for entry in entries:
        entry.stake, entry.lead.plant = stakes[entry.lead.id], plant
    return entries


def at_stake(stakes: Sequence[Stake], plants: dict[int, Plant]) -> list[Entry]:
    """Load the entry of each stake, with its verdict. One that has ended meanwhile is left out."""
    own = Q(module__in=[each.module_id for each in stakes if each.module_id])
    own |= Q(id__in=[each.alert_id for each in stakes if not each.module_id])
    found: dict[int, list[Alert]] = {}
    for alert in Alert.objects.filter(own, active=True).select_related("assignee"):
        if alert.plant_id in plants:
            alert.plant = plants[alert.plant_id]
            found.setdefault(alert.module_id or -alert.id, []).append(alert)
    judged = Module.objects.select_related("verdict__detail")
    judged = judged.only(*(field.name for field in Module._meta.concrete_fields), *_OF_VERDICT)
    modules = judged.in_bulk([key for key in found if key > 0])
    entries = []
    for stake in stakes:
        if alerts := found.get(stake.module_id or -stake.alert_id):
            for alert in alerts:
                alert.module = modules.get(stake.module_id)
            entries.append(Entry([each for each in alerts if each.state != Alert.State.RESOLVED] or alerts))
            entries[-1].stake = stake
    return entries


def open_entries(plant: Plant, most: int | None = None) -> list[Entry]:
    """In the order of the work list."""
    return with_stakes(plant, in_order_of_work(open_alerts().filter(plant=plant))[:most])


def open_entry(module: Module) -> Entry | None:
    alerts = list(open_alerts().filter(module=module).select_related("module", "assignee"))
    return Entry(alerts) if alerts else None


def groups_with(plant_id: int, alert_ids: Iterable[int]) -> list[list[Row]]:
    """The entries that these alerts are in."""
    wanted, alerts = set(alert_ids), Alert.objects.filter(plant_id=plant_id)
    modules = alerts.filter(id__in=wanted).values("module")
    related = alerts.filter(module__in=modules) | alerts.filter(id__in=wanted)
    return [rows for rows in grouped(related.order_by("id")) if any(row.id in wanted for row in rows)]
