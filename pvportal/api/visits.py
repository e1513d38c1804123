"""Routes that read site visits, as the `visit` command does."""

from datetime import date
from typing import Any, Literal

from django.db.models import Case, F, IntegerField, When
from django.db.models.functions import Cast, Coalesce
from django.shortcuts import get_object_or_404
from ninja import Path, Query, Router
from pydantic import BaseModel, Field

from fitting.verdicts.records import Result
from pvportal.api.authentication import Request
from pvportal.api.errors import responses
from pvportal.api.paging import Page, Paging, page
from pvportal.visits import listing, models

router = Router(tags=["Visits"])

ResultName = Literal["pass", "fail", "unsure", "repeat"]


class Visit(BaseModel):
    id: int
    name: str | None
    first_day: date
    last_day: date
    strings: int
    results: dict[ResultName, int] = Field(description="How many strings have each result.")
    missed: list[str] = Field(description="Strings in service that were not swept.")


class StringResult(BaseModel):
    module_id: int
    module: str
    sweep_id: int = Field(description="The sweep that the result rests on: usually the latest valid one.")
    time: str = Field(description="ISO 8601 on the plant's clock; a date where the time of day is unknown.")
    isc: float | None = Field(description="This and the next four are at the terminals.")
    voc: float | None
    imp: float | None
    vmp: float | None
    pmp: float | None
    fill_factor: float | None
    performance: float | None = Field(description="The power at STC as a share of the nameplate.")
    performance_basis: str | None = Field(description="sensors, siblings or curve.")
    findings: list[str]
    result: ResultName
    reason: str
    next_step: str
    unchecked: list[str] = Field(description="What this visit could not check.")
    power_lost: float | None = Field(description="In W at STC, for the whole string.")
    pmp_stc: float | None
    irradiance: float | None = Field(description="This and the next: measured, or else from Isc and Voc.")
    temperature: float | None
    rs: float | None = Field(description="Per module, without the cable, at 1000 W/m² and 45 °C.")
    power_change: float | None = Field(description="This and the next: shares, since its last visit.")
    rs_change: float | None


class VisitPage(Page):
    items: list[Visit]


class StringResultPage(Page):
    items: list[StringResult]


class VisitFilter(Paging):
    day: date | None = Field(None, description="Only the visit that this day lies in.")


class ResultFilter(Paging):
    result: ResultName | None = None


def _visit(visit: models.Visit) -> dict[str, Any]:
    results = {str(result): visit.counts.get(result, 0) for result in Result}
    missed = list(listing.missed(visit).values_list("name", flat=True))
    return {**vars(visit), "name": visit.name or None, "results": results, "missed": missed}


@router.get("/visits/", response=responses({200: VisitPage}))
def list_visits(request: Request, plant_id: Path[int], query: Query[VisitFilter]) -> Any:
    """Latest first."""
    visits = listing.visits_of(request.auth.plant)
    places = [When(id=each, then=place) for place, each in enumerate(visits.values_list("id", flat=True))]
    if query.day:
        visits = visits.filter(first_day__lte=query.day, last_day__gte=query.day)
    return page(visits.annotate(place=Case(*places, default=0)), query, _visit, group="place")


@router.get("/visits/{int:visit_id}/results/", response=responses({200: StringResultPage}))
def list_visit_results(
    request: Request, plant_id: Path[int], visit_id: int, query: Query[ResultFilter]
) -> Any:
    """A row a string: those that fail first, and within a result by the share of power lost."""
    plant = request.auth.plant
    rows = get_object_or_404(listing.visits_of(plant), id=visit_id).results.select_related("module")
    if query.result:
        rows = rows.filter(rank=models.RESULTS.index(Result(query.result)))
    place = F("rank") * 10**7 + Cast((1 - Coalesce("loss", 0.0)) * 10**6, IntegerField())

    def shown(row: models.StringResult) -> dict[str, Any]:
        return {"module_id": row.module_id, "sweep_id": row.sweep_id, **listing.record_of(row, plant.zone)}

    return page(rows.annotate(place=place), query, shown, group="place")
