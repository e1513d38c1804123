"""Archiving and deleting a plant, and the list of archived plants."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from pvportal.bidi import for_display
from pvportal.dashboard.configuration import editing
from pvportal.mending import archiving
from pvportal.mending.corrections import Refused
from pvportal.plants.access import archived_plants_for, plant_view
from pvportal.plants.models import Plant, Role

_ACTIONS = {"archive": archiving.archive, "keep": archiving.cancel_deletion, "return": archiving.bring_back}


def archived_plants(request: HttpRequest) -> HttpResponse:
    return render(
        request, "configuration/archived_plants.html", {"plants": archived_plants_for(request.user)}
    )


@plant_view(Role.MANAGER, even_if_archived=True)
def archive(request: HttpRequest, plant: Plant) -> HttpResponse:
    mistyped = False
    if editing.posted(request, "delete"):
        mistyped = for_display(request.POST.get("name", "")).split() != for_display(plant.name).split()
        if not mistyped:
            archiving.delete(plant, request.user)
            return redirect(request.path)
    elif action := _ACTIONS.get(request.POST.get("action", "")):
        try:
            action(plant, request.user)
        except Refused as cause:
            messages.error(request, str(cause))
            return redirect("fleet")
        return redirect(request.path if plant.archived else plant)
    context = {"section": "archive", "mistyped": mistyped, "days": archiving.DAYS_TO_RECONSIDER}
    return render(request, "configuration/archive.html", context)
