"""Tells a string that gives no current from a sweep that a cloud or a loose lead spoilt."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from statistics import median

from fitting.records import FitResult
from fitting.verdicts.visit import words
from fitting.verdicts.visit.records import Outcome, Result
from pvportal.visits.loading import Taken

Sweeps = Sequence[tuple[Taken, FitResult]]

# As a share of the usual Isc. No cloud that passes between two sweeps leaves so little.
_NEXT_TO_NONE = 0.03
_SAME_SKY = timedelta(minutes=15)


def _current(taken: Taken, fit: FitResult) -> float:
    """Infinite where the sweep does not show it, which is no proof of anything."""
    known = [each for each in (fit.estimated_isc, fit.isc, fit.imp) if each is not None]
    return max(known, default=math.inf) / taken.parallel


def dead_strings(swept: Mapping[int, Sweeps]) -> set[int]:
    """Of like strings, those with no current in two sweeps or more, one of them while others had sun."""
    sunny = [(taken, fit) for own in swept.values() for taken, fit in own if fit.accepted]
    if not sunny:
        return set()
    least = _NEXT_TO_NONE * median(_current(*each) for each in sunny)
    return {
        module
        for module, own in swept.items()
        if len(own) > 1
        and all(_current(taken, fit) < least for taken, fit in own)
        and any(abs(taken.time - other.time) <= _SAME_SKY for taken, _ in own for other, _ in sunny)
    }


def failed(outcome: Outcome) -> Outcome:
    return Outcome(Result.FAIL, *words.NO_CURRENT, (), replace(outcome.assessment, power=None, findings=()))
