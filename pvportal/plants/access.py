"""The one place that decides who may see or change a plant.

Views get their plant from here, and reach every other object through that plant.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import Exists, Func, QuerySet, Subquery
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone

from pvportal.plants.models import IS_STRING, Membership, Module, Plant, Role, noun_for

View = Callable[..., HttpResponseBase]


def plants_for(user: Any, role: Role = Role.VIEWER) -> QuerySet[Plant]:
    """Return the plants in which the user has at least `role`, without the archived ones."""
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
    """Return the user's role, or None for no access. An administrator manages every plant."""
    if not user.is_active or plant.purging:
        return None
    if user.is_superuser:
        return Role.MANAGER
    membership = Membership.objects.filter(plant=plant, user=user).first()
    return Role(membership.role) if membership else None


def require(user_role: Role | None, needed: Role) -> None:
    # To an outsider a plant looks the same as one that does not exist.
    if user_role is None:
        raise Http404
    if user_role < needed:
        raise PermissionDenied(
            f"This needs the {needed.label.lower()} role; yours is {user_role.label.lower()}."
        )


def require_not_archived(plant: Plant) -> None:
    if plant.archived:
        raise PermissionDenied(
            "This plant is archived, so nothing in it can be changed. A manager can bring it back."
        )


def plant_view(
    role: Role = Role.VIEWER, *, to_change: Role = Role.OPERATOR, even_if_archived: bool = False
) -> Callable[[View], View]:
    """Turn the URL's `plant_id` into a `plant` that the user may see, and show times in its zone.

    GET and HEAD need `role`; any other method also needs `to_change`, and a plant that is not archived.
    Templates get `plant`, `can_operate` and `can_manage`.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, plant_id: int, **kwargs: Any) -> HttpResponseBase:
            # The tabs of every page need `plant.noun`. Counting here saves a query.
            modules = Module.objects.filter(plant=plant_id).values_list(Func("series", function="COUNT"))
            counts = {"size": Subquery(modules), "strings": Subquery(modules.filter(IS_STRING))}
            logged = Exists(Module.objects.filter(plant=plant_id, operating__isnull=False))
            plant: Any = Plant.objects.filter(id=plant_id).annotate(**counts, has_readings=logged).first()
            if plant is None:
                raise Http404
            plant.noun = noun_for(plant.strings, plant.size)
            user_role = role_in(request.user, plant)
            safe_method = request.method in ("GET", "HEAD")
            require(user_role, role if safe_method else max(role, to_change))
            request.plant, request.role = plant, user_role  # type: ignore[attr-defined]
            # A page that needs an operator even to look is one for editing. base.html disables its forms.
            request.read_only = bool(plant.archived) and role == Role.OPERATOR  # type: ignore[attr-defined]
            if not (safe_method or even_if_archived):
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
