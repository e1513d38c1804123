"""The verdict in plain words, for pages, mail and reports."""

from fitting.verdicts.attention import by_power
from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.findings.catalogue import FINDING_OF_CAUSE, KINDS
from fitting.verdicts.records import Assessment, Attention, Rank, State
from fitting.verdicts.wording.power import loss_in_words

_NEARLY_ALL = 0.98
_LEAST_CAUSE = 0.01
_OPENINGS = {
    State.OK: "No sign of ageing",
    State.WATCH: "Worth watching",
    State.AGEING: "Ageing",
    State.SEVERE: "Severe ageing",
}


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


def _place_in_words(rank: Rank) -> str:
    if rank.place in (1, rank.of):
        return "the highest" if rank.place == 1 else "the lowest"
    side = "below" if rank.percent < 0 else "above"
    return f"{abs(rank.percent):.0f} % {side} the median" if abs(rank.percent) >= 1 else "at the median"


def _lost_power(assessment: Assessment) -> str:
    power = assessment.power
    return loss_in_words(power) if power and by_power(assessment) is not Attention.NONE else ""


def headline(assessment: Assessment) -> str:
    """The verdict in one sentence, with its interval."""
    flagged = assessment.state not in (State.LEARNING, State.OK)
    signs = [
        KINDS[f.name].sign for f in assessment.findings if not (flagged and f.name == "series_resistance")
    ]
    shown = " and ".join(filter(None, (", ".join(signs[:-1]), *signs[-1:])))
    baseline, rank = assessment.baseline, assessment.rank
    delta, low, high = assessment.delta_rs, assessment.delta_rs_low, assessment.delta_rs_high
    if baseline is None and assessment.snapshot is None:
        opening = "No baseline yet"
        body = "there is no sweep to judge. After a repair or a change of tracer, only later sweeps are used"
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
    if not troubles and not flagged and assessment.power and assessment.attention is Attention.UNKNOWN:
        return "Not judged: its latest current is low, from either weak sun or a fault."
    if not troubles:
        return f"{opening}: {body}."
    if flagged:
        return f"{opening}: {body}, and the module {troubles}."
    about_rs = _undecided(assessment) or any(each.name == "series_resistance" for each in assessment.findings)
    opening = "Severe" if assessment.attention is Attention.SEVERE else "Needs a look"
    return f"{opening}: the module {troubles}" + (f"; {body}." if about_rs else ".")


def check_for_lost_power(assessment: Assessment) -> str:
    """The check for the largest cause. A loss of fill factor with no known cause yields to a finding."""
    shares = assessment.power.causes if assessment.power else {}
    if shares.get("current", 0.0) > _NEARLY_ALL:
        return "Check its fuses, its connectors and the tracer's leads: the circuit is open or shorted."
    # Without a datasheet, a loss against the siblings is not split, and the shares explain nothing.
    large = sorted((name for name in shares if shares[name] >= _LEAST_CAUSE), key=lambda name: -shares[name])
    causes = [FINDING_OF_CAUSE.get(name, name) for name in large]
    findings = [each.name for each in assessment.findings]
    found = [name for name in causes if name in findings]
    first = found if causes[:1] == ["round_knee"] else []
    return KINDS[[*first, *causes, *findings, "low_current"][0]].next_check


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
    if "wrong_type" in checks:
        return checks["wrong_type"]
    if _lost_power(assessment):
        return check_for_lost_power(assessment)
    if checks:
        return next(iter(checks.values()))
    if assessment.baseline is None and assessment.rs is not None:
        return "Give its sweeps a date, on their upload's page."
    if assessment.baseline is None or assessment.stale or assessment.attention is Attention.UNKNOWN:
        return "Sweep the module in steady, bright sun, with no shade on it."
    if assessment.state is State.LEARNING:
        end = day_in_words(assessment.baseline.end)
        return f"Keep sweeping: the first usable sweep after {end} brings a verdict."
    if _undecided(assessment):
        return "Sweep again on a few sunny days, to narrow the interval."
    return "Nothing to do."
