"""The sweep planner: how narrow a sweep of this module can be."""

from dataclasses import dataclass, replace
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils import timezone

from fitting.records import WHOLE_SWEEP, WINDOW_METHODS
from fitting.records.windows import parse_window
from fitting.verdicts import Prior, SweepPlan, sweeps_to_detect
from pvportal.dashboard import charts
from pvportal.dashboard.module.views import module_in
from pvportal.dashboard.planner.window_trials import FEWEST_SWEEPS, Trial, Trials
from pvportal.health.models import Period
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant
from pvportal.sweeps import loading
from pvportal.web import tables
from pvportal.web.filters import FilterForm

WINDOWS = (
    WHOLE_SWEEP,
    *(f"power:{n}" for n in (70, 50, 30, 20, 10, 5)),
    *(f"voltage:{n}" for n in (20, 10, 5)),
)
_DEFAULTS = {"rise": "10", "per_day": "4"}
_MOST_SWEEPS, _MOST_DAYS, _MOST_CANDIDATES = 200, 20, 10_000
# A window is advised if this % of sweeps are usable, its bias is under this % of Rs, and it takes at most
# this many times the days of the whole sweep.
LEAST_USABLE, MOST_BIAS, MOST_SLOWER = 90, 5, 2
_HEADINGS = (
    "Window",
    "Sweeps that count (%)",
    "Bias (Ω)",
    "Bias (%)",
    "Scatter (Ω)",
    "Scatter (%)",
    "Power given up (%)",
    "Days to detect",
    "Sweeps to detect",
)


class _Wish(FilterForm):
    rise = forms.FloatField(label="Rise in Rs to detect (%)", min_value=0.1, max_value=1000)
    per_day = forms.IntegerField(label="Sweeps a sunny day", min_value=1, max_value=1440)
    window = forms.CharField(label="Another window", widget=forms.TextInput({"placeholder": "power:50,20"}))

    def clean_window(self) -> str:
        window = self.cleaned_data["window"].replace(" ", "")
        try:
            parse_window(window or WHOLE_SWEEP)
        except ValueError as error:
            raise ValidationError(str(error)) from None
        return window

    @property
    def percent(self) -> float:
        return self.chosen("rise") or float(_DEFAULTS["rise"])

    @property
    def daily(self) -> int:
        return self.chosen("per_day") or int(_DEFAULTS["per_day"])


@dataclass(frozen=True)
class _Option:
    """A trial beside the module's `rs`, and the plan that detects the wished rise with it."""

    trial: Trial
    rs: float
    plan: SweepPlan | None

    @property
    def bias(self) -> float | None:
        return None if self.trial.bias is None else 100 * self.trial.bias / self.rs

    @property
    def scatter(self) -> float | None:
        return None if self.trial.scatter is None else 100 * self.trial.scatter / self.rs

    @property
    def meaning(self) -> str:
        in_power, left, right = parse_window(self.trial.window)
        if in_power and left == right == 1:
            return "whole"
        sides = [f"{100 - 100 * side if in_power else 100 * side:g} %" for side in (left, right)]
        limit = sides[0] if left == right else "{} (left) and {} (right)".format(*sides)
        return (
            f"above {limit} of the maximum power"
            if in_power
            else f"within {limit} of the maximum power voltage"
        )

    def exported(self) -> tuple[object, ...]:
        trial, plan = self.trial, self.plan
        errors = (trial.bias, self.bias, trial.scatter, self.scatter)
        return (trial.window, trial.usable, *errors, trial.given_up, plan and plan.days, plan and plan.sweeps)


@plant_view()
def page(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    module, query = module_in(plant, module_id), request.GET.copy()
    for name, value in _DEFAULTS.items():
        query.setdefault(name, value)
    wish = _Wish(query)
    period = module.periods.select_related("recipe").last()
    trials = _trials(module, period) if period else None
    context: dict[str, Any] = {"module": module, "wish": wish, "fewest": FEWEST_SWEEPS}
    options = []
    if period and trials and (rs := _reference(module, period, trials)) > 0:
        windows = dict.fromkeys(filter(None, (*WINDOWS, wish.chosen("window"))))
        options = [_option(trials.of(window), rs, wish) for window in windows]
        context |= {
            "options": options,
            "advised": _advised(options),
            "trials": trials,
            "rise_ohm": rs * wish.percent / 100,
            "limits": {"usable": LEAST_USABLE, "bias": MOST_BIAS, "slower": MOST_SLOWER},
            "figures": _figures(options),
        }
    rows = (option.exported() for option in options)
    download = tables.export(request, f"{module.name} windows", _HEADINGS, rows)
    return download or render(request, "planner/page.html", context)


def _trials(module: Module, period: Period) -> Trials | None:
    """Try each window on whole, usable sweeps, spread over the latest days that have any."""
    if not (period.recipe and (datasheet := period.recipe.datasheet)):
        return None
    whole = module.fits.filter(recipe=period.recipe, usable=True, partial=False)
    dated = whole.filter(time__gte=period.start) if period.start else whole.filter(time__isnull=False)
    columns = ("sweep_id", "time")
    rows = list(dated.order_by("-time").values_list(*columns)[:_MOST_CANDIDATES])
    rows = rows or list(whole.filter(time=None).order_by("sweep_id").values_list(*columns)[:_MOST_CANDIDATES])
    day_of = {sweep: timezone.localdate(time).toordinal() if time else 0 for sweep, time in rows}
    latest = set(sorted(set(day_of.values()))[-_MOST_DAYS:])
    ids = [sweep for sweep, day in day_of.items() if day in latest]
    if len(ids) < FEWEST_SWEEPS:
        return None
    sweeps = loading.load(module, ids[:: (len(ids) - 1) // _MOST_SWEEPS + 1])
    settings = period.recipe.settings
    if settings.method not in WINDOW_METHODS:
        settings = replace(settings, method=WINDOW_METHODS[0])
    return Trials(
        [sweep.curve for sweep in sweeps],
        [day_of[sweep.id] for sweep in sweeps],
        datasheet,
        settings,
        period.recipe.calibration,
        period.assessment.baseline,
        period.assessment.own_prior or Prior(),
    )


def _reference(module: Module, period: Period, trials: Trials) -> float:
    """The Rs that percentages refer to: the baseline's, as for thresholds."""
    baseline = period.assessment.baseline
    return baseline.rs if baseline else trials.rs - module.cable_share(module.series, module.parallel)


def _option(trial: Trial, rs: float, wish: _Wish) -> _Option:
    if trial.scatter is None or trial.day_error is None:
        return _Option(trial, rs, None)
    usable = max(1, round(wish.daily * trial.usable / 100))
    plan = sweeps_to_detect(rs * wish.percent / 100, trial.scatter, trial.day_error, usable)
    return _Option(trial, rs, plan and SweepPlan(plan.days, wish.daily))


def _advised(options: list[_Option]) -> _Option | None:
    """The one that gives up least power, of those that are nearly as good as the whole sweep."""
    if (whole := options[0].plan) is None:
        return None
    good = [
        option
        for option in options
        if option.plan
        and option.plan.days <= MOST_SLOWER * whole.days
        and option.trial.usable >= LEAST_USABLE
        and abs(option.bias or 0) <= MOST_BIAS
    ]
    return min(good, key=lambda option: option.trial.given_up or 0, default=None)


def _figures(options: list[_Option]) -> dict[str, charts.Figure]:
    known = [option for option in options if option.scatter is not None]
    names = [option.trial.window.replace(":", "<br>") for option in known]
    errors = charts.dots(
        "Bias, with the scatter of one sweep",
        names,
        [option.bias for option in known],
        charts.MAIN,
        size=9,
        error_y={"array": charts.rounded(option.scatter for option in known), "color": charts.MAIN},
        hovertemplate="%{y:+.1f} ± %{error_y.array:.1f} %<extra></extra>",
    )
    given_up = {
        "type": "bar",
        "x": names,
        "y": charts.rounded(option.trial.given_up for option in known),
        "marker": {"color": charts.SOFT},
        "hovertemplate": "%{y:.1f} %<extra></extra>",
    }
    return {
        "errors": charts.figure(
            [errors], "Window", "Error in Rs (%)", showlegend=False, yaxis={"zeroline": True}
        ),
        "power": charts.figure([given_up], "Window", "Power given up (%)", showlegend=False),
    }
