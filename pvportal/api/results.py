"""Routes that read modules, fits, verdicts and alerts."""

from typing import Any, Literal

from django.db.models import Exists, OuterRef, Q
from django.shortcuts import get_object_or_404
from ninja import Path, Query, Router
from pydantic import Field

from fitting import Basis
from fitting.verdicts import Attention
from pvportal.alerts.entries import Entry
from pvportal.alerts.models import Alert, Severity
from pvportal.api import records
from pvportal.api.authentication import Request
from pvportal.api.errors import responses
from pvportal.api.paging import Paging, page
from pvportal.api.values import Id, Moment
from pvportal.health import listing
from pvportal.health.models import Period
from pvportal.plants.models import Module, SerialNumber
from pvportal.sweeps.models import Fit
from pvportal.visits.ratings import rating_of, with_ratings

router = Router(tags=["Results"])


class FitFilter(Paging):
    module_id: Id | None = None
    since: Moment | None = Field(None, description="Sweeps from this time on.")
    before: Moment | None = Field(None, description="Sweeps before this time.")
    accepted: bool | None = None


class VerdictFilter(Paging):
    state: Literal["learning", "ok", "watch", "ageing", "severe"] | None = None
    attention: Literal["none", "unknown", "watch", "warning", "severe"] | None = None


class AlertFilter(Paging):
    module_id: Id | None = None
    state: Literal["open", "acknowledged", "snoozed", "resolved"] | None = None
    changed_since: Moment | None = None


def _without_none(**conditions: Any) -> dict[str, Any]:
    return {name: value for name, value in conditions.items() if value is not None}


@router.get("/", response=responses({200: records.Plant}))
def get_plant(request: Request, plant_id: Path[int]) -> Any:
    """Also shows that a token works."""
    return request.auth.plant


def _module(module: Module) -> dict[str, Any]:
    return {
        **vars(module),
        "inverter": module.inverter or None,
        "orientation": module.orientation or None,
        "combiner": module.combiner or None,
        "module_type": module.module_type.name if module.module_type else None,
        "serial_numbers": [
            {**vars(panel), "batch": _batch_of(panel, module)} for panel in module.serial_numbers.all()
        ],
        "batch": module.batch or None,
        "row": module.row or None,
        "hazard": _is_hazard(module),
    }


def _batch_of(panel: SerialNumber, module: Module) -> str | None:
    batch = panel.batch or ("" if panel.removed else module.batch)
    return None if batch in ("", panel.UNKNOWN_BATCH) else batch


def _is_hazard(module: Module) -> bool:
    return not module.retired and listing.verdict_of(module).hazard


@router.get("/modules/", response=responses({200: records.ModulePage}))
def list_modules(request: Request, plant_id: Path[int], paging: Query[Paging]) -> Any:
    modules = request.auth.plant.modules.select_related("module_type", "verdict")
    return page(modules.prefetch_related("serial_numbers"), paging, _module)


@router.get("/modules/{int:module_id}/", response=responses({200: records.Module}))
def get_module(request: Request, plant_id: Path[int], module_id: int) -> Any:
    return _module(get_object_or_404(request.auth.plant.modules, id=module_id))


def _fit(fit: Any) -> dict[str, Any]:
    conductance = fit.shunt_conductance or 0
    return {
        **vars(fit),
        **rating_of(fit)._asdict(),
        "accepted": fit.usable,
        "refusal": fit.refusal or None,
        "reason": fit.reason or None,
        "cable_rs": fit.module.cable_share(fit.series, fit.parallel),
        "rsh": 1 / conductance if conductance > 0 else None,
    }


@router.get("/fits/", response=responses({200: records.FitPage}))
def list_fits(request: Request, plant_id: Path[int], query: Query[FitFilter]) -> Any:
    """A fit for each sweep, module by module. A module that is being fitted again is left out meanwhile."""
    modules = request.auth.plant.modules.filter(**_without_none(id=query.module_id))
    current = Period.objects.filter(module=OuterRef("module"), recipe=OuterRef("recipe"))
    wanted = _without_none(time__gte=query.since, time__lt=query.before, usable=query.accepted)
    fits = Fit.objects.filter(Exists(current), module__in=modules, **wanted).prefetch_related("module")
    return page(with_ratings(fits), query, _fit, group="module_id")


def _verdict(module: Module) -> dict[str, Any]:
    verdict = listing.verdict_of(module)
    return {
        **vars(verdict),
        "module_id": module.id,
        **listing.status_of(module),
        "since": verdict.fault_since or verdict.since,
        "hazard": _is_hazard(module),
        "state_since": verdict.since,
        "loss_is_partial": verdict.power_basis == Basis.CURVE,
    }


@router.get("/verdicts/", response=responses({200: records.VerdictPage}))
def list_verdicts(request: Request, plant_id: Path[int], query: Query[VerdictFilter]) -> Any:
    """Each module's present verdict: hazards first, then by attention, then by the share of power lost."""
    modules = listing.with_place(listing.with_attention(request.auth.plant.modules.select_related("verdict")))
    if query.attention:
        modules = modules.filter(urgency=Attention(query.attention).rank)
    if query.state:
        unassessed = Q(verdict=None) if query.state == "learning" else Q()
        modules = modules.filter(Q(verdict__state=query.state) | unassessed)
    return page(listing.with_readings(modules), query, _verdict, group="place")


def _alert(alert: Alert) -> dict[str, Any]:
    return {
        **vars(alert),
        "module": alert.module.name if alert.module else None,
        "severity": Severity(alert.severity).name.lower(),
        "hazard": alert.active and (_is_hazard(alert.module) if alert.module else Entry([alert]).hazard),
        "assignee": alert.assignee and alert.assignee.get_username(),
        "repair": alert.repair or None,
    }


@router.get("/alerts/", response=responses({200: records.AlertPage}))
def list_alerts(request: Request, plant_id: Path[int], query: Query[AlertFilter]) -> Any:
    """Oldest first."""
    wanted = _without_none(module_id=query.module_id, state=query.state, changed__gte=query.changed_since)
    alerts = request.auth.plant.alerts.filter(**wanted).select_related("module__verdict", "assignee")
    return page(alerts, query, _alert)
