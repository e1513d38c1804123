"""A module's daily Rs against its baseline and thresholds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date

from fitting.verdicts import Assessment, Baseline
from pvportal.charts.layout import Chart, date_axis, number_axis
from pvportal.health.models import Day, Period, Verdict
from pvportal.plants.models import MaintenanceEvent

_DAY = ("day", "rs", "irradiance", "temperature")
# The label and the colour of each threshold.
_LEVELS = (("watch", "watch"), ("warning", "ageing"), ("severe", "severe"))


@dataclass(frozen=True)
class RsHistory:
    baseline: Baseline
    thresholds: tuple[float, ...]
    # With Rs at the baseline's irradiance and temperature.
    days: list[tuple[date, float]] = field(default_factory=list)
    repairs: Sequence[date] = ()

    def add(self, day: date, rs: float | None, irradiance: float | None, temperature: float | None) -> None:
        if rs is not None and temperature is not None:
            rs = self.baseline.to_reference(rs, irradiance or self.baseline.irradiance, temperature)
        if rs is not None:
            self.days.append((day, rs))

    def chart(self, width: float, height: float, font: float) -> Chart:
        baseline, days = self.baseline, self.days
        values = [rs for _, rs in days]
        levels = [("baseline", "muted", baseline.rs)]
        # Up to the first threshold that lies ahead: a distant one would flatten the history.
        for (name, colour), rise in zip(_LEVELS, self.thresholds, strict=False):
            levels.append((name, colour, baseline.rs + rise))
            if baseline.rs + rise > max(values):
                break
        heights = [*values, baseline.rs_low, baseline.rs_high, *(level for _, _, level in levels)]
        title = "Daily Rs (Ω), at equal conditions" if baseline.conditions_known else "Daily Rs (Ω)"
        x = date_axis(days[0][0], days[-1][0], max(2, int(width / font / 10)))
        chart = Chart(width, height, x, number_axis(title, heights, 7), font, gutter=5.2)
        chart.shade((x.low, x.high), (baseline.rs_low, baseline.rs_high), "accent-soft")
        lowest = height
        for name, colour, level in levels:
            kind = "line" if name == "baseline" else "dashes"
            chart.draw(kind, [(x.low, level), (x.high, level)], colour, font / 12)
            # Names of lines that lie close together are stacked.
            lowest = min(chart.place(x.high, level)[1] + font / 3, lowest - 1.1 * font)
            chart.write((chart.right + font / 2, lowest), name, colour=colour)
        chart.mark_repairs(self.repairs)
        size = font * (0.42 if len(days) < 150 else 0.28)
        chart.draw("dots", [(day.toordinal(), rs) for day, rs in days], "accent", size)
        return chart


def histories(module_ids: Collection[int | None]) -> dict[int | None, RsHistory]:
    """Only modules that have a baseline get a history."""
    found = {
        verdict.module_id: RsHistory(baseline, verdict.assessment.thresholds_ohm or ())
        for verdict in Verdict.objects.select_related("detail").filter(module__in=module_ids)
        if (baseline := verdict.assessment.baseline)
    }
    days = Day.objects.filter(period__module__in=found).order_by("day")
    for module, *day in days.values_list("period__module", *_DAY):
        if day[0] >= found[module].baseline.start:
            found[module].add(*day)
    return {module: history for module, history in found.items() if history.days}


def repair_days(periods: Sequence[Period]) -> list[date]:
    """The maintenance events between the first of these periods and the last."""
    module = periods[0].module
    starts = [period.start for period in periods[1:] if period.start]
    events = module.events.filter(time__in=starts).exclude(kind=MaintenanceEvent.Kind.TRACER)
    return [event.time.astimezone(module.plant.zone).date() for event in events]


def history_since(
    periods: Sequence[Period], now: Assessment | None = None, first: date = date.min, last: date = date.max
) -> RsHistory | None:
    """One module's periods, against the baseline of an assessment: by default, that of the last of them."""
    now = now or periods[-1].assessment
    if now.baseline is None:
        return None
    repairs = [day for day in repair_days(periods) if first <= day <= last]
    history = RsHistory(now.baseline, now.thresholds_ohm or (), repairs=repairs)
    days = Day.objects.filter(period__in=periods, day__range=(first, last))
    for day in days.order_by("day").values_list(*_DAY):
        history.add(*day)
    return history if history.days else None
