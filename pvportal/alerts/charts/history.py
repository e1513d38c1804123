"""A module's daily Rs against its baseline and thresholds."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from fitting.verdicts import Baseline
from pvportal.alerts.charts.layout import Chart, date_axis, number_axis
from pvportal.health.models import Day, Verdict

_LEVELS = ("watch", "ageing", "severe")


@dataclass(frozen=True)
class History:
    baseline: Baseline
    thresholds: tuple[float, ...]
    # The present period's days, with Rs at the baseline's light and heat.
    days: list[tuple[date, float]] = field(default_factory=list)

    def chart(self, width: float, height: float, font: float) -> Chart:
        baseline, days = self.baseline, self.days
        values = [rs for _, rs in days]
        levels = [("baseline", "muted", baseline.rs)]
        # Up to the first threshold that lies ahead: a distant one would flatten the history.
        for name, rise in zip(_LEVELS, self.thresholds, strict=False):
            levels.append((name, name, baseline.rs + rise))
            if baseline.rs + rise > max(values):
                break
        heights = [*values, baseline.rs_low, baseline.rs_high, *(level for _, _, level in levels)]
        title = "Daily Rs (Ω), at equal light and heat" if baseline.conditions_known else "Daily Rs (Ω)"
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
        size = font * (0.42 if len(days) < 150 else 0.28)
        chart.draw("dots", [(day.toordinal(), rs) for day, rs in days], "accent", size)
        return chart


def histories(module_ids: Collection[int | None]) -> dict[int | None, History]:
    """Of those modules that have a baseline."""
    found = {
        verdict.module_id: History(baseline, verdict.assessment.thresholds_ohm or ())
        for verdict in Verdict.objects.select_related("detail").filter(module__in=module_ids)
        if (baseline := verdict.assessment.baseline)
    }
    days = Day.objects.filter(period__module__in=found, period__end__isnull=True).order_by("day")
    columns = ("period__module", "day", "rs", "irradiance", "temperature")
    for module, day, rs, light, heat in days.values_list(*columns):
        if rs is not None:
            baseline = found[module].baseline
            level = rs if heat is None else baseline.to_reference(rs, light or baseline.irradiance, heat)
            found[module].days.append((day, level))
    return {module: history for module, history in found.items() if history.days}
