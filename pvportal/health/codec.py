"""Stores the frozen dataclasses of `fitting` as JSON text."""

from functools import cache
from hashlib import blake2b
from typing import TYPE_CHECKING, Any, cast

from fitting.records import Calibration
from fitting.verdicts.records import Assessment, Prior, State

if TYPE_CHECKING:
    from pydantic import TypeAdapter


@cache
def adapter(kind: Any) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    return TypeAdapter(kind)


def dump(record: object) -> str:
    return "null" if record is None else adapter(cast(Any, type(record))).dump_json(record).decode()


def load_assessment(text: str) -> Assessment:
    return adapter(Assessment).validate_json(text) if text else Assessment(State.LEARNING)


def load_calibration(text: str) -> Calibration | None:
    return adapter(Calibration | None).validate_json(text)


def load_prior(text: str) -> Prior | None:
    return adapter(Prior | None).validate_json(text)


def digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=16).hexdigest()
