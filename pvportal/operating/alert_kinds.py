"""The words, figures and charts of the alerts that operating data raise for a string."""

from dataclasses import replace
from functools import partial

import numpy as np

from fitting.verdicts.findings.catalogue import KINDS, RESISTANCE_EXPLAINED
from fitting.verdicts.records import POWER_FAULT, RS_FAULT
from pvportal.alerts import figures
from pvportal.alerts.kinds import AlertKind
from pvportal.alerts.models import Alert
from pvportal.charts.change import change_drawing
from pvportal.charts.layout import Drawing
from pvportal.health.models import Verdict
from pvportal.operating import courses, days
from pvportal.operating.models import Operation

# Enough to show the fault's start against two years of seasons.
_MOST_DAYS = 730


def _course(name: str, title: str, y_title: str, scale: float, alert: Alert) -> Drawing | None:
    own = Operation.objects.filter(module=alert.module_id).only("first_day", "last_day").first()
    if own is None:
        return None
    last = days.number_of(own.last_day)
    first = max(days.number_of(own.first_day), last - _MOST_DAYS)
    values = courses.load([own.module_id], first, last, [name])[0, 0]
    known = np.flatnonzero(np.isfinite(values)).tolist()
    changes = [(days.date_of(first + day), scale * float(values[day])) for day in known]
    return change_drawing(f"{title}, by operating data", y_title, changes, smoothed=name == "delta_rs")


def _figures(verdict: Verdict) -> list[tuple[str, str]]:
    own, plant = Operation.objects.filter(module=verdict.module_id).first(), verdict.module.plant
    numbers = figures.of_verdict_row(verdict)
    if own is None:
        return numbers
    if (kwh := own.observation.energy_lost / 1000) >= 1:
        worth = "" if plant.price is None else f", {kwh * plant.price:,.2f} {plant.currency}"
        numbers.append(("Energy lost so far", f"about {kwh:,.0f} kWh{worth}"))
    return [*numbers, ("Last day of readings", figures.day(own.last_day))]


_POWER = AlertKind(
    chart=partial(_course, "power", "Power over time", "Daily change (%)", 100),
    figures=_figures,
    check="Upload the inverter's readings of the sunny days since. Or sweep the module in bright sun.",
    gone="The power is no longer low.",
    confirmed_by=(POWER_FAULT,),
)
ALERT_KINDS = {
    POWER_FAULT: _POWER,
    RS_FAULT: replace(
        _POWER,
        meaning=RESISTANCE_EXPLAINED,
        chart=partial(_course, "delta_rs", "Resistance over time", "ΔRs of the whole input (Ω)", 1),
        gone="Rs is back within its limit.",
        confirmed_by=(RS_FAULT, "series_resistance"),
    ),
    **{
        f"low_{name}": replace(
            _POWER,
            meaning=KINDS[f"low_{name}"].meaning,
            chart=partial(_course, name, f"{name.title()} over time", "Daily change (%)", 100),
            gone=f"The {name} is no longer low.",
            confirmed_by=(f"low_{name}",),
        )
        for name in ("current", "voltage")
    },
}
