"""What a module's charts are drawn from. Resistances are per module, with the cable taken out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, reduce
from operator import or_
from statistics import median
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Avg, Case, Count, F, FloatField, Q, QuerySet, When
from django.db.models.functions import NullIf, TruncDate
from django.http import QueryDict

from fitting.records import Refusal
from fitting.verdicts import Baseline
from fitting.verdicts.resistance.daily import RsDay
from pvportal.dashboard import thinning
from pvportal.dashboard.module.filters import IRRADIANCE, SweepFilter
from pvportal.health.listing import verdict_of
from pvportal.health.models import Period
from pvportal.health.power import PowerDay, days_of
from pvportal.health.rs_days import RsDays
from pvportal.plants.models import Module
from pvportal.sweeps.models import Fit
from pvportal.visits.ratings import with_ratings

MOST_SIBLINGS = 6
_MOST_REFUSED = 800


class _Names(forms.MultipleChoiceField):
    """Any names; which of them exist is for the form to say."""

    def valid_value(self, value: str) -> bool:
        return "\0" not in value


class HistoryFilter(SweepFilter):
    refused = forms.BooleanField(label="Show unusable sweeps")
    as_fitted = forms.BooleanField(label="Not corrected for weather")
    sibling = _Names(label="Compare with")

    def __init__(self, query: QueryDict, module: Module) -> None:
        super().__init__(query)
        self.module = module

    def clean_sibling(self) -> list[Module]:
        names = set(filter(None, self.cleaned_data["sibling"])) - {self.module.name}
        if len(names) > MOST_SIBLINGS:
            raise ValidationError(f"Choose at most {MOST_SIBLINGS} modules.")
        found = list(self.module.plant.modules.filter(name__in=names).order_by("sort_key"))
        if unknown := sorted(names - {module.name for module in found}):
            raise ValidationError(f"This plant has no module called {', '.join(unknown)}.")
        return found

    @property
    def siblings(self) -> list[Module]:
        return self.chosen("sibling") or []


def at_reference(
    baseline: Baseline | None, rs: float, light: float | None, heat: float | None, day: RsDay | None = None
) -> float:
    """Correct an Rs for the weather. Without a datasheet only its whole day's weather is known."""
    if baseline and baseline.conditions_known and light and heat is not None:
        return baseline.to_reference(rs, light, heat)
    return rs + day.adjusted - day.fitted if day else rs


def judged_days(periods: Sequence[Period]) -> dict[int, dict[date, RsDay]]:
    """By the id of their period. `periods` are all those of their modules."""
    days = RsDays(periods)
    return {period.id: {each.day: each for each in days.within(period)} for period in periods}


def levels_of(period: Period, judged: dict[date, RsDay], filters: SweepFilter) -> list[RsDay]:
    """Return those of a period's days that pass the filters."""
    if not filters.chosen("light"):
        first, last = filters.days
        return [each for day, each in judged.items() if first <= day <= last]
    baseline = period.assessment.baseline
    return [
        whole._replace(fitted=rs, adjusted=at_reference(baseline, rs, light, heat, whole))
        for day, rs, light, heat in _days_of_chosen_sweeps(period, filters)
        if (whole := judged.get(day))
    ]


def _days_of_chosen_sweeps(period: Period, filters: SweepFilter) -> Iterable[Any]:
    """A stored day is of all its sweeps, so it cannot be filtered by irradiance."""
    module = period.module
    fits = module.fits.filter(_within(period), filters.of_fits(module.plant), usable=True, time__isnull=False)
    days = fits.values(day=TruncDate("time", tzinfo=module.plant.zone)).order_by("day")
    # Rs is linear in 1/G, so with this mean of G the day's correction is the mean of its sweeps'.
    light = 1.0 / Avg(1.0 / NullIf("irradiance", 0.0))
    days = days.annotate(level=Avg(_without_cable(module)), light=light, heat=Avg("temperature"))
    return days.values_list("day", "level", "light", "heat")


def _within(period: Period, dated: bool = True) -> Q:
    """Fits of another recipe are left over from before a change of settings, and are not comparable."""
    bounds = {"time__gte": period.start, "time__lt": period.end}
    times = Q(**{lookup: time for lookup, time in bounds.items() if time})
    return Q(recipe_id=period.recipe_id or 0) & (times if dated else Q())


def _without_cable(module: Module) -> Any:
    return F("rs") - (module.cable_resistance or 0.0) * F("parallel") / F("series")


@dataclass(frozen=True)
class Point:
    fit: Fit
    rs: float
    adjusted: float
    # Why the verdict does not count it.
    left_out: str


@dataclass(frozen=True)
class Sample:
    """Some or all of `total` fits."""

    points: list[Point]
    total: int


class History:
    def __init__(self, module: Module, filters: HistoryFilter) -> None:
        self.module, self.filters, self.verdict = module, filters, verdict_of(module)
        self.periods = list(module.periods.all())
        # Sweeps without a time are drawn only where there are no others, in the order of their files.
        self.dated = self.verdict.last_sweep is not None

    @cached_property
    def _judged(self) -> dict[int, dict[date, RsDay]]:
        return judged_days(self.periods)

    @cached_property
    def levels(self) -> dict[int, list[RsDay]]:
        return {each.id: levels_of(each, self._judged[each.id], self.filters) for each in self.periods}

    @cached_property
    def power_days(self) -> list[PowerDay]:
        first, last = self.filters.days
        days = [each for each in days_of(self.module) if first <= each.day <= last]
        return list(self._of_chosen_sweeps(days)) if self.filters.chosen("light") else days

    def _of_chosen_sweeps(self, days: list[PowerDay]) -> Iterator[PowerDay]:
        """Where the filter leaves out some of a day's sweeps, the median of the rest stands for the day."""
        plant, power = self.module.plant, self.verdict.assessment.power
        fits = self.module.fits.filter(excluded=False).annotate(day=TruncDate("time", tzinfo=plant.zone))
        counts = dict(fits.order_by().values_list("day").annotate(Count("pk")))
        chosen = defaultdict(list)
        for day, performance in fits.filter(self.filters.of_fits(plant)).values_list("day", "performance"):
            chosen[day].append(performance)
        for each in days:
            if len(chosen[each.day]) == counts.get(each.day):
                yield each
            elif power and (rated := [value for value in chosen[each.day] if value is not None]):
                yield PowerDay(each.day, middle := median(rated), middle * power.rated)

    @property
    def why_empty(self) -> str:
        """Say why the filters leave no sweep. Empty without filters."""
        if self.filters.chosen("light"):
            known = self.module.fits.alias(light=IRRADIANCE).filter(light__isnull=False)
            if not known.exists():
                return "The irradiance of these sweeps is not known. That needs a sensor or a module type."
        return "No sweep matches these filters." * self.filters.narrowed

    @property
    def shows_refused(self) -> bool:
        return self.filters.chosen("refused") or not self.verdict.accepted

    def usable(self, *columns: str) -> Sample:
        """With the outliers of the given columns, or else those of Rs as it is drawn."""
        values = [F(column) for column in columns] or [self._drawn_rs()]
        return self._sample(Q(usable=True), values, thinning.MOST_POINTS)

    def refused(self) -> Sample:
        """Dim sweeps are thinned separately, or they would crowd out the few that show a fault."""
        if not self.shows_refused:
            return Sample([], 0)
        dim = Q(refusal=Refusal.LOW_LIGHT)
        first, second = (
            self._sample(Q(usable=False) & kind, [F("rs")], _MOST_REFUSED) for kind in (dim, ~dim)
        )
        return Sample(first.points + second.points, first.total + second.total)

    def _drawn_rs(self) -> Any:
        moved = [
            When(
                _within(period, self.dated),
                then=F("rs")
                - baseline.per_kelvin * F("temperature")
                - baseline.per_inverse_irradiance / NullIf("irradiance", 0.0),
            )
            for period in self.periods
            if period.recipe_id and (baseline := period.assessment.baseline) and baseline.conditions_known
        ]
        if self.filters.chosen("as_fitted") or not moved:
            return F("rs")
        return Case(*moved, default=F("rs"), output_field=FloatField())

    def _sample(self, wanted: Q, values: Sequence[Any], most: int) -> Sample:
        current = [_within(period, self.dated) for period in self.periods if period.recipe_id]
        if not current:
            return Sample([], 0)
        fits = self.module.fits.filter(reduce(or_, current), self.filters.of_fits(self.module.plant))
        fits = fits.filter(wanted, time__isnull=not self.dated)
        ids, total = thinning.choose(fits, values, self.dated, most)
        chosen = Fit.objects.filter(sweep_id__in=ids).order_by("time", "sweep_id")
        return Sample([self.point(fit) for fit in chosen], total)

    def point(self, fit: Fit) -> Point:
        rs = (fit.rs or 0.0) - self.module.cable_share(fit.series, fit.parallel)
        period = period_at(self.periods, fit.time)
        baseline = period.assessment.baseline if period else None
        days = self._judged[period.id] if period else {}
        day = days.get(fit.time.astimezone(self.module.plant.zone).date()) if fit.time else None
        adjusted = at_reference(baseline, rs, fit.irradiance, fit.temperature, day)
        return Point(fit, rs, adjusted, day.why_not(rs) if day and fit.usable else "")


def newest_fits(module: Module) -> QuerySet[Any]:
    """For tables. `own_rs` is without the cable, and `light` is the irradiance that the filter goes by."""
    fits = module.fits.annotate(own_rs=_without_cable(module), light=IRRADIANCE)
    return with_ratings(fits).order_by("-time", "-sweep_id")


def period_at(periods: Sequence[Period], time: datetime | None) -> Period | None:
    """A sweep without a time belongs to the latest."""
    return next((p for p in reversed(periods) if not (time and p.start and time < p.start)), None)
