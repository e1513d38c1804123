"""The files that a module's sweeps came from."""

from typing import Any

from django.db.models import Count, QuerySet

from pvportal.plants.models import Module

HEADINGS = ("File", "SHA-256", "Bytes", "Received", "Sweeps")


def files_of(module: Module) -> QuerySet[Any, Any]:
    """Rows under `HEADINGS`, oldest first."""
    columns = ("original__name", "original__sha256", "original__size", "original__upload__created")
    return module.sweeps.values_list(*columns).annotate(Count("id")).order_by("original_id")
