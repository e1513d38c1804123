"""The HTML pages of the API: its reference, and a plant's tokens."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST, require_safe

from pvportal.api import errors, tokens
from pvportal.api.v1 import api
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant, Role
from pvportal.web import tables


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="What will use it, such as “Roof logger”.")
    role = forms.TypedChoiceField(
        coerce=lambda value: Role(int(value)),
        choices=[(Role.OPERATOR, "Operator: reads, and posts sweeps"), (Role.VIEWER, "Viewer: only reads")],
    )

    def __init__(self, plant: Plant, data: Any = None) -> None:
        super().__init__(data)
        self.plant = plant

    def clean_name(self) -> str:
        if self.plant.tokens.filter(name=self.cleaned_data["name"], revoked=None).exists():
            raise forms.ValidationError("A token has this name already. Revoke it, or choose another name.")
        return str(self.cleaned_data["name"])


@never_cache
@plant_view(Role.MANAGER)
def token_list(request: HttpRequest, plant: Plant) -> HttpResponse:
    rows = plant.tokens.select_related("maker")
    headings = ("Name", "Ends in", "Role", "Made by", "Made", "Last used", "Revoked")
    cells = (
        (
            t.name,
            t.ending,
            t.effective_role and t.effective_role.label,
            str(t.maker),
            t.created,
            t.minute,
            t.revoked,
        )
        for t in rows.iterator()
    )
    if download := tables.export(request, f"{plant} tokens", headings, cells):
        return download  # type: ignore[return-value]
    form, secret = TokenForm(plant, request.POST if request.method == "POST" else None), None
    if form.is_valid():
        secret = tokens.issue(plant, request.user, **form.cleaned_data)
        form = TokenForm(plant)
    context = {
        "section": "tokens",
        "form": form,
        "secret": secret,
        "page": tables.page_of(request, rows),
        "address": request.build_absolute_uri(f"/api/v1/plants/{plant.id}/"),
        "rate": settings.API_REQUESTS_PER_MINUTE,
    }
    return render(request, "api/tokens.html", context)


@plant_view(Role.MANAGER, even_if_archived=True)
@require_POST
def revoke_token(request: HttpRequest, plant: Plant, token_id: int) -> HttpResponse:
    token = get_object_or_404(plant.tokens, id=token_id)
    tokens.revoke(token, request.user)
    messages.success(request, f"The token “{token}” no longer works.")
    return redirect("tokens", plant.id)


@require_safe
def reference(request: HttpRequest) -> HttpResponse:
    return render(request, "api/reference.html")


@require_safe
def openapi(request: HttpRequest) -> HttpResponse:
    return JsonResponse(api.get_openapi_schema())


@login_not_required
@csrf_exempt
def no_such_route(request: HttpRequest) -> HttpResponse:
    """Answer 404. Django would redirect to add a slash, and clients would turn a POST into a GET."""
    detail = "There is no such route. Paths end in a slash; /api/v1/docs/ lists them."
    return errors.error_response(request, errors.Refused(404, detail))
