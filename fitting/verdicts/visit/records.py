"""What goes into the result of a string at a visit, and what comes out. Shares are fractions."""

from dataclasses import dataclass
from enum import StrEnum

from fitting.records import FitResult
from fitting.verdicts.records import Assessment


class Result(StrEnum):
    """In the order in which they are listed."""

    FAIL = "fail"
    UNSURE = "unsure"
    REPEAT = "repeat"
    PASS = "pass"


@dataclass(frozen=True, slots=True)
class Limits:
    """How far a string may fall short of similar ones, and of its nameplate less tolerance and ageing."""

    siblings: float = 0.05
    nameplate: float = 0.05
    findings_fail: bool = True


@dataclass(frozen=True, slots=True)
class Swept:
    """One string: its own assessment as of the visit, and the fit of its best sweep there."""

    assessment: Assessment
    fit: FitResult


@dataclass(frozen=True, slots=True)
class Outcome:
    """`cause` is a few words and `reason` a few sentences. `unchecked` are keys of `words.UNCHECKED`.

    `assessment` includes what the siblings show, and nothing that is left over from an earlier visit.
    """

    result: Result
    cause: str
    reason: str
    next_step: str
    unchecked: tuple[str, ...]
    assessment: Assessment
