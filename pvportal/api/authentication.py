"""Checks a request's token, role and rate limit before its body is parsed."""

from dataclasses import dataclass

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja.security import HttpBearer

from pvportal.api import tokens
from pvportal.api.errors import Refused, too_many_requests
from pvportal.api.models import Token
from pvportal.plants import access
from pvportal.plants.models import Plant, Role


@dataclass(frozen=True)
class Grant:
    """A token that may do what it asks in this plant."""

    token: Token
    plant: Plant


class Request(HttpRequest):
    """An authenticated request to one plant. Reach every object through `auth.plant`."""

    auth: Grant


class FleetRequest(HttpRequest):
    """An authenticated request that names no plant. Reach every object through `auth.plants`."""

    auth: Token


class PlantToken(HttpBearer):
    """Reading needs the viewer role in the plant that the path names, and writing the operator role."""

    def authenticate(self, request: HttpRequest, token: str) -> Grant | Token:
        found = tokens.find(token.strip())
        role = found.effective_role if found else None
        if found is None or role is None:
            raise Refused(401, "This token is unknown or revoked, or its maker has left the plant.")
        if wait := tokens.count_request(found):
            raise too_many_requests(wait)
        path = request.resolver_match.kwargs if request.resolver_match else {}
        if "plant_id" not in path:
            return found
        plant = found.plant
        if plant is None or plant.id != path["plant_id"]:
            plant = get_object_or_404(Plant, id=path["plant_id"])
            role = found.role_in(plant)
        needed = Role.VIEWER if request.method == "GET" else Role.OPERATOR
        access.require(role, needed)
        if needed > Role.VIEWER:
            access.require_not_archived(plant)
        if "alert_id" in path:
            get_object_or_404(plant.alerts.only("id"), id=path["alert_id"])
        return Grant(found, plant)
