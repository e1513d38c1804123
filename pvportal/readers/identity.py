"""Collects which panels a file says were measured, and where they stand."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from pvportal.readers.cells.identity import (
    OWN_SERIAL,
    SERIAL,
    identity_role,
    label_in,
    position_in,
    position_of,
    serials_in,
    with_side,
)
from pvportal.readers.records import Identity, ReadError


def identity_of(cells: Iterable[tuple[str, str]]) -> Identity:
    """Parse cells, each given with its heading. What cannot be read is left out, and named in `faults`."""
    return _identity(tuple(cells))


@lru_cache(maxsize=256)
def _identity(cells: tuple[tuple[str, str], ...]) -> Identity:
    texts = {identity_role(heading): with_side(heading, text) for heading, text in reversed(cells)}
    faults = []

    def read(parse: Callable[..., Any], *arguments: str) -> Any:
        try:
            return parse(*arguments)
        except ReadError as error:
            faults.append(str(error))

    kind = OWN_SERIAL if OWN_SERIAL in texts else SERIAL
    serials = (read(serials_in, text) or () for heading, text in cells if identity_role(heading) == kind)
    return Identity(
        tuple(dict.fromkeys(number for each in serials for number in each)),
        read(label_in, texts.get("batch", ""), "batch") or "",
        read(label_in, texts.get("row", ""), "row") or "",
        read(position_of, texts.get("latitude", ""), texts.get("longitude", ""))
        or read(position_in, texts.get("position", "")),
        OWN_SERIAL in texts,
        tuple(faults),
    )
