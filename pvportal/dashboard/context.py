from typing import Any

from django.conf import settings
from django.db.models import Exists, Func, Subquery
from django.http import HttpRequest

from pvportal import invocation
from pvportal.inventory.maintenance import REPAIRS
from pvportal.inventory.repair_day import open_questions
from pvportal.jobs import compiling, demo_progress
from pvportal.plants.access import archived_plants_for
from pvportal.plants.models import MaintenanceEvent, Plant, Role
from pvportal.uploads import former_names
from pvportal.uploads.settling.accepting import unsettled_upload, unsettled_uploads


def _unsettled(plant: Plant) -> Any:
    """Return the first upload with open questions, and the number of mixed strings, in one query."""
    mixed = former_names.mixed(plant).values_list(Func("series", function="COUNT"))
    found = Plant.objects.filter(id=plant.id)
    return found.values(
        first_upload=Subquery(unsettled_uploads(plant)[:1]),
        mixed=Subquery(mixed),
        has_repairs=Exists(
            MaintenanceEvent.objects.filter(
                module__plant=plant, kind__in=REPAIRS, module__visit_results__date_only=True
            )
        ),
    ).first()


def installation(request: HttpRequest) -> dict[str, Any]:
    role = getattr(request, "role", None) or 0
    plant = getattr(request, "plant", None) if role else None
    changeable = not (plant and plant.archived)
    return {
        "plant": plant,
        "can_operate": changeable and role >= Role.OPERATOR,
        "can_manage": changeable and role >= Role.MANAGER,
        "is_manager": role >= Role.MANAGER,
        # A function, so that only a page that shows it pays for the query.
        "has_archived_plants": lambda: archived_plants_for(request.user).exists(),
        "unsettled_upload": lambda: plant and unsettled_upload(plant),
        "repair_day_questions": lambda: plant and open_questions(plant),
        "unsettled": lambda: plant and _unsettled(plant),
        "mail_configured": settings.MAIL_CONFIGURED,
        "demo": settings.DEMO,
        "demo_progress": settings.DEMO and demo_progress.read(),
        "program": invocation.program(),
        "compiling": compiling.in_progress,
    }
