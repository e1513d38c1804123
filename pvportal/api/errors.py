"""Turns any exception into a JSON error response that names its cause."""

import json
import logging
from typing import Any

from django.conf import settings
from django.core import exceptions
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest, JsonResponse
from django.http.multipartparser import MultiPartParserError
from ninja import errors
from pydantic import BaseModel, Field

from pvportal.jobs.runner import is_disk_full
from pvportal.uploads import intake

log = logging.getLogger(__name__)

_MOST_FAULTS = 50
_RETRY_SOON = {"Retry-After": "30"}


class Fault(BaseModel):
    at: str = Field(examples=["sweeps.3.time"])
    cause: str


class Error(BaseModel):
    detail: str = Field(description="The cause, in plain words.")
    faults: list[Fault] = Field(description="With status 422: each value that was not understood.")


class Refused(Exception):
    def __init__(self, status: int, detail: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status, self.headers = status, headers


def too_many_requests(wait: int) -> Refused:
    limit = f"A token may make {settings.API_REQUESTS_PER_MINUTE:,} requests a minute."
    return Refused(429, f"{limit} Try again in {wait} s.", {"Retry-After": str(wait)})


def error_response(request: HttpRequest, error: Any) -> JsonResponse:
    faults = []
    if isinstance(error, errors.ValidationError):
        faults = [_fault(each) for each in error.errors[:_MOST_FAULTS]]
        more = f" (and {len(error.errors) - 1:,} more)" if len(faults) > 1 else ""
        error = Refused(422, f"{faults[0].at}: {faults[0].cause}{more}")
    refused = _refusal(error)
    body = Error(detail=str(refused), faults=faults).model_dump()
    headers = {"WWW-Authenticate": "Bearer"} if refused.status == 401 else refused.headers
    return JsonResponse(body, status=refused.status, headers=headers)


def _fault(found: dict[str, Any]) -> Fault:
    source, *steps = found["loc"]
    # A body's first step is the name of the view's argument, which means nothing to the sender.
    steps = steps[1:] if source == "body" else steps
    return Fault(at=".".join(map(str, steps)) or source, cause=found["msg"].removeprefix("Value error, "))


def _refusal(error: Exception) -> Refused:
    match error:
        case Refused():
            return error
        case _ if isinstance(error, intake.DiskFull) or is_disk_full(error):
            return Refused(507, str(intake.DiskFull()), _RETRY_SOON)
        case errors.AuthenticationError():
            return Refused(401, "Send a token in the header “Authorization: Bearer …”.")
        case exceptions.PermissionDenied():
            return Refused(403, str(error))
        case Http404():
            return Refused(404, "There is no such thing in this token's plants.")
        case errors.HttpError(__cause__=json.JSONDecodeError() | UnicodeError() as cause):
            return Refused(400, f"The body is not JSON: {cause}.")
        case errors.HttpError():
            return Refused(error.status_code, f"{error}.")
        case exceptions.RequestDataTooBig():
            limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE / 2**20
            return Refused(413, f"Apart from files, a request may hold {limit:g} MB. Post fewer sweeps.")
        case exceptions.TooManyFilesSent():
            limit = settings.DATA_UPLOAD_MAX_NUMBER_FILES
            return Refused(413, f"A request may hold {limit:,} files. Post them as one ZIP.")
        case MultiPartParserError() | exceptions.SuspiciousOperation() | exceptions.BadRequest():
            return Refused(400, f"The request cannot be read: {error}")
        case intake.UploadError():
            log.error("An upload could not be stored: %s", error)
            return Refused(503, str(error), _RETRY_SOON)
        case OperationalError() | InterfaceError():
            log.error("The database does not answer: %s", error)
            return Refused(503, "The database does not answer. Send the same request again.", _RETRY_SOON)
    log.error("An API request failed", exc_info=error)
    return Refused(500, "The portal failed; its log has the cause. It is safe to send the request again.")


def responses(successes: dict[int, Any], *refusals: int) -> dict[int, Any]:
    """Return a route's response schemas, with the errors that any route can give."""
    return {**successes, **dict.fromkeys(sorted((401, 404, 422, 429, 503, *refusals)), Error)}
