"""A module's daily figures as a table: what the lines of its charts are drawn from."""

from collections.abc import Iterator
from datetime import date

from pvportal.dashboard.module.history import History, HistoryFilter
from pvportal.plants.models import Module

HEADINGS = (
    *("Day", "Rs at the baseline's conditions (Ω)", "Rs as fitted (Ω)", "Baseline Rs (Ω)", "ΔRs (Ω)"),
    *("ΔRs (%)", "Performance (%)", "Power at STC (W)", "Left out of the Rs verdict"),
)
_NO_RS = (None,) * 6


def rows(module: Module, filters: HistoryFilter) -> Iterator[tuple[object, ...]]:
    """A day on which work was done has a row for before it and one for after."""
    history, panels = History(module, filters), module.series * module.parallel
    resistances: dict[date, list[tuple[float | str | None, ...]]] = {}
    for period in history.periods:
        base = period.assessment.baseline.rs if period.assessment.baseline else None
        for level in history.levels[period.id]:
            rise = None if base is None or level.left_out else level.adjusted - base
            share = 100 * rise / base if rise is not None and base and base > 0 else None
            adjusted = None if level.left_out else level.adjusted
            row = (adjusted, level.fitted, base, rise, share, level.left_out or None)
            resistances.setdefault(level.day, []).append(row)
    powers = {
        each.day: (100 * each.performance, each.watts * panels if module.module_type else None)
        for each in history.power_days
    }
    for day in sorted({*resistances, *powers}):
        *earlier, last = resistances.get(day, [_NO_RS])
        yield from ((day, *each, None, None, why) for *each, why in earlier)
        yield (day, *last[:-1], *powers.get(day, (None, None)), last[-1])
