"""Lists the stored names that hold the sweeps of several strings, and offers to part them."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from natsort import natsorted

from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.uploads import former_names, intake

_MOST_LISTED = 50


@plant_view()
def mixed_strings(request: HttpRequest, plant: Plant) -> HttpResponse:
    mixed = former_names.mixed(plant).order_by("sort_key")
    if request.method != "POST":
        listed = mixed.prefetch_related("mixed_names")[:_MOST_LISTED]
        rows = [(module, natsorted({row.name for row in module.mixed_names.all()})) for module in listed]
        return render(request, "uploading/mixed.html", {"rows": rows, "more": mixed.count() - len(rows)})
    if request.POST.get("action") == "keep":
        former_names.keep_together(plant, request.user)
        return redirect(plant)
    try:
        former_names.part(plant, request.user)
    except intake.UploadError as error:
        messages.error(request, str(error))
        return redirect("mixed-strings", plant.id)
    messages.success(request, "The uploads are being read again, to give each string its own sweeps.")
    return redirect("uploads", plant.id)
