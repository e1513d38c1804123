"""The one place that decides who may see or change a plant.

Everything that belongs to a plant is reached through a plant that this module handed out.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Func, QuerySet, Subquery
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone

from pvportal.plants.models import IS_STRING, Membership, Module, Plant, Role, noun_for

View = Callable[..., HttpResponseBase]


def plants_for(user: Any, role: Role = Role.VIEWER) -> QuerySet[Plant]:
    """Those that are not archived."""
    return _plants_of(user, role).filter(archived=None)


def archived_plants_for(user: Any) -> QuerySet[Plant]:
    return _plants_of(user, Role.VIEWER).filter(archived__isnull=False, purging=False)


def _plants_of(user: Any, role: Role) -> QuerySet[Plant]:
    if not user.is_active:
        return Plant.objects.none()
    if user.is_superuser:
        return Plant.objects.all()
    return Plant.objects.filter(memberships__user=user, memberships__role__gte=role)


def role_in(user: Any, plant: Plant) -> Role | None:
    """An administrator manages every plant."""
    if not user.is_active or plant.purging:
        return None
    if user.is_superuser:
        return Role.MANAGER
    membership = Membership.objects.filter(plant=plant, user=user).first()
    return Role(membership.role) if membership else None


def require(held: Role | None, needed: Role) -> None:
    # To an outsider a plant looks the same as one that does not exist.
    if held is None:
        raise Http404
    if held < needed:
        raise PermissionDenied(f"This needs the {needed.label.lower()} role; yours is {held.label.lower()}.")


def require_not_archived(plant: Plant) -> None:
    if plant.archived:
        raise PermissionDenied(
            "This plant is archived, so nothing in it can be changed. A manager can bring it back."
        )


def plant_view(
    role: Role = Role.VIEWER, *, to_change: Role = Role.OPERATOR, even_if_archived: bool = False
) -> Callable[[View], View]:
    """Turn the URL's `plant_id` into a `plant` that the user may see, and show times in its zone.

    Looking needs `role`; any other method also needs `to_change`, and a plant that is not archived.
    Templates get `plant`, `can_operate` and `can_manage`.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, plant_id: int, **kwargs: Any) -> HttpResponseBase:
            # Every page's tabs name the modules, so they are counted in the same query, from an index.
            modules = Module.objects.filter(plant=plant_id).values_list(Func("series", function="COUNT"))
            counts = {"size": Subquery(modules), "strings": Subquery(modules.filter(IS_STRING))}
            plant: Any = Plant.objects.filter(id=plant_id).annotate(**counts).first()
            if plant is None:
                raise Http404
            plant.noun = noun_for(plant.strings, plant.size)
            held = role_in(request.user, plant)
            looking = request.method in ("GET", "HEAD")
            require(held, role if looking else max(role, to_change))
            request.plant, request.role = plant, held  # type: ignore[attr-defined]
            # A page that needs an operator even to look is one for editing. base.html disables its forms.
            request.read_only = bool(plant.archived) and role == Role.OPERATOR  # type: ignore[attr-defined]
            if not (looking or even_if_archived):
                require_not_archived(plant)
            with timezone.override(plant.zone):
                return view(request, plant, **kwargs)

        return guarded

    return decorate


def administrator_view(view: View) -> View:
    @wraps(view)
    def guarded(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        if not getattr(request.user, "is_superuser", False):
            raise PermissionDenied("This is for the portal's administrators.")
        return view(request, **kwargs)

    return guarded
