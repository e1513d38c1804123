"""The conditions that a source of evidence reports, and that `raising` turns into alerts."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from pvportal.alerts.models import Severity
from pvportal.plants.models import Plant


@dataclass(frozen=True, slots=True)
class Condition:
    """Something that is wrong now with one module, or with the plant if `module_id` is None.

    Only its start, its end and a change of `severity` are mailed. The words and figures may change freely.
    """

    module_id: int | None
    key: str
    severity: Severity
    title: str
    summary: str = ""
    advice: str = ""
    # Label and value, ready to show, such as ("ΔRs", "+0.102 Ω").
    figures: Sequence[tuple[str, str]] = ()
    # Another epoch, such as a new baseline, ends the alert and raises a new one. For a module, give the
    # number of its period: an alert then outlives a logged repair until sweeps show that it worked.
    epoch: str = ""
    # If given, an alert that has the same stamp is taken to be up to date, which saves reading it.
    stamp: str = ""
    # The key of an alert from the same source that this one takes over from, without an all-clear.
    replaces: str = ""


@dataclass(frozen=True, slots=True)
class Evidence:
    """Every condition that a source sees in a plant. Its alerts that are not among them resolve."""

    conditions: Sequence[Condition] = ()
    # Modules whose alerts from this source stay as they are; None stands for the plant's own.
    untouched: Collection[int | None] = ()
    # Why an alert resolves: by module, and for all others. Empty resolves it without a mail.
    outcomes: Mapping[int, str] = field(default_factory=dict)
    outcome: str = "The latest measurements no longer show it."


Source = Callable[[Plant], Evidence]
