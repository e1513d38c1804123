"""The tabs of a module's page. Only the open one is worked out."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, QuerySet

from fitting.records import Refusal
from pvportal import evidence
from pvportal.dashboard.answer import indicators_of, power_details
from pvportal.dashboard.module import physics_charts
from pvportal.dashboard.module.history import MOST_SIBLINGS, HistoryFilter, newest_fits
from pvportal.dashboard.plant.module_table import Row
from pvportal.plants.models import MaintenanceEvent, SerialNumber
from pvportal.plants.sorting import sort_key
from pvportal.visits.ratings import rating_of

_NEIGHBOURS_EACH_SIDE = 6
_LATEST_SWEEPS = 5


class Tab(NamedTuple):
    """`anchors` are ids inside it that an address may name before it is loaded."""

    name: str
    title: str
    template: str
    context: Callable[[], dict[str, Any]] = dict
    anchors: str = ""


def with_contents(modules: QuerySet[Any]) -> QuerySet[Any]:
    """Add `has_…` for each kind of row that the page shows only if there is one."""
    models: dict[str, Any] = {kind.name: kind.model for kind in evidence.kinds()}
    models |= {"events": MaintenanceEvent, "serial_numbers": SerialNumber}
    own = {name: model.objects.filter(module=OuterRef("id")) for name, model in models.items()}
    return modules.annotate(**{f"has_{name}": Exists(rows) for name, rows in own.items()})


def tabs_of(row: Row, filters: HistoryFilter) -> Iterator[Tab]:
    module, swept = row.module, row.verdict.sweeps
    if swept:
        yield Tab("power", "Power", "module/power.html", partial(_power, row), "power findings")
    if swept and row.assessment.baseline:
        yield Tab("change", "Compare", "module/change.html", partial(_change, filters), "change")
    if row.verdict.accepted:
        yield Tab("physics", "The physics", "module/physics.html", partial(_physics, row))
    if swept:
        yield Tab("sweeps", "Sweeps", "module/sweeps.html", partial(_sweeps, row))
    for kind in evidence.kinds():
        if getattr(module, f"has_{kind.name}"):
            title = (kind.source or kind.name).replace("_", " ")
            card = partial(_card, kind, row)
            yield Tab(kind.name, title.capitalize(), "module/card.html", card, title.replace(" ", "-"))
    if module.has_events:
        yield Tab("log", "Maintenance", "module/log.html", partial(_log, row), "maintenance")
    yield Tab("photos", "Photos", "module/photos.html", anchors="photos")


def _power(row: Row) -> dict[str, Any]:
    return {"power_details": power_details(row.assessment)}


def _change(filters: HistoryFilter) -> dict[str, Any]:
    """Offer the nearest names on the same combiner, and say whether each is chosen."""
    module, ticked = filters.module, {sibling.name for sibling in filters.siblings}
    beside = module.plant.modules.filter(inverter=module.inverter, combiner=module.combiner)
    names = beside.values_list("name", flat=True)
    before = names.filter(sort_key__lt=module.sort_key).order_by("-sort_key")[:_NEIGHBOURS_EACH_SIDE]
    after = names.filter(sort_key__gt=module.sort_key).order_by("sort_key")[:_NEIGHBOURS_EACH_SIDE]
    offered = sorted({*before, *after, *ticked}, key=sort_key)
    return {"neighbours": [(name, name in ticked) for name in offered], "most_siblings": MOST_SIBLINGS}


def _physics(row: Row) -> dict[str, Any]:
    parameters = {name: title for name, (title, _) in physics_charts.PARAMETERS.items()}
    return {"indicators": indicators_of(row.assessment), "parameters": parameters}


def _sweeps(row: Row) -> dict[str, Any]:
    """A logger's very latest sweeps are those of dusk, so brighter ones of the last days go before them."""
    last = row.verdict.last_sweep
    fits = bright = newest_fits(row.module).filter(time__isnull=last is None)
    if last:
        bright = fits.filter(time__gte=last - timedelta(days=3)).exclude(refusal=Refusal.LOW_LIGHT)
    latest = list(bright[:_LATEST_SWEEPS]) or list(fits[:_LATEST_SWEEPS])
    return {"latest": [(fit, rating_of(fit)) for fit in latest]}


def _card(kind: evidence.EvidenceKind, row: Row) -> dict[str, Any]:
    return {"card": kind.card(row.module), "kind": kind}


def _log(row: Row) -> dict[str, Any]:
    events = row.module.events.reverse().prefetch_related("attachments")
    return {"events": [(event, event.kind in event.NEW_PERIOD) for event in events]}
