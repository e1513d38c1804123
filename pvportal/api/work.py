"""Routes that list plants and their work, and that acknowledge, assign and log a repair."""

from datetime import date
from typing import Annotated, Any, Literal

from django.core.exceptions import ValidationError
from ninja import Path, Query, Router
from pydantic import BaseModel, Field

from pvportal.alerts import assigning, handling, repair_log
from pvportal.alerts.entries import Entry
from pvportal.alerts.models import Alert
from pvportal.api import records
from pvportal.api.authentication import FleetRequest, Request
from pvportal.api.errors import Refused, responses
from pvportal.api.models import Token
from pvportal.api.paging import Page, Paging, page
from pvportal.api.values import Day, Id, Moment, Name, Note
from pvportal.dashboard.alerting.entry import entry_or_404
from pvportal.dashboard.work.listing import CAUSES, VIEWS, WorkList
from pvportal.inventory.replacing import Swap
from pvportal.plants.models import Plant

fleet_router, router = Router(tags=["Work"]), Router(tags=["Work"])

_Label = Annotated[Name, Field(max_length=100)]


class WorkItem(BaseModel):
    """A module's alerts together, or one alert on a plant as a whole."""

    alert_id: int = Field(description="Acting on any one of an item's alerts acts on all.")
    plant_id: int
    plant: str
    module_id: int | None
    module: str | None
    cause: str
    attention: str = Field(description="watch, warning or severe.")
    hazard: bool = Field(description="It can overheat.")
    power_lost: float | None = Field(description="Of the whole string, at STC. No watt is in two items.")
    loss_is_partial: bool = Field(description="Only the curve's shape was judged, so the loss may be higher.")
    cost_a_year: float | None
    currency: str
    next_step: str
    since: date | None
    assignee: str | None = Field(description="An email address.")
    due: date | None
    overdue: bool
    state: str = Field(description="open, acknowledged, snoozed or resolved.")
    repair: str | None = Field(description="Of a logged repair: waiting (for a measurement) or failed.")
    inverter: str | None
    combiner: str | None
    row: str | None
    latitude: float | None
    longitude: float | None


class HeldBack(BaseModel):
    """A plant whose list is not complete: some strings raise no alert until a question is answered."""

    plant_id: int
    upload_id: int | None = Field(description="Its page in the portal has the question.")
    strings: int = Field(description="Any of them may be faulty.")
    suspects: int = Field(description="Those that seem to need attention already.")
    hazards: int = Field(description="The suspects that can overheat.")


class WorkPage(Page):
    items: list[WorkItem]
    held_back: list[HeldBack]


class PlantPage(Page):
    items: list[records.Plant]


class WorkFilter(Paging):
    plant_id: Id | None = None
    cause: Literal[*CAUSES] | None = None  # type: ignore[valid-type]
    assignee: Name | None = Field(None, description="An email address, `me` (the token's maker) or `nobody`.")
    show: Literal[*VIEWS] = "to_do"  # type: ignore[valid-type]


class Noted(BaseModel, extra="forbid"):
    note: Note = ""


class NewAssignment(Noted):
    """A field that is left out stays as it is. Null removes it."""

    assignee: Name | None = Field(None, description="The email address of a member of the plant, or `me`.")
    due: Day | None = None


class NewRepair(Noted):
    kind: Literal["repair", "replacement"] = "repair"
    time: Moment | None = Field(default=None, description="When it was done; by default, now.")
    old_serials: list[_Label] = Field(default=[], max_length=1000, description="Of the panels taken out.")
    new_serials: list[_Label] = Field(default=[], max_length=1000)
    new_batch: _Label | None = None


_ACTED = responses({200: WorkItem}, 400, 403, 409, 413)


def _item(entry: Entry) -> dict[str, Any]:
    lead, module, repair = entry.lead, entry.lead.module, entry.repair
    return {
        **entry.as_work(),
        **{name: getattr(module, name, "") or None for name in ("inverter", "combiner", "row")},
        **{name: getattr(module, name, None) for name in ("latitude", "longitude")},
        "alert_id": lead.id,
        "plant_id": lead.plant_id,
        "module_id": lead.module_id,
        "cause": entry.cause,
        "loss_is_partial": bool(entry.stake and entry.stake.at_least),
        "currency": lead.plant.currency,
        "since": entry.since,
        "overdue": entry.is_overdue,
        "state": entry.pressing.state,
        "repair": repair and repair.alert.repair,
    }


def _address(token: Token, assignee: str | None) -> str:
    return token.maker.get_username() if assignee == "me" else assignee or ""


@fleet_router.get("/plants/", response=responses({200: PlantPage}))
def list_plants(request: FleetRequest, paging: Query[Paging]) -> Any:
    """The plants that the token covers, without the archived ones."""
    return page(request.auth.plants, paging, records.Plant.model_validate)


@fleet_router.get("/work/", response=responses({200: WorkPage}))
def list_work(request: FleetRequest, query: Query[WorkFilter]) -> Any:
    """Hazards first, then by money a year. Between currencies, and where a price is missing, by watts."""
    plants = list(request.auth.plants.filter(**{} if query.plant_id is None else {"id": query.plant_id}))
    if query.plant_id is not None and not plants:
        raise Refused(404, "This token covers no such plant, or it is archived.")
    work = WorkList(plants, query.show, query.cause or "", _address(request.auth, query.assignee))
    # The next page begins with the item that the cursor names. If that has left the list, at its place.
    place, first = map(int, query.cursor.split("-"))
    stakes = work[:]
    start = next((index for index, each in enumerate(stakes) if each.alert_id == first), place)
    end = start + query.limit
    cursor = f"{end}-{stakes[end].alert_id}" if end < len(stakes) else None
    items = [_item(entry) for entry in work.entries(stakes[start:end])]
    held_back = [
        HeldBack(
            plant_id=each.plant.id,
            upload_id=each.upload_id,
            strings=each.count,
            suspects=len(each.suspects),
            hazards=each.hazards,
        )
        for each in work.held_back
    ]
    return {"items": items, "next_cursor": cursor, "held_back": held_back}


def _standing(plant: Plant, alert_id: int) -> Entry:
    entry = entry_or_404(plant, alert_id)
    if not entry.lead.active:
        raise Refused(409, "This alert has ended.")
    return entry


def _alerts_of(entry: Entry) -> Any:
    return Alert.objects.filter(id__in=[alert.id for alert in entry.alerts])


@router.post("/alerts/{int:alert_id}/acknowledge/", response=_ACTED)
def acknowledge(request: Request, plant_id: Path[int], alert_id: int, body: Noted = Noted()) -> Any:  # noqa: B008
    """Say that the item has been seen. One that is snoozed or resolved stays so."""
    plant = request.auth.plant
    unseen = _alerts_of(_standing(plant, alert_id)).filter(state=Alert.State.OPEN)
    handling.move(plant, unseen, Alert.State.ACKNOWLEDGED, request.auth.token.actor, body.note)
    return _item(entry_or_404(plant, alert_id))


@router.post("/alerts/{int:alert_id}/assign/", response=_ACTED)
def assign(request: Request, plant_id: Path[int], alert_id: int, body: NewAssignment) -> Any:
    """Set the item's assignee, its due date or both. The assignee gets a mail, with the note."""
    plant, token = request.auth.plant, request.auth.token
    if body.due and not assigning.FIRST_DUE <= body.due <= assigning.LAST_DUE:
        raise Refused(422, "due: Check the year.")
    change: assigning.Assignment = {"due": body.due} if "due" in body.model_fields_set else {}
    if "assignee" in body.model_fields_set:
        people = assigning.assignable(plant, token.maker)
        address = _address(token, body.assignee)
        change["assignee"] = people.filter(username__iexact=address).first() if address else None
        if body.assignee and not change["assignee"]:
            raise Refused(422, f"assignee: “{body.assignee}” is not a member of this plant.")
    if not change:
        raise Refused(422, "Give an assignee, a due date or both.")
    assigning.plan(plant, _alerts_of(_standing(plant, alert_id)), change, token.actor, body.note)
    return _item(entry_or_404(plant, alert_id))


@router.post("/alerts/{int:alert_id}/repair/", response=_ACTED)
def log_repair(request: Request, plant_id: Path[int], alert_id: int, body: NewRepair = NewRepair()) -> Any:  # noqa: B008
    """Log a repair. The item stays until a measurement shows that it worked.

    While a repair waits for one, a request with a `time` corrects it, and one without changes nothing.
    """
    plant = request.auth.plant
    entry = _standing(plant, alert_id)
    if not (entry.lead.module and entry.is_fault):
        raise Refused(409, "This alert is not about a fault of one module, so it has no repair.")
    swap = Swap(tuple(body.old_serials), tuple(body.new_serials), body.new_batch or "")
    if any(swap) and body.kind != "replacement":
        raise Refused(422, "Only a replacement has serial numbers or a new batch.")
    try:
        repair_log.log(entry.lead.module, request.auth.token.actor, body.kind, body.time, body.note, swap)
    except ValidationError as error:
        raise Refused(422, " ".join(error.messages)) from None
    return _item(entry_or_404(plant, alert_id))
