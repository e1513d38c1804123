"""One click answers a question that a visit raised."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from pvportal.dashboard.visit.page import visit_or_404
from pvportal.inventory import repair_day
from pvportal.mending import editing
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant, Role
from pvportal.visits.groups import questions_of

_LONGEST_LABEL = Module._meta.get_field("orientation").max_length


@plant_view(Role.OPERATOR)
@require_POST
def group(request: HttpRequest, plant: Plant, visit_id: int) -> HttpResponse:
    visit, answer = visit_or_404(plant, visit_id), request.POST.get("answer")
    asked = next((each for each in questions_of(visit) if each.name == request.POST.get("group")), None)
    if asked is None or answer not in ("alike", "other"):
        messages.warning(request, "Nothing changed: that question is no longer open.")
        return redirect(visit)
    modules = plant.modules.filter(id__in=asked.module_ids)
    values: dict[str, object] = {"faces_alike": answer == "alike"}
    if answer == "other":
        values["orientation"] = f"As {asked.name}"[:_LONGEST_LABEL]
    title = f"{asked.name} face {'the same way as the others' if answer == 'alike' else 'another way'}"
    with editing.undoable(plant, modules, title, request.user):
        editing.edit(plant, modules, values, request.user)
    messages.success(request, f"Saved: {title}. You can undo it under Settings, Corrections.")
    return redirect(visit)


@plant_view(Role.OPERATOR)
@require_POST
def side_of_repair(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponse:
    asked = repair_day.sweeps_on_repair_days(plant, plant.modules.filter(id=module_id))
    question = next((each for each in asked if str(each.sweep.id) == request.POST.get("sweep")), None)
    if (side := request.POST.get("side")) in ("before", "after") and question:
        repair_day.answer(question, side == "after", request.user)
        messages.success(request, f"Saved: that sweep of {question.sweep.module} is from {side} the repair.")
    elif plant.modules.filter(id=module_id).exists():
        messages.warning(request, "Nothing changed: that sweep or that repair is gone.")
    else:
        raise Http404
    back = request.POST.get("next", "")
    return redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else plant)
