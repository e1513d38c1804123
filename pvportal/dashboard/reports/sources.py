"""Where a report's figures come from: the sweeps' files, and their sensors."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Count, QuerySet

from fitting.performance.rating import believable_temperature
from fitting.records import Basis
from pvportal.plants.models import Module
from pvportal.sweeps.models import Fit, Sweep

HEADINGS = ("File", "SHA-256", "Bytes", "Received", "Sweeps")


def files_of(modules: Iterable[Module]) -> QuerySet[Any, Any]:
    """Rows under `HEADINGS`, oldest first."""
    columns = ("original__name", "original__sha256", "original__size", "original__upload__created")
    sweeps = Sweep.objects.filter(module__in=modules)
    return sweeps.values_list(*columns).annotate(Count("id")).order_by("original_id")


def sensor_readings(fit: Fit) -> tuple[float | None, float | None]:
    """Return the irradiance and the temperature, without a reading that the rating set aside."""
    temperature = fit.measured_temperature
    return (
        None if fit.performance_basis == Basis.CURVE else fit.measured_irradiance,
        temperature if temperature is not None and believable_temperature(temperature) else None,
    )
