"""The files that some modules' sweeps came from."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Count, QuerySet

from pvportal.plants.models import Module
from pvportal.sweeps.models import Sweep

HEADINGS = ("File", "SHA-256", "Bytes", "Received", "Sweeps")


def files_of(modules: Iterable[Module]) -> QuerySet[Any, Any]:
    """Rows under `HEADINGS`, oldest first."""
    columns = ("original__name", "original__sha256", "original__size", "original__upload__created")
    sweeps = Sweep.objects.filter(module__in=modules)
    return sweeps.values_list(*columns).annotate(Count("id")).order_by("original_id")
