"""The verdict in plain words, for pages, mail and reports."""

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.findings.catalogue import KINDS
from fitting.verdicts.records import (
    POWER_FAULT,
    RS_FAULT,
    SWEEPS,
    Assessment,
    Attention,
    Doubt,
    Fault,
    Rank,
    Result,
    State,
)
from fitting.verdicts.wording.causes import NO_CURRENT, worded
from fitting.verdicts.wording.caveats import SWEEP_BESIDE
from fitting.verdicts.wording.doubts import DOUBTS, reason_for_doubt
from fitting.verdicts.wording.power import loss_in_words

# A rise is more often a bad connector than age, and the attention beside the title says how bad it is.
RS_TITLE = KINDS["series_resistance"].title
CHECK_OF_REPAIR = f"Sweep it again, to see whether the repair worked. {SWEEP_BESIDE}"
_URGENCY = {
    State.WATCH: "Inspect it at the next visit.",
    State.AGEING: "Plan an inspection.",
    State.SEVERE: "Inspect it as soon as you can: a bad joint can overheat.",
}
_OPENINGS = {
    State.OK: "OK",
    State.WATCH: "Watch",
    State.AGEING: "Warning",
    State.SEVERE: "Severe",
}


def _ohms(value: float) -> str:
    return f"{round(value, 3) + 0.0:+.3f}".replace("-", "−")


def change_in_words(delta: float, low: float, high: float, baseline_rs: float) -> str:
    """ΔRs and its interval, to follow "series resistance is"."""
    percent = f" ({100 * abs(delta) / baseline_rs:.0f} %)" if baseline_rs > 0 else ""
    side = "below" if delta < 0 else "above"
    return f"{abs(delta):.3f} Ω{percent} {side} its baseline (95 % interval {_ohms(low)} to {_ohms(high)} Ω)"


def is_undecided(assessment: Assessment) -> bool:
    """Tell whether ΔRs is past the first threshold although its interval is not."""
    limits, delta = assessment.thresholds_ohm, assessment.delta_rs
    return assessment.state is State.OK and limits is not None and delta is not None and delta > limits[0]


def _opening(assessment: Assessment, low: float) -> str:
    if is_undecided(assessment):
        return "Not yet certain"
    if assessment.state is State.OK and round(low, 3) > 0:
        return "Risen, but under the threshold"
    return _OPENINGS[assessment.state]


def _place_in_words(rank: Rank) -> str:
    if rank.place in (1, rank.of):
        return "the highest" if rank.place == 1 else "the lowest"
    side = "below" if rank.percent < 0 else "above"
    return f"{abs(rank.percent):.0f} % {side} the median" if abs(rank.percent) >= 1 else "at the median"


def check_for_resistance(state: State, is_string: bool) -> str:
    kind = KINDS["series_resistance"]
    return f"{_URGENCY[state]} {kind.string_check if is_string else kind.next_check}"


def _lost_power(assessment: Assessment) -> str:
    power = assessment.power
    return (
        loss_in_words(power) if power and any(fault.key == POWER_FAULT for fault in assessment.faults) else ""
    )


def headline(assessment: Assessment) -> str:
    """The verdict in one sentence, with its interval."""
    if assessment.faults and (worst := assessment.faults[0]).source != SWEEPS:
        return f"{worst.title}. {worst.evidence}"
    flagged = assessment.state not in (State.LEARNING, State.OK)
    signs = [
        KINDS[f.name].sign for f in assessment.findings if not (flagged and f.name == "series_resistance")
    ]
    shown = " and ".join(filter(None, (", ".join(signs[:-1]), *signs[-1:])))
    baseline, rank = assessment.baseline, assessment.rank
    delta, low, high = assessment.delta_rs, assessment.delta_rs_low, assessment.delta_rs_high
    if baseline is None and assessment.snapshot is None:
        opening = "No baseline yet"
        body = "there is no sweep to judge"
    elif baseline is None:
        opening = "No baseline yet"
        body = (
            "none of its sweeps is usable for finding Rs"
            if assessment.rs is None
            else "its sweeps have no date"
        )
    elif delta is None or low is None or high is None:
        opening = "Learning the baseline"
        body = (
            f"series resistance is {baseline.rs:.3f} Ω "
            f"(95 % interval {baseline.rs_low:.3f} to {baseline.rs_high:.3f} Ω)"
        )
        if rank:
            body += f", {_place_in_words(rank)} of {rank.of} similar modules"
    else:
        opening = _opening(assessment, low)
        body = f"series resistance is {change_in_words(delta, low, high, baseline.rs)}"
    if assessment.stale and assessment.last_day:
        body = f"as of {day_in_words(assessment.last_day)}, {body}"
    troubles = " and ".join(filter(None, (_lost_power(assessment), shown and f"shows {shown}")))
    if (
        assessment.power
        and assessment.doubt
        and assessment.result is not Result.FAIL
        and not is_undecided(assessment)
    ):
        opening = "Not judged" if assessment.attention is Attention.UNKNOWN else "Not yet certain"
        return f"{opening}: {reason_for_doubt(assessment)}"
    if not troubles:
        return f"{opening}: {body}."
    if flagged:
        return f"{opening}: {body}, and the module {troubles}."
    about_rs = is_undecided(assessment) or any(
        each.name == "series_resistance" for each in assessment.findings
    )
    opening = "Severe" if assessment.attention is Attention.SEVERE else "Needs a look"
    return f"{opening}: the module {troubles}" + (f"; {body}." if about_rs else ".")


def age_of_evidence(assessment: Assessment) -> str:
    """Say so if a fault's figures are not from the latest sweep."""
    power = assessment.power
    if any(fault.awaits_measurement for fault in assessment.faults):
        return "These figures are from before the repair. No usable measurement has come since."
    if not (power and assessment.faults):
        return ""
    if power.stale:
        return f"These figures are from {day_in_words(power.day)}. Later sweeps do not show its power."
    checked = {"low_current": power.current_checked, "low_voltage": power.voltage_checked}
    unchecked = " and the ".join(
        KINDS[fault.key].sign
        for fault in assessment.faults
        if fault.source == SWEEPS and not checked.get(fault.key, True)
    )
    return unchecked and (
        f"An earlier sweep showed the {unchecked}. The latest had no sensor or neighbour to compare with."
    )


def _order_of_checks(fault: Fault) -> tuple[bool, ...]:
    """Put an open circuit first, then hazards. Then lost power, whose advice is for its largest cause."""
    return fault.title != NO_CURRENT, fault.key != RS_FAULT, not fault.hazard, fault.key != POWER_FAULT


def next_step(assessment: Assessment) -> str:
    """Return what the operator should do."""
    if assessment.doubt is Doubt.WRONG_TYPE:
        return KINDS["wrong_type"].next_check
    if assessment.faults:
        fault = min((worded(each, assessment.power) for each in assessment.faults), key=_order_of_checks)
        if all(each.awaits_measurement for each in assessment.faults):
            return CHECK_OF_REPAIR
        return fault.advice.partition(" Likely causes:")[0]
    if assessment.baseline is None and assessment.rs is not None:
        return "Give its sweeps a date, on their upload's page."
    if assessment.doubt:
        return DOUBTS[assessment.doubt].next_step
    if assessment.stale:
        return DOUBTS[Doubt.NOT_RATED].next_step
    if assessment.state is State.LEARNING and assessment.baseline:
        end = day_in_words(assessment.baseline.end)
        return f"Nothing to repair. Keep sweeping: sweeps after {end} will show whether Rs rises."
    return "Nothing to do."
