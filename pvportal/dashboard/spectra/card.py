from typing import Any

from pvportal.plants.models import Module


def context(module: Module) -> dict[str, Any] | None:
    return None
