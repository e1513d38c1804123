"""Checks a request's token, role and rate limit before its body is parsed."""

from django.http import HttpRequest
from ninja.security import HttpBearer

from pvportal.api import tokens
from pvportal.api.errors import Refused, too_many_requests
from pvportal.api.models import Token
from pvportal.plants import access
from pvportal.plants.models import Role


class Request(HttpRequest):
    """An authenticated request. Reach every object through `auth.plant`."""

    auth: Token


class PlantToken(HttpBearer):
    """Reading needs the viewer role in the plant that the path names, and writing the operator role."""

    def authenticate(self, request: HttpRequest, token: str) -> Token:
        found = tokens.find(token.strip())
        role = found.effective_role if found else None
        if found is None or role is None:
            raise Refused(401, "This token is unknown or revoked, or its maker has left the plant.")
        if wait := tokens.count_request(found):
            raise too_many_requests(wait)
        plant_id_in_path = request.resolver_match.kwargs["plant_id"] if request.resolver_match else None
        needed = Role.VIEWER if request.method == "GET" else Role.OPERATOR
        access.require(role if plant_id_in_path == found.plant_id else None, needed)
        if needed > Role.VIEWER:
            access.require_not_archived(found.plant)
        return found
