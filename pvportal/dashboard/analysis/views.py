from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from fitting.verdicts import headline, next_step
from pvportal.dashboard import tables
from pvportal.health.listing import worst_first
from pvportal.plants.access import plant_view, plants_for
from pvportal.plants.models import Plant
from pvportal.sweeps.models import Sweep


def fleet(request: HttpRequest) -> HttpResponse:
    return render(request, "analysis/fleet.html", {"plants": plants_for(request.user)})


@plant_view()
def plant_page(request: HttpRequest, plant: Plant) -> HttpResponse:
    return render(request, "analysis/plant.html", {"page": tables.page_of(request, worst_first(plant))})


@plant_view()
def module_page(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponse:
    module = get_object_or_404(plant.modules, id=module_id)
    context: dict[str, object] = {"module": module}
    if verdict := getattr(module, "verdict", None):
        context |= {"headline": headline(verdict.assessment), "next_step": next_step(verdict.assessment)}
    return render(request, "analysis/module.html", context)


@plant_view()
def sweep_page(request: HttpRequest, plant: Plant, sweep_id: int) -> HttpResponse:
    return redirect(get_object_or_404(Sweep, module__plant=plant, id=sweep_id).module)
