"""One day of a string's readings, beside those of its siblings."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render

from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure
from pvportal.operating import days
from pvportal.operating.models import Block
from pvportal.operating.pages.filtering import removed
from pvportal.operating.pages.history import day_field, operation_or_404
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant
from pvportal.web import tables
from pvportal.web.filters import FilterForm

if TYPE_CHECKING:
    from fitting.operating import Readings

_HEADINGS = ("Name", "Time", "Voltage (V)", "Current (A)", "Irradiance (W/m²)")
_MOST_POINTS = 1500


class DayChoice(FilterForm):
    day = day_field("Day")


def _figures(readings: "Readings", modules: Sequence[Module]) -> dict[str, Figure]:
    """Chart a day's readings. The first module is the page's own, and the rest are its siblings."""
    lit = np.flatnonzero((readings.current > 0).any(0))
    start, stop = (max(lit[0] - 2, 0), lit[-1] + 3) if len(lit) else (0, len(readings.time))
    hours = slice(start, stop, (stop - start) // _MOST_POINTS + 1)
    time = readings.time[hours].astype(str)

    def figure(values: np.ndarray, title: str, names: Sequence[Any]) -> Figure:
        traces = []
        for n, (name, own) in enumerate(zip(names, values[:, hours], strict=True)):
            known = np.isfinite(own)
            style: dict[str, Any] = {"width": 1, "legendgroup": "siblings", "showlegend": n == 1} if n else {}
            points = time[known].tolist(), charts.rounded(own[known].tolist(), 4)
            trace = charts.line(
                "Similar inputs" if n else name, *points, charts.FAINT if n else charts.MAIN, **style
            )
            traces.append(
                trace
                | {"meta": charts.plain(name), "hovertemplate": "%{meta}<br>%{x|%H:%M}: %{y}<extra></extra>"}
            )
        return charts.figure(traces[::-1], "", title, xaxis={"tickformat": "%H:%M"})

    working = np.where(readings.current > 0, readings.voltage, np.nan)
    # An open string still has a voltage, which tells a break from a lost connection.
    working[0] = np.where((readings.current > 0).any(0) | (not len(lit)), readings.voltage[0], np.nan)
    found = {
        "current": figure(readings.current, "Current (A)", modules),
        "voltage": figure(working, "Voltage (V)", modules),
    }
    if readings.irradiance is not None:
        found["light"] = figure(readings.irradiance[None], "Irradiance (W/m²)", ["Sensor"])
    return found


def _export_rows(readings: "Readings", modules: Sequence[Module]) -> Iterator[list[Any]]:
    light = np.full(len(readings.time), np.nan) if readings.irradiance is None else readings.irradiance
    for module, volts, amps in zip(modules, readings.voltage, readings.current, strict=True):
        known = np.isfinite(amps)
        columns = (
            readings.time[known].astype(str).tolist(),
            *(charts.rounded(each[known].tolist()) for each in (volts, amps, light)),
        )
        yield from ([module.name, *row] for row in zip(*columns, strict=True))


def _neighbours(module: Module, number: int) -> dict[str, date | None]:
    """Return the nearest days with readings."""
    plant, times = (
        module.plant,
        Block.objects.filter(module=module).order_by("time").values_list("time", flat=True),
    )
    found = {
        "earlier": times.filter(time__lt=days.midnight(plant, number)).last(),
        "later": times.filter(time__gte=days.midnight(plant, number + 1)).first(),
    }
    return {name: time and time.astimezone(plant.zone).date() for name, time in found.items()}


@plant_view()
def page(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    from pvportal.operating import loading

    own = operation_or_404(plant, module_id)
    choice, module = DayChoice(request.GET), own.module
    number = days.number_of(day := choice.chosen("day") or own.last_day)
    siblings = plant.modules.filter(id__in=own.group.members if own.group else ()).exclude(id=module.id)
    modules = [module, *siblings.order_by("sort_key")]
    context = {"module": module, "day": day, "filters": choice, **_neighbours(module, number)}
    if loaded := loading.load(plant, [each.id for each in modules], number, number):
        readings, counts = loaded
        if download := tables.export(request, f"{module} {day}", _HEADINGS, _export_rows(readings, modules)):
            return download
        context |= {
            "figures": _figures(readings, modules),
            "readings": int(counts[0].sum()),
            "siblings": len(modules) - 1,
            "removed": removed([module.id], number, number),
        }
    return render(request, "operating/day.html", context)
