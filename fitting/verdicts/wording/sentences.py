"""The verdict in plain words, for pages, mail and reports."""

from datetime import date

from fitting.verdicts.records import Assessment, State

_OPENINGS = {
    State.OK: "No sign of ageing",
    State.WATCH: "Worth watching",
    State.AGEING: "Ageing",
    State.SEVERE: "Severe ageing",
}
_SIGNS = {
    "steps": "steps in the curve",
    "low_current": "low current",
    "low_voltage": "low voltage",
    "round_knee": "a rounder knee",
    "series_resistance": "a higher series resistance than its siblings",
    "shunt": "leakage through a shunt",
    "unusable_sweeps": "distorted or unusable sweeps",
}


def day_in_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def _ohms(value: float) -> str:
    return f"{round(value, 3) + 0.0:+.3f}".replace("-", "−")


def change_in_words(delta: float, low: float, high: float, baseline_rs: float) -> str:
    """ΔRs and its interval, to follow "series resistance is"."""
    percent = f" ({100 * abs(delta) / baseline_rs:.0f} %)" if baseline_rs > 0 else ""
    side = "below" if delta < 0 else "above"
    return f"{abs(delta):.3f} Ω{percent} {side} its baseline (95 % interval {_ohms(low)} to {_ohms(high)} Ω)"


def _undecided(assessment: Assessment) -> bool:
    """Whether ΔRs is past the first threshold although its interval is not."""
    limits, delta = assessment.thresholds_ohm, assessment.delta_rs
    return assessment.state is State.OK and limits is not None and delta is not None and delta > limits[0]


def _opening(assessment: Assessment, low: float) -> str:
    if _undecided(assessment):
        return "Not yet certain"
    if assessment.state is State.OK and round(low, 3) > 0:
        return "Risen, but under the threshold"
    return _OPENINGS[assessment.state]


def headline(assessment: Assessment) -> str:
    """The verdict in one sentence, with its interval."""
    flagged = assessment.state not in (State.LEARNING, State.OK)
    signs = [_SIGNS[f.name] for f in assessment.findings if not (flagged and f.name == "series_resistance")]
    shown = " and ".join(filter(None, (", ".join(signs[:-1]), *signs[-1:])))
    baseline, rank = assessment.baseline, assessment.rank
    delta, low, high = assessment.delta_rs, assessment.delta_rs_low, assessment.delta_rs_high
    if baseline is None:
        opening, body = "No verdict yet", "there is no baseline until a sweep counts towards it"
    elif delta is None or low is None or high is None:
        opening = "Learning the baseline"
        body = (
            f"series resistance is {baseline.rs:.3f} Ω "
            f"(95 % interval {baseline.rs_low:.3f} to {baseline.rs_high:.3f} Ω)"
        )
        if rank:
            body += f", number {rank.place} from the highest among {rank.of} siblings"
    else:
        opening = _opening(assessment, low)
        body = f"series resistance is {change_in_words(delta, low, high, baseline.rs)}"
    if assessment.stale and assessment.last_day:
        body = f"as of {day_in_words(assessment.last_day)}, {body}"
    if not shown:
        return f"{opening}: {body}."
    if flagged:
        return f"{opening}: {body}, and the module also shows {shown}."
    return f"Needs a look: the module shows {shown}; {body}."


def next_step(assessment: Assessment) -> str:
    """What the operator should do."""
    checks = {found.name: found.next_check for found in assessment.findings}
    resistance = checks.get("series_resistance", "")
    if assessment.state is State.SEVERE:
        return f"Inspect it as soon as you can: a bad joint can overheat. {resistance}".strip()
    if assessment.state is State.AGEING:
        return f"Plan an inspection. {resistance}".strip()
    if assessment.state is State.WATCH:
        checks["series_resistance"] = f"Keep sweeping, and look at it on the next visit. {resistance}".strip()
    if checks:
        return next(iter(checks.values()))
    if assessment.baseline is None or assessment.stale:
        return "Sweep the module in steady, bright sun, with no shade on it."
    if assessment.state is State.LEARNING:
        end = day_in_words(assessment.baseline.end)
        return f"Keep sweeping: the first sweep that counts after {end} brings a verdict."
    if _undecided(assessment):
        return "Sweep again on a few sunny days, to narrow the interval."
    return "Nothing to do."
