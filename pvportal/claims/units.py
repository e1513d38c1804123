"""Finds every panel that stood in some places, with the judgement of it from while it stood there."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from django.db.models import QuerySet

from fitting.verdicts import Assessment, State
from fitting.verdicts.power_records import Power
from pvportal.health.blocks import blocks_of
from pvportal.health.judging import StoredBlock
from pvportal.health.models import Verdict
from pvportal.health.power import PowerDay, Rated, power_days, rated_sweeps, stored_days
from pvportal.health.warranty import Warranty, renewals, warranty_of
from pvportal.plants.models import MaintenanceEvent, Module, ModuleType, Plant, SerialNumber
from pvportal.sweeps.models import Fit

# A serial number that ends this near a logged replacement is that of the panel which was taken out.
_SAME_WORK = timedelta(days=1)
# A batch, and the times of installation and removal.
_Group = tuple[str, datetime | None, datetime | None]


@dataclass(eq=False)
class Unit:
    """One panel, or those of a string that share a batch and a time in service. None is an open end."""

    module: Module
    batch: str
    serials: list[str]
    panels: int
    since: datetime | None
    until: datetime | None
    # The module's log up to `until`.
    log: list[MaintenanceEvent]
    module_type: ModuleType | None
    assessment: Assessment = field(default_factory=lambda: Assessment(State.LEARNING))
    # The rated days of its place, which may begin before its own time there.
    all_days: list[PowerDay] = field(default_factory=list)
    # The sweep that shows its power.
    fit: Fit | None = None
    # What each sweep of that day gives by its sensors, as a share of the nameplate.
    performances: list[float] = field(default_factory=list)
    is_being_judged: bool = False

    def __str__(self) -> str:
        return self.serials[0] if len(self.serials) == self.panels == 1 else self.module.name

    @property
    def warranty(self) -> Warranty:
        return warranty_of(self.module.plant, self.module, self.module_type, self.log)

    @property
    def power(self) -> Power | None:
        """None unless a sweep of these very panels shows it: a new panel takes nothing over from the old."""
        return self.assessment.power if self.fit else None

    @property
    def swept_with(self) -> int:
        """Count the panels that one sweep of it measures."""
        size = self.fit or self.module
        return size.series * size.parallel

    @property
    def days(self) -> list[PowerDay]:
        first = self.local_day(self.since) or date.min
        return [each for each in self.all_days if each.day >= first] if self.fit and self.fit.time else []

    def local_day(self, time: datetime | None) -> date | None:
        return time.astimezone(self.module.plant.zone).date() if time else None


def units_of(plant: Plant, modules: QuerySet[Module]) -> list[Unit]:
    """Return them in order of name. The queries grow only with the days of sweeps and of replacements."""
    ids, types = modules.values("id"), plant.module_types.in_bulk()
    serials, logs = defaultdict(list), defaultdict(list)
    for serial in SerialNumber.objects.filter(module__in=ids):
        serials[serial.module_id].append(serial)
    for event in MaintenanceEvent.objects.filter(module__in=ids):
        logs[event.module_id].append(event)
    units: list[Unit] = []
    for module in modules.order_by("sort_key", "id"):
        module.plant, module.module_type = plant, types.get(module.module_type_id)
        units += _divide(module, serials[module.id], logs[module.id], types)
    _judge_present([unit for unit in units if not unit.until], modules)
    _judge_former(plant, [unit for unit in units if unit.until])
    wanted = [Rated(unit.module.id, unit.assessment.power, unit.since, unit.until) for unit in units]
    for unit, found in zip(units, rated_sweeps(plant, wanted), strict=True):
        unit.fit, unit.performances = found
    # Of a replaced panel with no serial number, batch or sweep, there is nothing to say.
    return [unit for unit in units if unit.serials or unit.batch or unit.fit or not unit.until]


def _divide(
    module: Module, serials: list[SerialNumber], log: list[MaintenanceEvent], types: dict[int, ModuleType]
) -> Iterator[Unit]:
    size, renewed = module.series * module.parallel, renewals(module, log)

    def unit(
        batch: str, numbers: list[str], panels: int, since: datetime | None, until: datetime | None
    ) -> Unit:
        before = [event for event in log if not until or event.time < until]
        since = max(filter(None, (since, *renewals(module, before))), default=None)
        former = (types[event.former_type_id] for event in log[len(before) :] if event.former_type_id)
        return Unit(module, batch, numbers, panels, since, until, before, next(former, module.module_type))

    def work_at(removed: datetime | None) -> datetime | None:
        return removed and next((time for time in renewed if abs(time - removed) < _SAME_WORK), removed)

    groups: dict[_Group, list[str]] = defaultdict(list)
    for serial in serials:
        batch = serial.batch if serial.removed else serial.batch or module.batch
        batch = "" if batch == SerialNumber.UNKNOWN_BATCH else batch
        groups[batch, serial.installed, work_at(serial.removed)].append(serial.number)
    # The panels with no serial number: those of today, and those that each renewal took out.
    batches = {event.time: event.former_batch or "" for event in log if event.time in renewed}
    unnamed: dict[_Group, int] = {
        (batch, None, end): max(
            size - sum(len(numbers) for key, numbers in groups.items() if key[2] == end), 0
        )
        for end, batch in (*batches.items(), (None, module.batch))
    }
    for key in dict.fromkeys([*groups, *unnamed]):
        if panels := len(groups[key]) + unnamed.get(key, 0):
            yield unit(key[0], groups[key], panels, *key[1:])


def _judge_present(units: list[Unit], modules: QuerySet[Module]) -> None:
    stored = Verdict.objects.filter(module__in=modules.values("id")).select_related("detail")
    verdicts = {verdict.module_id: verdict for verdict in stored}
    outdated = set(modules.filter(outdated__isnull=False).values_list("id", flat=True))
    for unit in units:
        if verdict := verdicts.get(unit.module.id):
            unit.assessment, unit.all_days = verdict.assessment, stored_days(verdict)
        unit.is_being_judged = unit.module.id in outdated or bool(verdict and not verdict.compared)


def _judge_former(plant: Plant, units: list[Unit]) -> None:
    """Judge each as of its removal, as its evidence sheet does. One day's removals share the work."""
    by_day: dict[date, list[tuple[datetime, Unit]]] = defaultdict(list)
    for unit in units:
        if unit.until:
            day = (unit.until - timedelta(microseconds=1)).astimezone(plant.zone).date()
            by_day[day].append((unit.until, unit))
    for day, removed in by_day.items():
        for block in blocks_of(plant, day):
            ids = set(block.ids)
            if not (inside := [(time, unit) for time, unit in removed if unit.module.id in ids]):
                continue
            judged = dict(StoredBlock(plant, block, day, min(time for time, _ in inside)).judge())
            for _, unit in inside:
                if found := judged.get(unit.module.id):
                    unit.assessment, power = found.assessment, found.assessment.power
                    unit.all_days = power_days(zip(*found.daily, strict=True), power.rated) if power else []
