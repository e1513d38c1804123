"""A plant's own settings."""

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from pvportal.alerts.subscriptions import subscribe
from pvportal.dashboard.configuration import editing, plant_forms
from pvportal.mending import rereading
from pvportal.mending.corrections import Refused
from pvportal.pipeline import folders
from pvportal.plants.access import administrator_view, plant_view
from pvportal.plants.models import AuditEntry, Membership, Plant, Role
from pvportal.sweeps.models import RememberedAnswer, Upload
from pvportal.uploads import intake
from pvportal.web import tables


@administrator_view
def new_plant(request: HttpRequest) -> HttpResponse:
    form = plant_forms.NewPlantForm(editing.posted(request))
    if form.is_valid():
        plant = form.save()
        Membership.objects.create(plant=plant, user_id=request.user.pk, role=Role.MANAGER)  # type: ignore[misc]
        AuditEntry.record(plant, request.user, "Created the plant")
        if email := getattr(request.user, "email", ""):
            subscribe(plant, email)
        return redirect("type-new", plant.id)
    return render(request, "configuration/new_plant.html", {"form": form})


def _edit(
    request: HttpRequest, plant: Plant, form_class: type, section: str, reassess: list[str] | None
) -> HttpResponse:
    """`reassess` names the fields that bear on verdicts; None is all of them."""
    # A copy, so that the page's frame does not show what was typed but refused.
    form = form_class(editing.posted(request), instance=Plant.objects.get(id=plant.id))
    if form.is_valid():
        matters = reassess is None or set(reassess) & set(form.changed_data)
        try:
            with transaction.atomic():
                rereading_all = _follow_zone(request, plant, form)
                editing.save(request, plant, form, plant.modules.all() if matters else None)
        except Refused as cause:
            form.add_error("timezone", str(cause))
        else:
            return redirect("uploads", plant.id) if rereading_all else redirect(request.path)
    return render(request, f"configuration/{section}.html", {"form": form, "section": section})


def _follow_zone(request: HttpRequest, before: Plant, form: "forms.ModelForm[Plant]") -> bool:
    """Returns whether the uploads are read again."""
    if "timezone" not in form.changed_data or not before.uploads.exists():
        return False
    if form.cleaned_data["read_again"]:
        rereading.ask_to_read_all(form.instance, before.zone, request.user)
        return True
    messages.warning(
        request,
        "Earlier uploads keep the times that they were read with. If their files give no offset, "
        "open each and have it read again.",
    )
    return False


@plant_view(to_change=Role.MANAGER)
def general(request: HttpRequest, plant: Plant) -> HttpResponse:
    return _edit(
        request, plant, plant_forms.GeneralForm, "general", ["timezone", *plant_forms.WARRANTY_FIELDS]
    )


@plant_view(to_change=Role.MANAGER)
def verdict_rules(request: HttpRequest, plant: Plant) -> HttpResponse:
    return _edit(request, plant, plant_forms.VerdictRulesForm, "verdicts", None)


@plant_view(to_change=Role.MANAGER)
def method(request: HttpRequest, plant: Plant) -> HttpResponse:
    return _edit(request, plant, plant_forms.MethodForm, "method", None)


@plant_view(Role.OPERATOR)
def imports(request: HttpRequest, plant: Plant) -> HttpResponse:
    fault = folders.fault_of(plant.watched_folder) if plant.watched_folder else None
    form = plant_forms.FolderForm(editing.posted(request), instance=Plant.objects.get(id=plant.id))
    if form.is_bound and not getattr(request.user, "is_superuser", False):
        raise PermissionDenied("Only an administrator can choose a folder on the server.")
    if form.is_valid():
        if form.changed_data:
            plant.watched_files.all().delete()
        editing.save(request, plant, form, None)
        return redirect(request.path)
    if editing.posted(request, "forget"):
        for answer in plant.remembered_answers.filter(id=editing.posted_id(request)):
            AuditEntry.record(
                plant, request.user, f"Forgot the answer “{answer.answer}” to “{answer.question}”"
            )
            answer.delete()
        return redirect(request.path)
    context = {
        "form": form,
        "section": "imports",
        "fault": fault,
        "latest": plant.uploads.filter(channel=Upload.Channel.FOLDER).first(),
        "answers": _in_words(plant),
    }
    return render(request, "configuration/imports.html", context)


def _in_words(plant: Plant) -> list[tuple[RememberedAnswer, str]]:
    """Each remembered answer, with the words in which it was offered."""
    offered = {
        (question.layout, question.key, answer): label
        for upload in plant.uploads.exclude(answers={}).only("plant", "questions")
        for question in intake.questions(upload)
        for answer, label in question.choices
    }
    return [
        (each, offered.get((each.layout, each.key, each.answer), each.answer))
        for each in plant.remembered_answers.order_by("id")
    ]


@plant_view(Role.MANAGER)
def audit_log(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    entries = plant.audit_entries.all()
    rows = entries.values_list("time", "actor", "action").iterator()
    return tables.export(request, f"{plant} audit log", ("Time", "Who", "What"), rows) or render(
        request, "configuration/audit.html", {"page": tables.page_of(request, entries), "section": "audit"}
    )
