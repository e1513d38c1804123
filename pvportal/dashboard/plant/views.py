from django.db.models import Exists
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.functional import SimpleLazyObject

from pvportal.alerts.listing import open_alerts
from pvportal.dashboard.plant import distribution, module_table, plant_map
from pvportal.dashboard.plant.module_table import ModuleFilter, Row
from pvportal.dashboard.standings import LEAST_ATTENTION, STANDINGS, tallies
from pvportal.dashboard.visit.summary import counts_of
from pvportal.health import rework
from pvportal.health.listing import with_faults
from pvportal.jobs.models import Job
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.visits import listing
from pvportal.web import tables

_MOST_URGENT = 8
# A large plant's map is half the work of its page. While the page says that figures may change, it is reused.
_MAP_SECONDS = 10


@plant_view()
def page(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    filters = ModuleFilter(request.GET, plant)
    modules = filters.modules()
    rows = (Row(module).exported() for module in with_faults(modules).iterator())
    if download := tables.export(request, f"{plant.name} modules", module_table.HEADINGS, rows):
        return download
    tally = tallies([plant])[0]
    # Until Rs has changed, the table shows how it compares with the siblings', which is in the detail.
    modules = with_faults(modules) if tally.has_changes else modules.prefetch_related("verdict__detail")
    listed = tables.page_of(request, modules, count=None if filters.narrowed else tally.modules)
    in_place, is_small = filters.in_place(), not filters.narrowed and tally.modules <= plant_map.MOST_TILES
    urgent = module_table.with_urgency(plant).filter(urgency__gte=LEAST_ATTENTION)
    urgent = module_table.in_order(urgent).prefetch_related("verdict__detail")[:_MOST_URGENT]
    jobs, itself = Job.objects.filter(plant_id=plant.id, failed=False), Plant.objects.filter(id=plant.id)
    busy, visited = itself.values_list(Exists(jobs), Exists(listing.visits_of(plant))).get()
    visit = listing.visit_on(plant, None) if visited else None
    context = {
        "visit": visit,
        "visit_counts": visit and counts_of(visit),
        "tally": tally,
        "urgent": list(map(Row, urgent)),
        "filters": filters,
        "page": listed,
        "rows": list(map(Row, listed)),
        "map": SimpleLazyObject(lambda: plant_map.draw(plant.id, in_place, filters.place, is_small)),
        "map_seconds": _MAP_SECONDS if busy and tally.modules > plant_map.MOST_TILES else 0,
        "legend": list(zip(STANDINGS, plant_map.HEATS, strict=True)),
        "distribution": SimpleLazyObject(lambda: distribution.of(in_place)),
        "busy": busy,
        "rework": busy and rework.progress(plant),
        "plant_alerts": open_alerts().filter(plant=plant, module=None),
        "has_types": plant.module_types.exists,
    }
    return render(request, "plant/page.html", context)
