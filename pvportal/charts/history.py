"""A module's daily Rs against its baseline and thresholds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

from fitting.verdicts import Assessment, Baseline
from fitting.verdicts.resistance.daily import RsDay
from pvportal.charts.layout import Chart, date_axis, number_axis
from pvportal.health.models import Period, Verdict
from pvportal.health.rs_days import RsDays, periods_of
from pvportal.plants.models import MaintenanceEvent

# The label and the colour of each threshold.
_LEVELS = (("watch", "watch"), ("warning", "ageing"), ("severe", "severe"))


@dataclass(frozen=True)
class RsHistory:
    baseline: Baseline
    now: Assessment
    days: list[RsDay]
    repairs: Sequence[date] = ()

    def chart(self, width: float, height: float, font: float) -> Chart:
        baseline, days = self.baseline, self.days
        counted = [(each.day.toordinal(), each.adjusted) for each in days if not each.left_out]
        values = [rs for _, rs in counted] or [baseline.rs]
        levels = [("baseline", "muted", baseline.rs)]
        # Up to the first threshold that lies ahead: a distant one would flatten the history.
        for (name, colour), rise in zip(_LEVELS, self.now.thresholds_ohm or (), strict=False):
            levels.append((name, colour, baseline.rs + rise))
            if baseline.rs + rise > max(values):
                break
        heights = [*values, baseline.rs_low, baseline.rs_high, *(level for _, _, level in levels)]
        ends = (self.now.delta_rs_low, self.now.delta_rs_high)
        bar = [(day, baseline.rs + end) for day, _ in counted[-1:] for end in ends if end is not None]
        heights += [height for _, height in bar]
        # A day that does not count may stretch the axis, but not flatten the rest.
        heights += [min(each.adjusted, 2 * max(heights)) for each in days if each.left_out]
        title = "Daily Rs (Ω), at equal conditions"
        x = date_axis(days[0].day, days[-1].day, max(2, int(width / font / 10)))
        reasons = ", ".join(dict.fromkeys(each.left_out for each in days if each.left_out))
        x = replace(x, title=f"Grey days are left out: {reasons}") if reasons else x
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
        left_out = [
            (each.day.toordinal(), min(each.adjusted, chart.y.high)) for each in days if each.left_out
        ]
        chart.draw("line", bar, "text", font / 8)
        chart.draw("dots", left_out, "edge", size)
        chart.draw("dots", counted, "accent", size)
        return chart


def histories(module_ids: Collection[int | None]) -> dict[int | None, RsHistory]:
    """Only modules that have a baseline get a history."""
    verdicts = Verdict.objects.select_related("detail").in_bulk(module_ids)
    periods = periods_of(list(verdicts))
    loaded, found = RsDays(periods), dict[int | None, RsHistory]()
    for period in periods:
        now = verdicts[period.module_id].assessment
        if (baseline := now.baseline) and baseline == period.assessment.baseline:
            days = [each for each in loaded.up_to(period) if each.day >= baseline.start]
            found[period.module_id] = RsHistory(baseline, now, days)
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
    days = [each for each in RsDays(periods, last).up_to(periods[-1], now) if each.day >= first]
    return RsHistory(now.baseline, now, days, repairs) if days else None
