"""What each filter removed from some inputs' readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvportal.operating import days


class Removed(NamedTuple):
    why: str
    readings: int
    share: float


def removed(module_ids: Sequence[int], first: int, last: int) -> list[Removed]:
    """Return a row for each filter, and a last one for the readings that are used."""
    from fitting.operating import FILTERS
    from pvportal.operating import months

    found = months.load(module_ids, days.month_of(first), days.month_of(last))
    number = found.day.astype(np.int64)
    summary = found.summary[:, (number >= first) & (number <= last)]
    counts = [*summary["removed"].sum((0, 1)).tolist(), int(summary["count"].sum())]
    reasons = [*FILTERS.values(), "Used for the analysis"]
    total = sum(counts)
    return [Removed(why, count, count / total) for why, count in zip(reasons, counts, strict=True) if total]
