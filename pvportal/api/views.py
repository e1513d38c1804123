"""The HTML pages of the API: its reference, a plant's tokens, and a person's tokens for all their plants."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST, require_safe

from pvportal.api import errors, tokens
from pvportal.api.models import Token
from pvportal.api.v1 import api
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant, Role
from pvportal.web import tables


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="What will use it, such as “Roof logger”.")
    role = forms.TypedChoiceField(
        coerce=lambda value: Role(int(value)),
        choices=[
            (Role.OPERATOR, "Operator: reads, posts sweeps and acts on alerts"),
            (Role.VIEWER, "Viewer: only reads"),
        ],
    )

    def __init__(self, existing: QuerySet[Token], data: Any = None) -> None:
        super().__init__(data)
        self.existing = existing

    def clean_name(self) -> str:
        if self.existing.filter(name=self.cleaned_data["name"], revoked=None).exists():
            raise forms.ValidationError("A token has this name already. Revoke it, or choose another name.")
        return str(self.cleaned_data["name"])


@never_cache
@plant_view(Role.MANAGER)
def token_list(request: HttpRequest, plant: Plant) -> HttpResponse:
    return _token_page(request, plant, plant.tokens.all(), "api/tokens.html")


@never_cache
def own_tokens(request: HttpRequest) -> HttpResponse:
    return _token_page(request, None, _for_all_plants(request.user), "api/own_tokens.html")


def _for_all_plants(maker: Any) -> QuerySet[Token]:
    return Token.objects.filter(maker=maker, plant=None)


def _token_page(
    request: HttpRequest, plant: Plant | None, own: QuerySet[Token], template: str
) -> HttpResponse:
    rows = own.select_related("maker")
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
    if download := tables.export(request, f"{plant or 'own'} tokens", headings, cells):
        return download  # type: ignore[return-value]
    form, secret = TokenForm(own, request.POST if request.method == "POST" else None), None
    if form.is_valid():
        secret = tokens.issue(plant, request.user, **form.cleaned_data)
        form = TokenForm(own)
    context = {
        "section": "tokens",
        "form": form,
        "secret": secret,
        "page": tables.page_of(request, rows),
        "address": request.build_absolute_uri(f"/api/v1/plants/{plant.id}/" if plant else "/api/v1/"),
        "of_members": plant
        and Token.objects.filter(plant=None, revoked=None, maker__memberships__plant=plant).select_related(
            "maker"
        ),
        "rate": settings.API_REQUESTS_PER_MINUTE,
    }
    return render(request, template, context)


@plant_view(Role.MANAGER, even_if_archived=True)
@require_POST
def revoke_token(request: HttpRequest, plant: Plant, token_id: int) -> HttpResponse:
    _revoke(request, get_object_or_404(plant.tokens, id=token_id))
    return redirect("tokens", plant.id)


@require_POST
def revoke_own_token(request: HttpRequest, token_id: int) -> HttpResponse:
    _revoke(request, get_object_or_404(_for_all_plants(request.user), id=token_id))
    return redirect("own-tokens")


def _revoke(request: HttpRequest, token: Token) -> None:
    tokens.revoke(token, request.user)
    messages.success(request, f"The token “{token}” no longer works.")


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
