"""What most modules of a type have in common is one alert for the plant, not one for each."""

from django.db.models import Count, Min, QuerySet

from fitting.verdicts import Attention
from pvportal.alerts import figures
from pvportal.alerts.conditions import Condition
from pvportal.alerts.models import Alert, Severity
from pvportal.alerts.stakes import SHARED_LOSS
from pvportal.health.models import Verdict
from pvportal.plants.models import Module

_SHARED_ADVICE = (
    "First rule out other causes. Age: enter the plant's commissioning date in its settings, so that "
    "normal ageing does not count as a fault. Dirt or shade: clean a few modules, and sweep them again near "
    "noon. The irradiance sensor: is it clean, calibrated, and in the plane of the modules? The thermometer: "
    "is it fixed to the back of a module, not in the air? The datasheet: is it the right one, and is the "
    "number of modules in series right?"
)
_WRONG_TYPE = "wrong_type"
_TYPE = ("module__module_type", "module__module_type__name")


def shared_conditions(verdicts: QuerySet[Verdict]) -> list[Condition]:
    return [*_shared_losses(verdicts), *_wrong_types(verdicts)]


def typical_of(alert: Alert) -> Module | None:
    """Return a module that shows what an alert on the plant is about, if it is one of these."""
    verdicts = sharing_loss(alert) | _doubted(_of_its_type(alert, _WRONG_TYPE))
    middle = verdicts.order_by("power_loss", "pk")[verdicts.count() // 2 :][:1]
    return next((verdict.module for verdict in middle), None)


def sharing_loss(alert: Alert) -> QuerySet[Verdict]:
    """Return the verdicts that an alert on a shared loss stands for; none for any other alert."""
    return _sharing(_of_its_type(alert, SHARED_LOSS))


def _of_its_type(alert: Alert, wanted: str) -> QuerySet[Verdict]:
    name, _, kind = alert.key.partition(":")
    if name != wanted or not alert.active:
        return Verdict.objects.none()
    verdicts = Verdict.objects.filter(plant=alert.plant_id, module__retired=None)
    return verdicts.filter(module__module_type=int(kind) if kind.isdecimal() else None)


def _sharing(verdicts: QuerySet[Verdict]) -> QuerySet[Verdict]:
    return verdicts.filter(shared_loss__isnull=False, power_loss__isnull=False)


def _doubted(verdicts: QuerySet[Verdict]) -> QuerySet[Verdict]:
    # SQLite cannot look into a JSON list, so its text is searched.
    return verdicts.filter(finding_count__gt=0, findings__icontains='"wrong_type"')


def _shared_losses(verdicts: QuerySet[Verdict]) -> list[Condition]:
    sharing, conditions = _sharing(verdicts), []
    for kind, name, count in sharing.values_list(*_TYPE).annotate(Count("pk")).order_by():
        middle = sharing.filter(module__module_type=kind).order_by("power_loss", "pk")[count // 2]
        level = max(middle.attention, Attention.WATCH.rank)
        percent = 100 * (middle.power_loss or 0)
        modules = f"modules of the type {name}" if name else "modules that have no type"
        conditions.append(
            Condition(
                None,
                f"{SHARED_LOSS}:{kind or ''}",
                Severity(level - Attention.UNKNOWN.rank),
                "Most modules are low on power",
                f"Most {modules} give about {percent:.0f} % less power than they should.",
                _SHARED_ADVICE,
                [("Modules", f"{count:,}")],
            )
        )
    return conditions


def _wrong_types(verdicts: QuerySet[Verdict]) -> list[Condition]:
    doubted, conditions = _doubted(verdicts), []
    for kind, name, count, first in doubted.values_list(*_TYPE).annotate(Count("pk"), Min("pk")).order_by():
        example = doubted.get(pk=first)
        finding = next(each for each in example.assessment.findings if each.name == "wrong_type")
        summary = f"{figures.counted(count, 'module')} may not be of the type {name}. In {example.module}: "
        words = (summary + finding.evidence, finding.next_check)
        conditions.append(Condition(None, f"{_WRONG_TYPE}:{kind}", Severity.WATCH, finding.title, *words))
    return conditions
