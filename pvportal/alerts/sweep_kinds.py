"""The kinds of alert that sweeps raise: one for each finding, one for Rs and one for lost power."""

from dataclasses import replace

from fitting.verdicts.findings.catalogue import KINDS, RESISTANCE_EXPLAINED, Kind
from fitting.verdicts.records import POWER_FAULT, RS_FAULT
from pvportal.alerts import figures
from pvportal.alerts.kinds import AlertKind
from pvportal.alerts.models import Alert
from pvportal.charts.curve import curves_of
from pvportal.charts.history import history_since
from pvportal.charts.layout import Drawing
from pvportal.charts.power import power_drawing
from pvportal.health.models import Period, Verdict
from pvportal.health.periods import of_one_type

# A history of fewer days shows less than the curve does.
_FEWEST_DAYS = 3


def curve_drawing(period: Period, key: str, title: str = "") -> Drawing | None:
    curves = curves_of(period, key)
    if curves is None:
        return None
    return Drawing(title or ("Its curve against a sound one" if curves.sound else "Its curve"), curves.chart)


def _periods(alert: Alert) -> list[Period]:
    """Return the module's periods that its verdict rests on: those of the type that was last swept."""
    own = list(Period.objects.filter(module=alert.module_id).select_related("module_type", "module__plant"))
    swept = next((period for period in reversed(own) if period.undated_day or period.days.exists()), None)
    return of_one_type(own, swept) if swept else own


def _curve(alert: Alert) -> Drawing | None:
    return next(filter(None, (curve_drawing(each, alert.key) for each in reversed(_periods(alert)))), None)


def _resistance_history(alert: Alert) -> Drawing | None:
    periods = [period for period in _periods(alert) if period.assessment_json]
    history = history_since(periods) if periods else None
    return Drawing("Series resistance over time", history.chart) if history else _curve(alert)


def _power_history(alert: Alert) -> Drawing | None:
    """A loss that only the siblings reveal, or that was always there, leaves the history flat."""
    verdict = Verdict.objects.filter(module=alert.module_id).select_related("plant").first()
    fell = verdict and -100 * (verdict.power_change or 0) >= verdict.plant.loss_watch / 2
    periods = _periods(alert) if fell else ()
    return (power_drawing(periods, _FEWEST_DAYS) if periods else None) or _curve(alert)


def _power_figures(verdict: Verdict) -> list[tuple[str, str]]:
    plant, last = verdict.module.plant, verdict.last_sweep
    return [
        *figures.of_power(verdict.assessment, verdict.module, plant),
        ("Usable sweeps", f"{verdict.accepted:,} of {verdict.sweeps:,}"),
        *([("Last sweep", figures.day(last.astimezone(plant.zone)))] if last else []),
    ]


def _of_finding(kind: Kind) -> AlertKind:
    return AlertKind(
        meaning=kind.meaning,
        chart=_curve,
        figures=figures.of_verdict_row if kind.from_fit else _power_figures,
        gone=f"The sweeps since no longer show {kind.sign}.",
    )


_FINDINGS = {name: _of_finding(kind) for name, kind in KINDS.items()}
SWEEP_KINDS = _FINDINGS | {
    RS_FAULT: AlertKind(
        meaning=f"{RESISTANCE_EXPLAINED} The baseline is Rs in the module's first sweeps.",
        chart=_resistance_history,
        gone="Rs is back within its limit.",
        also_named="series_resistance",
    ),
    POWER_FAULT: AlertKind(chart=_power_history, figures=_power_figures, gone="The power is no longer low."),
    "series_resistance": replace(_FINDINGS["series_resistance"], also_named=RS_FAULT),
    "low_current": replace(_FINDINGS["low_current"], chart=_power_history),
}
