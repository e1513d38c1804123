"""Defines what a format's reader yields. `finishing` then settles signs, names and times."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from pvportal.readers.cells.stamps import Stamp
from pvportal.readers.facts import Facts
from pvportal.readers.records import Item, Place


@dataclass(slots=True)
class Draft:
    """A sweep as found. The points are in V and A by the `units` stated ("" for none), NaN if unreadable.

    `part` tells it from others in a file that may be other modules: a column's tag, a test's number.
    `date_order` is the instrument's. A `strict` sweep is refused if it contradicts its stated key points.
    An `unnamed` sweep must not take its file's name, as the file holds several modules.
    """

    line: int
    layout: str
    voltage: Array
    current: Array
    facts: Facts
    units: tuple[str, str] = ("", "")
    part: str = ""
    date_order: str = ""
    strict: bool = False
    unnamed: bool = False
    site_zone: tzinfo | None = None


@dataclass(slots=True, kw_only=True)
class SpectrumDraft(Draft):
    """A spectrum, which is named and dated like a sweep. Its DC voltage and current are among the `facts`."""

    frequency: Array
    impedance: NDArray[np.complex128]


@dataclass(slots=True)
class Reading:
    """One row of a weather file."""

    line: int
    layout: str
    facts: Facts
    date_order: str = ""
    site_zone: tzinfo | None = None


class InputName(NamedTuple):
    """`needs_device` is set for a name such as PV1, which means something only under its inverter."""

    place: Place
    needs_device: bool


@dataclass(slots=True)
class ReadingsDraft:
    """Rows of a monitoring export, in standard units. The values are [input, row].

    A row's time is `stamps[which]` and `later` seconds more, and its inputs are called `names[owner]`.
    `sensors` are the irradiance and the temperatures of module and air; one row may serve all inputs.
    """

    line: int
    layout: str
    stamps: list[Stamp]
    which: NDArray[np.int64]
    later: NDArray[np.int64]
    owner: NDArray[np.int64]
    names: list[list[InputName]]
    voltage: NDArray[np.float32]
    current: NDArray[np.float32]
    sensors: tuple[NDArray[np.float32] | None, ...]
    # The name of its sheet, where a workbook has several.
    part: str = ""


Found = Draft | Reading | ReadingsDraft | Item
