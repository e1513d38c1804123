"""A string's power and resistance day by day, and the card of its page that shows them."""

from datetime import date
from typing import Any

import numpy as np
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpRequest, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from fitting.verdicts.power_records import UNKNOWN_CAUSE
from pvportal.charts.change import lasting_range
from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure, Trace
from pvportal.dashboard.module.history_marks import Marks, now_marker
from pvportal.health import codec
from pvportal.operating import courses, days
from pvportal.operating.models import Operation
from pvportal.operating.packing import Values
from pvportal.operating.pages.filtering import removed
from pvportal.operating.terms import is_counted
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant
from pvportal.web.filters import FilterForm

_UNITS = {"irradiance": "W/m²", "current": "A"}
# In per cent. The power chart has this much room round the levels that last.
_DAILY_SCATTER = 10
_REFERENCES = {
    "siblings": "similar inputs at the same moments",
    "sensors": "the sensors",
    "alone": "its own past, because there are no similar inputs or sensors",
}


def day_field(label: str) -> forms.DateField:
    return forms.DateField(
        label=label,
        widget=forms.DateInput({"type": "date"}),
        input_formats=["%Y-%m-%d"],
        error_messages={"invalid": "Write a date as year-month-day."},
        validators=[MinValueValidator(date(1971, 1, 1)), MaxValueValidator(date(2200, 1, 1))],
    )


class Period(FilterForm):
    start = day_field("From")
    end = day_field("Until")

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            self.add_error("end", "It lies before the first day.")


class DayFilter(Period):
    """The first three have the names of the sweeps' filter, so that one choice serves the whole page."""

    light = forms.FloatField(label="Minimum irradiance (W/m²)", min_value=0, max_value=2000)
    amps = forms.FloatField(label="Minimum current (A)", min_value=0)


def _per_module(module: Module) -> float | None:
    """Return the factor from an input's ohms to one module's, if the count in series is known."""
    return module.parallel / module.series if is_counted(module) else None


def card(module: Module) -> dict[str, Any] | None:
    from fitting.verdicts.operating import causes_of

    own = Operation.objects.filter(module=module).first()
    if own is None:
        return None
    seen, factor, price = own.observation, _per_module(module), module.plant.price
    span = days.number_of(own.first_day), days.number_of(own.last_day)
    return {
        "unexplained": round(100 * causes_of(seen).get(UNKNOWN_CAUSE, 0), 1),
        "operation": own,
        "seen": seen,
        "reference": _REFERENCES.get(seen.reference or ""),
        "delta_rs": seen.delta_rs and seen.delta_rs.times(factor or 1),
        "per_module": factor is not None,
        "kwh": own.energy / 1000,
        "kwh_lost": seen.energy_lost / 1000,
        "money_lost": price and price * seen.energy_lost / 1000,
        "has_sensor": bool((courses.load([module.id], *span, ["irradiance"]) > 0).any()),
        "removed": removed([module.id], *span),
    }


def operation_or_404(plant: Plant, module_id: int) -> Operation:
    module = get_object_or_404(plant.modules, id=module_id)
    return get_object_or_404(
        Operation.objects.select_related("module", "group").defer("group__past"), module=module
    )


@plant_view()
def feed(request: HttpRequest, plant: Plant, module_id: int) -> JsonResponse:
    own = operation_or_404(plant, module_id)
    return JsonResponse(_figures(own, DayFilter(request.GET)))


def _figures(own: Operation, choice: DayFilter) -> dict[str, Figure]:
    first, last = days.number_of(own.first_day), days.number_of(own.last_day)
    values = dict(zip(courses.NAMES, courses.load([own.module_id], first, last)[:, 0], strict=True))
    day = np.arange(first, last + 1).astype("M8[D]")
    start, end = choice.chosen("start") or own.first_day, choice.chosen("end") or own.last_day
    kept = (day >= np.datetime64(start)) & (day <= np.datetime64(end))
    least = {"irradiance": choice.chosen("light"), "current": choice.chosen("amps")}
    notes = {name: list(choice.problems) for name in ("power", "rs")}
    if least["irradiance"] and not (values["irradiance"] > 0).any():
        least["irradiance"] = None
        for each in notes.values():
            each.append("These readings have no irradiance, so that filter is not applied.")
    if least := {name: value for name, value in least.items() if value}:
        values |= _in_chosen_light(own, day, values, least)
        words = " and ".join(f"{value:g} {_UNITS[name]}" for name, value in least.items())
        notes["power"].append(f"Each point is made of that day's hours at about {words} or more.")
        notes["rs"].append("The minimum does not apply here: Rs is found by comparing dim hours with bright.")
    link = {"rows": [reverse("operating-day", args=[own.module.plant_id, own.module_id]) + "?day="]}

    def dots(name: str, title: str, scale: float, unit: str, colour: str, **more: Any) -> Trace:
        shown = kept & np.isfinite(values[name])
        points = day[shown].astype(str).tolist(), charts.rounded((scale * values[name][shown]).tolist(), 3)
        hover = f"%{{x|%-d %b %Y}}: %{{y:+}} {unit}<extra></extra>"
        return charts.dots(title, *points, colour, size=4, hovertemplate=hover, meta=link, **more)

    power = [
        dots("power", "Power", 100, "%", charts.MAIN),
        dots("voltage", "Voltage", 100, "%", "var(--series-0)", visible="legendonly"),
        dots("current", "Current", 100, "%", "var(--series-1)", visible="legendonly"),
    ]
    edge, axes = _without_outages(power[0])
    factor = _per_module(own.module)
    rs = dots("delta_rs", "Smoothed over a month", factor or 1, "Ω", charts.MAIN)
    traces, layout = _against_limits(own, rs, factor or 1, start, end) if rs["x"] else ([], {})
    none_pass, too_new = "No day passes the filter.", "There is no baseline yet."
    title = "ΔRs per module (Ω)" if factor else "ΔRs of the whole input (Ω)"
    empty = too_new if kept.all() and not least else none_pass
    figures = {
        "power": charts.figure(power + edge, "", "Change (%)", empty=empty, **axes),
        "rs": charts.figure(traces, "", title, empty=too_new if kept.all() else none_pass, **layout),
    }
    return {name: figure | {"note": " ".join(notes[name])} for name, figure in figures.items()}


def _as_judged(own: Operation, name: str, kind: Any) -> Any:
    """Return the input's own entry in what its group was judged with."""
    assert own.group
    entry = own.group.wanted[name][own.group.members.index(own.module_id)]
    return codec.adapter(kind).validate_python(entry)


def _in_chosen_light(
    own: Operation, day: Values, values: dict[str, Values], least: dict[str, float]
) -> dict[str, Values]:
    """Make the daily changes again, of the bands of light whose means reach `least`."""
    from fitting.operating import Input, chosen_light
    from pvportal.operating import months

    moved = {name: np.full(len(day), np.nan) for name in ("voltage", "current")}
    if own.group and (stored := months.load(own.group.members)).day.size:
        index = own.group.members.index(own.module_id)
        chosen = np.all([stored.summary[name][index] >= value for name, value in least.items()], axis=0)
        shifts = chosen_light.shifts(stored, index, _as_judged(own, "inputs", Input), own.observation, chosen)
        _, here, there = np.intersect1d(day, stored.day, return_indices=True)
        for name, shift in shifts.items():
            moved[name][here] = (1 + values[name][here]) * np.exp(shift[there]) - 1
    moved["power"] = (1 + moved["voltage"]) * (1 + moved["current"]) - 1
    # A day without current is the fault itself, whatever the light.
    return {name: np.where(values[name] == -1, -1, each) for name, each in moved.items()}


def _against_limits(
    own: Operation, rs: Trace, factor: float, start: date, end: date
) -> tuple[list[Trace], dict[str, Any]]:
    """Add the verdict and its limits to the daily ΔRs. Return the traces, and the layout that shows them."""
    from fitting.verdicts.operating import Terms, rs_limits

    seen, marks, traces = own.observation, Marks(), [rs]
    heights = [0.0, *lasting_range(rs["y"])]
    if seen.delta_rs and seen.measured and start <= seen.measured <= end:
        now = seen.delta_rs.times(factor)
        traces.append(now_marker(str(seen.measured), "%{y:+.3f} Ω", now.value, now.low, now.high, "Now"))
        heights += [now.low, now.high]
    limits = [factor * each for each in rs_limits(seen, _as_judged(own, "terms", Terms))] if own.group else []
    marks.thresholds((rs["x"][0], rs["x"][-1]), limits, max(heights))
    heights += [line["y0"] for line in marks.layout["shapes"]]
    room = (max(heights) - min(heights)) / 5
    edge, axis = _cut_to(rs, "Ω", min(heights) - room, max(heights) + room)
    return traces + edge, marks.layout | axis


def _cut_to(days: Trace, unit: str, low: float, high: float) -> tuple[list[Trace], dict[str, Any]]:
    """Return the marks on the chart's edge for the days outside a range, and the axis with that range."""
    axis = {"yaxis": {"zeroline": True, "range": [low, high]}}
    if not (outside := [(x, y) for x, y in zip(days["x"], days["y"], strict=True) if not low <= y <= high]):
        return [], axis
    edge = [x for x, _ in outside], [0.98 if y > high else 0.02 for _, y in outside]
    about = {"text": [f"{y:+} {unit}" for _, y in outside], "meta": days["meta"], "yaxis": "y2"}
    about["hovertemplate"] = "%{x|%-d %b %Y}: %{text}<extra></extra>"
    return [charts.dots("Outside the chart", *edge, charts.WARNING, "x-thin-open", **about)], axis


def _without_outages(power: Trace) -> tuple[list[Trace], dict[str, Any]]:
    """Keep a few days at -100 % from flattening a loss of some per cent that lasts."""
    least, most = lasting_range([0.0, *(-change for change in power["y"])])
    edge, axis = _cut_to(power, "%", -max(most, 0) - _DAILY_SCATTER, max(-least, 0) + _DAILY_SCATTER)
    return edge, Marks().layout | axis
