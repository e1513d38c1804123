"""The pages that rename, merge, move and retire, and the list of what was corrected."""

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from pvportal.dashboard.configuration import correction_forms, editing
from pvportal.jobs.models import Job, Kind
from pvportal.mending import previews, renaming, undoing
from pvportal.mending.corrections import Refused
from pvportal.mending.editing import set_retired
from pvportal.mending.models import Correction
from pvportal.plants.access import plant_view, plants_for
from pvportal.plants.models import Plant, Role
from pvportal.sweeps.models import Sweep
from pvportal.web import tables


def _carried_out(request: HttpRequest, form: correction_forms.CorrectionForm) -> bool:
    if not form.is_valid():
        return False
    try:
        with transaction.atomic():
            form.carry_out(request.user)
    except Refused as cause:
        form.add_error(None, forms.ValidationError(str(cause)))
        return False
    return form.preview is None


def _names(plant: Plant, but: int) -> list[str]:
    return list(plant.modules.exclude(id=but).order_by("sort_key").values_list("name", flat=True))


@plant_view(Role.OPERATOR)
def correct_module(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponse:
    module = get_object_or_404(plant.modules, id=module_id)
    rename = correction_forms.RenameForm(
        module, editing.posted(request, "rename"), initial={"name": module.name}
    )
    merge = correction_forms.MergeForm(module, editing.posted(request, "merge"))
    move = correction_forms.MoveDaysForm(module, editing.posted(request, "move"))
    if _carried_out(request, rename):
        messages.success(request, "Renamed. Files that use the old name are still stored with it.")
        return redirect(module)
    if _carried_out(request, merge) or _carried_out(request, move):
        return redirect("corrections", plant.id)
    if editing.posted(request, "forget"):
        renaming.forget(get_object_or_404(module.aliases, id=editing.posted_id(request)), request.user)
        return redirect(request.path)
    for action, day in (("retire", timezone.localdate()), ("return", None)):
        if editing.posted(request, action):
            set_retired(plant, plant.modules.filter(id=module.id), day, request.user)
            messages.success(request, f"{module} is retired." if day else f"{module} is back in service.")
            return redirect(module)
    context = {
        "module": module,
        "rename": rename,
        "merge": merge,
        "move": move,
        "names": _names(plant, module.id),
    }
    return render(request, "configuration/correct_module.html", context)


@plant_view(Role.OPERATOR)
def move_sweep(request: HttpRequest, plant: Plant, sweep_id: int) -> HttpResponse:
    sweep = get_object_or_404(Sweep, module__plant=plant, id=sweep_id)
    form = correction_forms.MoveSweepForm(sweep, editing.posted(request))
    if _carried_out(request, form):
        return redirect("corrections", plant.id)
    context = {"sweep": sweep, "form": form, "names": _names(plant, sweep.module_id)}
    return render(request, "configuration/move_sweep.html", context)


@plant_view(Role.OPERATOR)
def move_upload(request: HttpRequest, plant: Plant, upload_id: int) -> HttpResponse:
    upload = get_object_or_404(plant.uploads, id=upload_id)
    form = correction_forms.MoveUploadForm(upload, request.user, editing.posted(request))
    if _carried_out(request, form):
        return redirect("corrections", plant.id)
    context = {"upload": upload, "form": form, "effects": previews.of_upload(upload)}
    return render(request, "configuration/move_upload.html", context)


def _undo(request: HttpRequest, done: Correction) -> None:
    other_plant = done.arguments.get("target_id")
    if other_plant and not plants_for(request.user, Role.OPERATOR).filter(id=other_plant).exists():
        raise Refused("You cannot take it from the other plant: it is archived, or you may not upload there.")
    undoing.ask(done, request.user)


@plant_view(Role.OPERATOR)
def correction_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    rows = plant.corrections.values_list("title", "asked", "by", "state", "outcome").iterator()
    if download := tables.export(
        request, f"{plant} merges and moves", ("What", "When", "Who", "State", "Outcome"), rows
    ):
        return download
    if editing.posted(request, "undo"):
        try:
            _undo(request, get_object_or_404(plant.corrections, id=editing.posted_id(request)))
        except Refused as cause:
            messages.error(request, str(cause))
        return redirect(request.path)
    listed = plant.corrections.defer("undo", "arguments").annotate(can_be_undone=Q(undo__isnull=False))
    context = {
        "section": "corrections",
        "page": tables.page_of(request, listed),
        "waiting": plant.corrections.filter(state=Correction.State.WAITING).exists(),
        "hindered": Job.objects.filter(plant_id=plant.id, kind=Kind.CORRECT).exclude(error="").first(),
    }
    return render(request, "configuration/corrections.html", context)
