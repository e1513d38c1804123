"""Defines what reading takes and gives. Units are V, A, Ω, W/m² and °C; unknown is None."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime, tzinfo
from enum import StrEnum
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Source:
    """A file or ZIP. `name` is its path within the upload, with slashes; `open` gives a seekable stream.

    `modified` is when it was last changed, on the computer that it came from.
    """

    name: str
    size: int
    open: Callable[[], BinaryIO]
    modified: datetime | None = None


@dataclass(frozen=True, slots=True)
class Limits:
    """Far above real use. `sheet_bytes` bounds a workbook, which must be held whole."""

    upload_bytes: int = 2**30
    unpacked_bytes: int = 8 * 2**30
    files: int = 200_000
    points: int = 100_000
    sheet_bytes: int = 128 * 2**20


LIMITS = Limits()
ANY_LAYOUT = "*"
# As the answer to "time": take what the files' own times propose.
FILE_TIMES = "files"
# The cause of a Problem that is not the file's fault: reading it again may succeed.
DISK_FULL = "the disk is too full to unpack the file"
# Why a file is skipped that `read_module_list` can read.
A_MODULE_LIST = "a module list: send it under Settings → Module list"


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """`answers` maps a question's layout, then its key, to the answer; those under `ANY_LAYOUT` serve all.

    With a `zone`, every time comes out with an offset; without one, times stay as the file has them.
    Archives and workbooks are unpacked in `working_folder`, or else in the system's temporary folder.
    """

    zone: tzinfo | None = None
    answers: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    limits: Limits = LIMITS
    working_folder: Path | None = None

    def answer(self, layout: str, key: str, general: bool = True) -> str:
        """Return the answer given for this layout or, if `general`, for any; "" if there is none."""
        for each in (layout, ANY_LAYOUT) if general else (layout,):
            if each in self.answers and (given := self.answers[each].get(key, "").strip()):
                return given
        return ""


class Place(NamedTuple):
    """A module's full name, the levels above it, and its name without those levels."""

    name: str
    path: tuple[str, ...]
    short_name: str


class Identity(NamedTuple):
    """Which panels a module has, and where it stands. `position` is in degrees north and east."""

    serials: tuple[str, ...] = ()
    batch: str = ""
    row: str = ""
    position: tuple[float, float] | None = None
    # False while the serial numbers may as well be a tracer's or an inverter's.
    serials_are_own: bool = True
    # Why something that was stated could not be read.
    faults: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class RawMeasurement:
    """What a sweep and a spectrum share: where it was read, of which module, when and in what weather.

    `file` starts with the name of its source; a member of a ZIP is `archive.zip/member.csv`.
    `module` is unique in a plant, and `path` names the levels above it, such as inverter and combiner.
    `cable_resistance` is that of the whole loop.
    """

    file: str
    line: int | None
    reader: str
    _: KW_ONLY
    module: str | None = None
    path: tuple[str, ...] = ()
    time: datetime | None = None
    series: int | None = None
    parallel: int | None = None
    cable_resistance: float | None = None
    irradiance: float | None = None
    temperature: float | None = None
    module_model: str | None = None
    # Its module is unknown, and its file holds several.
    mixed: bool = False
    # Its name without the levels above it, by which a plant may know it already.
    short_name: str = ""
    identity: Identity | None = None


@dataclass(frozen=True, slots=True, eq=False)
class RawSweep(RawMeasurement):
    """One sweep at the terminals, generated current positive, its points in the file's order."""

    voltage: NDArray[np.float64]
    current: NDArray[np.float64]
    # Only the date is known, and `time` is noon of that day.
    date_only: bool = False
    # Its date is not in the file, but was given as an answer.
    date_answered: bool = False
    # It is of an inverter's input, which is scanned even if nothing is connected.
    scanned: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class RawSpectrum(RawMeasurement):
    """One impedance spectrum at the terminals: Hz, and Ω with a capacitive imaginary part negative.

    `voltage` and `current` are those of the DC operating point, in the file's sign.
    """

    frequency: NDArray[np.float64]
    impedance: NDArray[np.complex128]
    voltage: float | None = None
    current: float | None = None


class DateSource(StrEnum):
    # The name of the file or of a folder. Such a date is used unless the operator gives another.
    NAME = "name"
    FILE_TIME = "file_time"
    # The day of a file's time that may be the moment of copying.
    FILE_DATE = "file_date"
    # An answer that was given for all the files at once.
    ANSWER = "answer"


class Proposal(NamedTuple):
    """The likeliest answer to when a file was measured, in ISO 8601."""

    answer: str
    source: DateSource


@dataclass(frozen=True, slots=True)
class Question:
    """Something that the files leave open. Files of one kind share a `layout`, so it is asked once.

    `choices` are (answer, label) pairs; without any, the answer is free text. An answer that holds for
    this upload alone, such as a time or a module's name, is not to be remembered.
    """

    layout: str
    key: str
    text: str
    choices: tuple[tuple[str, str], ...] = ()
    remember: bool = True
    proposal: Proposal | None = None

    @property
    def needs_answer(self) -> bool:
        return not (self.proposal and self.proposal.source in (DateSource.NAME, DateSource.ANSWER))


@dataclass(frozen=True, slots=True)
class Problem:
    """A sweep, or a whole file, that could not be read. Answering `question` may cure it."""

    file: str
    line: int | None
    cause: str
    whole_file: bool = False
    question: Question | None = None


@dataclass(frozen=True, slots=True)
class Notice:
    """Something to know of sweeps that were read, such as a missing time."""

    file: str
    text: str
    question: Question | None = None


@dataclass(frozen=True, slots=True)
class Skipped:
    """A stray file that holds no sweeps."""

    file: str
    why: str


@dataclass(frozen=True, slots=True, eq=False)
class Weather:
    """Some rows of a weather file, in the file's order. A missing reading is NaN.

    `temperature` is the module's: the air's is of no use to a fit and is not read.
    """

    file: str
    times: tuple[datetime, ...]
    irradiance: NDArray[np.float64]
    temperature: NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class RawInput:
    """An inverter's input, named like the module of a `RawSweep`."""

    module: str | None
    path: tuple[str, ...] = ()
    short_name: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class RawReadings:
    """Some days of a monitoring export. Those of `inputs[n]` are at `bounds[n]:bounds[n + 1]`, oldest first.

    `time` is Unix time; without a zone, it takes the file's clock for UTC. Every reading has a current.
    Another value that is missing is NaN, and a sensor that the file lacks is None.
    """

    file: str
    line: int
    inputs: tuple[RawInput, ...]
    bounds: NDArray[np.int64]
    time: NDArray[np.int64]
    voltage: NDArray[np.float32]
    current: NDArray[np.float32]
    irradiance: NDArray[np.float32] | None = None
    temperature: NDArray[np.float32] | None = None
    air_temperature: NDArray[np.float32] | None = None


Item = RawSweep | RawSpectrum | RawReadings | Problem | Notice | Skipped | Weather


class ReadError(ValueError):
    """Something cannot be read. The message is the cause, in plain words."""

    def __init__(self, cause: str, line: int | None = None, question: Question | None = None) -> None:
        super().__init__(cause)
        self.line = line
        self.question = question
