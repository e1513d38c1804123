from collections.abc import Iterator
from typing import Any

from django.db.models import Exists, QuerySet, Subquery
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.functional import SimpleLazyObject

from pvportal.alerts import steps
from pvportal.alerts.listing import open_alerts
from pvportal.alerts.models import Alert
from pvportal.dashboard.plant import distribution, module_table, plant_map
from pvportal.dashboard.plant.module_table import ModuleFilter, Row
from pvportal.dashboard.standings import LEAST_ATTENTION, STANDINGS, Tally, tallies
from pvportal.dashboard.visit.summary import counts_of
from pvportal.health import rework
from pvportal.health.listing import with_faults
from pvportal.jobs.models import Job
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.visits import listing
from pvportal.web import tables

_MOST_URGENT = 8
# A large plant's map is a third of the work of its page, so it is kept while nothing that it shows changes.
_MAP_SECONDS = 60


@plant_view()
def page(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    filters = ModuleFilter(request.GET, plant)
    modules = filters.modules()
    tally = tallies([plant])[0]
    exported = _exported(modules, with_rank=not tally.has_changes)
    if download := tables.export(request, f"{plant.name} modules", module_table.HEADINGS, exported):
        return download
    ids = modules.values_list("id", flat=True)
    listed = tables.page_of(request, ids, count=None if filters.narrowed else tally.modules)
    rows = module_table.rows_of(plant, list(listed))
    first = rows if filters.is_whole_ranking and listed.number == 1 else _most_urgent(tally)
    in_place, is_large = filters.in_place(), tally.modules > plant_map.MOST_TILES
    is_small = not (filters.narrowed or is_large)
    busy, visited, repairing, *edits = _activity(plant)
    urgent = [row for row in first[:_MOST_URGENT] if row.standing.needs_attention]
    visit = listing.visit_on(plant, None) if visited else None
    context = {
        "visit": visit,
        "visit_counts": visit and counts_of(visit),
        "tally": tally,
        "urgent": _with_repairs(urgent) if repairing else urgent,
        "filters": filters,
        "page": listed,
        "rows": rows,
        "map": SimpleLazyObject(lambda: plant_map.draw(plant.id, in_place, filters.place, is_small)),
        "map_seconds": is_large and _MAP_SECONDS,
        "map_version": (tally.checksum, busy, edits),
        "legend": list(zip(STANDINGS, plant_map.HEATS, strict=True)),
        "distribution": SimpleLazyObject(lambda: distribution.of(in_place)),
        "busy": busy,
        "rework": busy and rework.progress(plant),
        "plant_alerts": open_alerts().filter(plant=plant, module=None).order_by("-severity", "id"),
        "has_types": plant.module_types.exists,
    }
    return render(request, "plant/page.html", context)


def _exported(modules: QuerySet[Any], with_rank: bool) -> Iterator[tuple[object, ...]]:
    """As on the page, Rs is held against similar modules until there is a change. That loads each whole."""
    modules = modules.select_related("verdict__detail") if with_rank else with_faults(modules)
    for module in module_table.with_last_reading(modules).iterator():
        yield Row(module).exported(with_rank)


def _most_urgent(tally: Tally) -> list[Row]:
    if not tally.attention:
        return []
    faulty = module_table.with_urgency(tally.plant).filter(urgency__gte=LEAST_ATTENTION)
    return list(map(Row, with_faults(module_table.in_order(faulty))[:_MOST_URGENT]))


def _with_repairs(rows: list[Row]) -> list[Row]:
    repaired = steps.just_repaired([row.module.id for row in rows])
    return [Row(row.module, row.module.id in repaired) for row in rows]


def _activity(plant: Plant) -> tuple[Any, ...]:
    """Return whether it has jobs, visits and unchecked repairs, and the ids of its latest edit and upload."""
    jobs = Job.objects.filter(plant_id=plant.id, failed=False)
    repairs = plant.alerts.filter(active=True, repair=Alert.Repair.WAITING)
    latest = (Subquery(own.order_by("-id").values("id")[:1]) for own in (plant.audit_entries, plant.uploads))
    itself = Plant.objects.filter(id=plant.id)
    return itself.values_list(Exists(jobs), Exists(listing.visits_of(plant)), Exists(repairs), *latest).get()
