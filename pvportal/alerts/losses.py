"""Which loss of power may be quoted: one rule for pages, reports, mail and the API."""

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import NamedTuple

from django.db.models import Q

from pvportal.health.models import Verdict

# The sweeps that show these are refused, or taken for weather, so the fitted loss may leave them out.
_UNPRICED = ("steps", "low_current", "low_voltage", "unusable_sweeps")
# Beside such a fault, a smaller loss is the scatter of the sweeps from before it.
_LEAST_PARTIAL_PERCENT = 1

# The same rule for a query of modules. SQLite cannot look into a JSON list, so its text is searched.
PARTIAL = reduce(or_, (Q(verdict__findings__icontains=f'"{name}"') for name in _UNPRICED))
QUOTED = Q(verdict__loss_watts__gt=0) & (~PARTIAL | Q(verdict__loss_percent__gte=_LEAST_PARTIAL_PERCENT))


class Quote(NamedTuple):
    """None where unknown. If `partial`, the true loss may be far higher."""

    watts: float | None
    percent: float | None
    partial: bool


def quote(watts: float | None, percent: float | None, findings: Iterable[str]) -> Quote:
    partial = any(name in _UNPRICED for name in findings)
    if watts is None or percent is None or (partial and percent < _LEAST_PARTIAL_PERCENT):
        return Quote(None, None, partial)
    return Quote(max(watts, 0.0), max(percent, 0.0), partial)


def of_verdict(verdict: Verdict) -> Quote:
    return quote(verdict.loss_watts, verdict.loss_percent, verdict.findings)
