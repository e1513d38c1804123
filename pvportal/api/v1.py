"""Version 1. Its routes and fields stay as they are; new ones may be added."""

from typing import Any

from ninja import NinjaAPI

from pvportal.api import claims, errors, results, uploading, visits, work
from pvportal.api.authentication import PlantToken

_DESCRIPTION = """Post I-V sweeps, read the results, and act on the work list.

Make a token for one plant in its settings, under API, or for all your plants under Account.
Units are V, A, W, Ω, W/m² and °C; unknown is null. Any request is safe to send again."""


class _Api(NinjaAPI):
    def on_exception(self, request: Any, exc: Any) -> Any:
        return errors.error_response(request, exc)

    def get_openapi_operation_id(self, operation: Any) -> str:
        """Generated clients name their methods by this, so it must not follow our modules' names."""
        return str(operation.view_func.__name__)


api = _Api(
    title="pvportal API",
    version="1",
    description=_DESCRIPTION,
    urls_namespace="api-v1",
    auth=PlantToken(),
    openapi_url=None,
)
for router in (uploading.router, results.router, visits.router, work.router, claims.router):
    api.add_router("/plants/{int:plant_id}", router)
api.add_router("", work.fleet_router)
