"""Routes that issue, list and download warranty claims."""

import hashlib
from datetime import datetime
from typing import Annotated, Any, Literal

from django.shortcuts import get_object_or_404
from ninja import Path, Query, Router, Status
from pydantic import BaseModel, Field

from pvportal.api import receipts
from pvportal.api.authentication import Request
from pvportal.api.errors import Refused, responses
from pvportal.api.paging import Page, Paging, page
from pvportal.api.values import Id, Name, Note
from pvportal.claims.choosing import Choice, NothingToClaim, choose
from pvportal.claims.claim import Claim
from pvportal.dashboard.reports.claim.contents import Contents, Letter
from pvportal.dashboard.reports.downloads import download
from pvportal.plants.models import Plant

router = Router(tags=["Claims"])

_TYPES = ("application/pdf", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
_FILE = {"description": "The file", "content": {kind: {} for kind in _TYPES}}


class NewClaim(BaseModel, extra="forbid"):
    """For a batch or for some modules. With neither, it is for all of the plant's modules."""

    batch: Name | None = None
    module_ids: Annotated[list[Id], Field(min_length=1, max_length=10_000)] | None = None
    clean: bool = Field(
        False, strict=True, description="You state that they were clean and unshaded when swept."
    )
    manufacturer: Name | None = None
    reference: Name | None = Field(None, description="Such as the order or invoice number.")
    remarks: Note = ""


class IssuedClaim(BaseModel, from_attributes=True):
    number: int
    title: str
    headline: str = Field(description="Its first sentence, which says what the data prove.")
    manufacturer: str
    issued: datetime
    by: str


class ClaimPage(Page):
    items: list[IssuedClaim]


def _choice(plant: Plant, body: NewClaim) -> Choice:
    if body.batch and body.module_ids:
        raise Refused(422, "Give a batch or some modules, but not both.")
    modules = plant.modules.filter(id__in=body.module_ids) if body.module_ids else None
    if unknown := modules is not None and {*(body.module_ids or ())} - {each.id for each in modules}:
        raise Refused(422, f"module_ids: This plant has no module {min(unknown)}.")
    try:
        return choose(plant, body.batch, modules)
    except NothingToClaim as cause:
        raise Refused(422, str(cause)) from None


@router.post("/claims/", response=responses({200: IssuedClaim, 201: IssuedClaim}, 400, 403, 413))
def issue_claim(request: Request, plant_id: Path[int], body: NewClaim) -> Any:
    """201: the claim is numbered and kept. 200: this very request issued it within the last hour."""
    # It loads reportlab.
    from pvportal.dashboard.reports.claim import issuing

    plant, token = request.auth.plant, request.auth.token
    choice, letter = _choice(plant, body), Letter(body.manufacturer or "", body.reference or "", body.remarks)
    digest = hashlib.sha256(f"{plant.id} {token.id} {body.model_dump_json()}".encode()).hexdigest()
    kept, is_new = receipts.issue_once(
        digest, lambda: issuing.issue(Contents(Claim(choice, body.clean), letter), token.actor)
    )
    return Status(201 if is_new else 200, IssuedClaim.model_validate(kept))


@router.get("/claims/", response=responses({200: ClaimPage}))
def list_claims(request: Request, plant_id: Path[int], paging: Query[Paging]) -> Any:
    """Oldest first."""
    return page(request.auth.plant.issued_claims.defer("pdf", "xlsx"), paging, IssuedClaim.model_validate)


@router.get("/claims/{int:number}/{kind}/", response=responses({}), openapi_extra={"responses": {200: _FILE}})
def download_claim(request: Request, plant_id: Path[int], number: int, kind: Literal["pdf", "xlsx"]) -> Any:
    """The claim as it was issued, or its data."""
    kept = get_object_or_404(request.auth.plant.issued_claims, number=number)
    return download(getattr(kept, kind), f"{request.auth.plant} claim {number}", kind)
