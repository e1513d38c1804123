from typing import Any

from django.conf import settings
from django.http import HttpRequest

from pvportal.plants.models import Role


def installation(request: HttpRequest) -> dict[str, Any]:
    role = getattr(request, "role", None) or 0
    return {
        "plant": getattr(request, "plant", None) if role else None,
        "can_operate": role >= Role.OPERATOR,
        "can_manage": role >= Role.MANAGER,
        "mail_configured": settings.MAIL_CONFIGURED,
        "demo": settings.DEMO,
    }
