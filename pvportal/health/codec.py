"""Stores the frozen dataclasses of `fitting` as JSON text."""

from functools import cache
from hashlib import blake2b
from typing import TYPE_CHECKING, Any, cast

from fitting.records import Calibration
from fitting.verdicts.records import Assessment, Prior, State

if TYPE_CHECKING:
    from pydantic import TypeAdapter


@cache
def _adapter(kind: Any) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    return TypeAdapter(kind | None)


def dump(record: Assessment | Calibration | Prior | None) -> str:
    return "null" if record is None else _adapter(cast(Any, type(record))).dump_json(record).decode()


def load_assessment(text: str) -> Assessment:
    return _adapter(Assessment).validate_json(text) if text else Assessment(State.LEARNING)


def load_calibration(text: str) -> Calibration | None:
    return _adapter(Calibration).validate_json(text)


def load_prior(text: str) -> Prior | None:
    return _adapter(Prior).validate_json(text)


def digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=16).hexdigest()
