"""Gives a sweep one power at STC: its visit's, which also had its neighbours to go by, or else its own."""

from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from pvportal.visits.models import StringResult


class Rating(NamedTuple):
    """The fields are those of a `Fit`."""

    performance: float | None
    performance_low: float | None
    performance_high: float | None
    performance_basis: str | None
    pmp_stc: float | None


def with_ratings(fits: QuerySet[Any]) -> QuerySet[Any]:
    rows = StringResult.objects.filter(module=OuterRef("module"), sweep_id=OuterRef("sweep_id"))
    names = ("performance", "basis", "pmp_stc")
    return fits.annotate(**{f"visit_{name}": Subquery(rows.values(name)[:1]) for name in names})


def rating_of(fit: Any) -> Rating:
    """For a fit from `with_ratings`. An end of its interval that the visit's figure is past is dropped."""
    value, low, high = fit.visit_performance, fit.performance_low, fit.performance_high
    if value is None:
        return Rating(fit.performance, low, high, fit.performance_basis or None, fit.pmp_stc)
    low, high = (low if low and low <= value else None), (high if high and high >= value else None)
    return Rating(value, low, high, fit.visit_basis, fit.visit_pmp_stc)
