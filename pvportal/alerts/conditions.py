"""The conditions that a source reports, and that `raising` turns into alerts."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from pvportal.alerts.models import Severity
from pvportal.alerts.repairs import RepairCheck
from pvportal.plants.models import Plant


class Place(NamedTuple):
    """Each has at most one active alert."""

    module_id: int | None
    source: str
    key: str


@dataclass(frozen=True, slots=True)
class Condition:
    """Something that is wrong now with one module, or with the plant if `module_id` is None.

    Only its start, its end, a change of `severity` and a failed repair are mailed.
    """

    module_id: int | None
    key: str
    severity: Severity
    title: str
    summary: str = ""
    advice: str = ""
    # Label and value, ready to show, such as ("ΔRs", "+0.102 Ω").
    figures: Sequence[tuple[str, str]] = ()
    # Another epoch ends the alert and raises a new one.
    epoch: str = ""
    # Stored with the alert, so that the source can tell cheaply that it is up to date.
    stamp: str = ""
    # Stored with the alert in place of the name of the source that reports it.
    source: str = ""
    # The day on which it began. An alert that has ended reopens if its condition returns with the same day.
    since: date | None = None
    repair: RepairCheck | None = None


@dataclass(frozen=True, slots=True)
class Ending:
    """Why an alert ends. `repair` is the one that worked."""

    note: str
    mailed: bool = True
    repair: RepairCheck | None = None


@dataclass(frozen=True, slots=True)
class Evidence:
    """Every condition that a source sees in a plant. Its alerts that are not among them resolve."""

    conditions: Sequence[Condition] = ()
    # Modules whose alerts from this source stay as they are; None stands for the plant's own.
    untouched: Collection[int | None] = ()
    # Why an alert resolves: by its id, and for all others. An empty `outcome` resolves it without a mail.
    endings: Mapping[int, Ending] = field(default_factory=dict)
    outcome: str = "The measurements no longer show it."


Source = Callable[[Plant], Evidence]
