"""Turns a string's sweep and outcome into its stored row."""

import math
from collections.abc import Sequence

from fitting.performance import rating, translation
from fitting.performance.nameplate import nameplate_of
from fitting.performance.sweeps import rate_sweeps
from fitting.records import Basis, Datasheet, FitResult
from fitting.verdicts.power.lost import power_lost
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import SWEEPS, Assessment, Result
from fitting.verdicts.visit import words
from pvportal.health.models import Period
from pvportal.visits.loading import Taken
from pvportal.visits.models import RESULTS, StringResult, Visit

# Beyond this, what is left of Isc or Voc says too little about the weather.
_MOST_MISSING = 0.9
# In W/m². An Isc that implies less is that of a broken string, rather than of the weather.
_LEAST_IMPLIED = 50.0


def result_of(
    visit: Visit,
    period: Period,
    swept: Sequence[tuple[Taken, FitResult]],
    assessment: Assessment,
    limit: float,
) -> StringResult:
    """`swept` are the string's sweeps at the visit, in order of time. `limit` is against the nameplate."""
    rated_here = assessment.power and assessment.power.day >= visit.first_day
    taken, fit = _decisive(swept, assessment.power if rated_here else None)
    result, sheet, panels = assessment.result, period.datasheet, taken.series * taken.parallel
    power = None if result is Result.REPEAT else assessment.power
    causes, lost = power.causes if power else {}, power and power_lost(assessment)
    # A loss that is carried over from an earlier sweep says nothing of this one's power at STC.
    fresh = power if rated_here and not _is_carried_over(assessment) else None
    judged = fresh if sheet else None
    performance = 1 - judged.loss.value if judged and judged.loss else None
    rated = sheet.nameplate * panels if sheet else None
    findings = [finding.name for finding in assessment.findings]
    said, fitted_here = words.in_words(assessment, fit, taken.series), not assessment.stale
    row = StringResult(
        visit_id=visit.id,
        **{name: getattr(taken, name) for name in ("module_id", "sweep_id", "time", "date_only")},
        sweeps=len(swept),
        series=taken.series,
        parallel=taken.parallel,
        type_name=str(period.module_type or ""),
        isc=fit.estimated_isc or fit.isc,
        voc=fit.estimated_voc or fit.voc,
        **{name: getattr(fit, name) for name in ("imp", "vmp", "pmp", "fill_factor")},
        performance=performance,
        basis=str(judged.basis) if judged else "",
        pmp_stc=performance * rated if rated and performance is not None else None,
        rated=rated,
        rated_voc=sheet.voc * taken.series if sheet else None,
        rated_isc=sheet.isc * taken.parallel if sheet else None,
        performance_limit=1 - judged.allowed - limit if judged else None,
        behind_siblings=fresh.behind_siblings.value if fresh and fresh.behind_siblings else None,
        loss=lost.share if lost else None,
        loss_watts=lost.watts * panels if lost else None,
        loss_is_partial=bool(lost and lost.at_least),
        loss_is_earlier=bool(lost and not fresh),
        current_loss=min(causes.get("current", 0.0), _MOST_MISSING),
        voltage_loss=min(causes.get("voltage", 0.0), _MOST_MISSING),
        group_shortfall=assessment.power.group_shortfall if assessment.power and rated_here else 0.0,
        # The fit takes lost voltage for heat, and then reads Rs too low.
        rs=assessment.snapshot.rs
        if assessment.snapshot and fitted_here and "low_voltage" not in findings
        else None,
        rank=RESULTS.index(result),
        findings=findings,
        cause=said.cause,
        reason=said.reason,
        next_step=said.next_step,
        unchecked=list(words.unchecked(assessment)),
    )
    _add_conditions(row, taken, fit, sheet)
    if sheet and judged:
        _translate(row, sheet, judged)
    return row


def _is_carried_over(assessment: Assessment) -> bool:
    """Tell whether a fault stands on earlier sweeps, since the latest could not check it."""
    if not (power := assessment.power):
        return False
    checked = {"low_current": power.current_checked, "low_voltage": power.voltage_checked}
    return any(
        power.stale
        or fault.awaits_measurement
        or (fault.source == SWEEPS and not checked.get(fault.key, True))
        for fault in assessment.faults
    )


def _translate(row: StringResult, sheet: Datasheet, power: Power) -> None:
    """With neither a sensor nor neighbours, the result would only repeat the datasheet, so there is none."""
    if row.irradiance is None or row.temperature is None:
        return
    factors = translation.factors_at(nameplate_of(sheet), row.irradiance, row.temperature)
    if row.isc and (row.irradiance_measured or power.current_checked):
        row.isc_stc = row.isc / factors.isc
    if row.voc and (row.temperature_measured or power.voltage_checked):
        row.voc_stc = row.voc / factors.voc
    if row.pmp and row.pmp_stc:
        row.adjustment = row.pmp_stc * factors.power / row.pmp - 1


def _decisive(swept: Sequence[tuple[Taken, FitResult]], power: Power | None) -> tuple[Taken, FitResult]:
    """Return the sweep that the figures rest on, or else the latest."""
    if not (power and power.sweep):
        return swept[-1]
    time, watts = power.sweep

    def distance(sweep: tuple[Taken, FitResult]) -> tuple[float, float]:
        taken, fit = sweep
        return abs(taken.time.timestamp() - time), abs((fit.pmp or 0) / taken.series / taken.parallel - watts)

    return min(swept, key=distance)


def _add_conditions(row: StringResult, taken: Taken, fit: FitResult, sheet: Datasheet | None) -> None:
    """The sensors' readings unless the curve contradicts them, or else what a sound Isc and Voc imply."""
    irradiance, temperature = taken.measured_irradiance, taken.measured_temperature
    row.irradiance_measured = (
        irradiance is not None
        and rating.DEAD_SENSOR < irradiance < rating.BRIGHTEST
        and fit.performance_basis is not Basis.CURVE
    )
    row.temperature_measured = temperature is not None and bool(rating.believable_temperature(temperature))
    implied = [math.nan, math.nan]
    if (
        sheet
        and row.isc
        and row.voc
        and row.pmp
        and not (row.irradiance_measured and row.temperature_measured)
    ):
        isc, voc = row.isc / (1 - row.current_loss), row.voc / (1 - row.voltage_loss)
        power, isc, voc = row.pmp / (row.series * row.parallel), isc / row.parallel, voc / row.series
        (rated,) = rate_sweeps(nameplate_of(sheet), power=power, isc=isc, voc=voc, series=row.series)
        lit = not rated["straight"] and rated["curve_irradiance"] > _LEAST_IMPLIED
        if lit and rating.COLDEST < rated["curve_temperature"] < rating.HOTTEST:
            implied = [float(rated["curve_irradiance"]), float(rated["curve_temperature"])]
    light, heat = (None if math.isnan(value) else value for value in implied)
    row.irradiance = irradiance if row.irradiance_measured else light
    row.temperature = temperature if row.temperature_measured else heat


def add_changes(visit: Visit, results: list[StringResult]) -> None:
    """Against each string's latest earlier sweep that was not one to repeat."""
    repeat = RESULTS.index(Result.REPEAT)
    earlier = StringResult.objects.filter(visit__plant=visit.plant, visit__first_day__lt=visit.first_day)
    columns = ("module_id", "performance", "behind_siblings", "basis", "rs")
    before = {row[0]: row[1:] for row in earlier.exclude(rank=repeat).order_by("time").values_list(*columns)}
    for row in results:
        if row.module_id not in before or row.rank == repeat:
            continue
        performance, behind, basis, rs = before[row.module_id]
        # A sensor sees losses that the curves do not, so only its like is compared with it.
        if (
            performance
            and row.performance is not None
            and (basis == Basis.SENSORS) == (row.basis == Basis.SENSORS)
        ):
            row.power_change = row.performance / performance - 1
        elif behind is not None and behind < 1 and row.behind_siblings is not None:
            row.power_change = (1 - row.behind_siblings) / (1 - behind) - 1
        if rs and rs > 0 and row.rs is not None:
            row.rs_change = row.rs / rs - 1
