"""A module's power, steps and shade in plain words."""

from collections.abc import Sequence
from itertools import groupby

from fitting.records import Basis
from fitting.verdicts.findings.catalogue import KINDS
from fitting.verdicts.power_records import UNKNOWN_CAUSE, Estimate, Power, Shade, Steps
from fitting.verdicts.records import Finding
from fitting.verdicts.wording.causes import OPEN_CIRCUIT_CHECK, costs_by_finding, is_dead

_WIDEST_RATE = 0.08
_NEAR_VOC = 0.95
BASES = {
    Basis.SENSORS: "by the irradiance sensor",
    Basis.SIBLINGS: "by similar modules at the same time",
    Basis.CURVE: "by the shape of the curve alone",
}
CAUSES = {
    "current": "Low current",
    "voltage": "Low voltage",
    "steps": "Steps in the curve",
    "series_resistance": "Series resistance",
    "shunt": "Shunt",
    "shape": "Other loss of fill factor",
    UNKNOWN_CAUSE: "Cause not known",
}


def percent(share: float) -> str:
    return f"{100 * share:z.{1 if abs(share) < 0.0995 else 0}f}".replace("-", "−")


def interval_in_words(loss: Estimate) -> str:
    low = max(loss.low or 0.0, 0.0)
    if loss.high is None:
        return f"at least {percent(low)} %" if low else "it may be more"
    return f"95 % interval {percent(low)} to {percent(max(loss.high, 0.0))} %"


def loss_in_words(power: Power, interval: bool = True) -> str:
    """Return the one loss, to follow "the module". Another reference is named only if it decides."""
    loss, behind, change = power.loss or Estimate(0.0, None, None), power.behind_siblings, power.change
    whose = "its nameplate" if power.has_nameplate else "similar modules" if loss == behind else "it should"
    if is_dead(power):
        return "gives almost no power"
    said = f"gives {_less_or_more(loss.value)} than {whose}" + f" ({interval_in_words(loss)})" * interval
    if not (interval and power.has_nameplate) or loss.value - power.allowed > power.excess(proven=False) / 2:
        return said
    if power.against == "siblings" and behind:
        return f"{said}, and {percent(behind.value)} % less than similar modules"
    return f"{said}, and {percent(-change.value)} % less than at its baseline" if change else said


def check_for_lost_power(power: Power, findings: Sequence[Finding]) -> str:
    """Return the check for the largest cause. An unexplained loss of fill factor yields to a finding."""
    if is_dead(power):
        return OPEN_CIRCUIT_CHECK
    names = [each.name for each in findings]
    costs = costs_by_finding(power, names)
    causes = sorted(filter(KINDS.__contains__, costs), key=lambda name: -costs[name])
    first = [name for name in causes if name in names] if causes[:1] == ["round_knee"] else []
    return KINDS[[*first, *causes, *names, "low_current"][0]].next_check


def steps_in_words(steps: Steps) -> str:
    number = "one step," if steps.number == 1 else f"{steps.number} steps, the lowest"
    # A slight kink has no drop to measure, so this says only where it lies.
    place = f"at {100 * (1 - steps.depth):.0f} % of Isc" if steps.depth < _NEAR_VOC else "near Voc"
    substrings = "one substring is" if steps.substrings == 1 else f"{steps.substrings} substrings are"
    cost = f", and that costs about {percent(steps.loss)} % of the power" if steps.loss >= 0.0005 else ""
    return f"The curve has {number} {place}. About {substrings} weaker than the rest{cost}."


def shade_in_words(shade: Shade) -> str:
    runs = [[hour for _, hour in run] for _, run in groupby(enumerate(shade.hours), lambda at: at[1] - at[0])]
    hours = " and ".join(f"from {run[0]:02d}:00 to {run[-1] + 1:02d}:00" for run in runs)
    return (
        f"The module is in shade {hours}, which then costs about {percent(shade.loss)} % of its power. "
        f"That was seen on {shade.days} recent days. It is not a fault of the module, so those hours are "
        "left out."
    )


def rate_in_words(power: Power) -> str:
    # A sudden loss also tilts the line, but leaves its slope too uncertain to be called a rate.
    if not (rate := power.per_year) or (rate.high or 0) - (rate.low or 0) > _WIDEST_RATE:
        return ""
    value, low, high = (
        f"{100 * (end or 0):+z.1f}".replace("-", "−") for end in (rate.value, rate.low, rate.high)
    )
    return f"The power changes by {value} % a year (95 % interval {low} to {high} %)."


def warranty_in_words(power: Power) -> str:
    if power.warranted is None or power.loss is None:
        return ""
    allows = f"The warranty allows a loss of {percent(power.warranted)} % at this age"
    if power.warranty_met is None and power.loss.high is None:
        return f"{allows}. The curve shows no greater loss, but only a sweep with sensors can prove that."
    return {
        True: f"{allows}, and the module is within that.",
        False: f"{allows}, and the module has lost more, even allowing for the uncertainty.",
        None: f"{allows}. The measurement is not exact enough to say whether the module has lost more.",
    }[power.warranty_met]


def _less_or_more(loss: float) -> str:
    """With one decimal, as in every table, so that the one loss reads the same wherever it stands."""
    return f"{100 * abs(loss):.1f} % {'less' if loss > 0 else 'more'} power"


def power_in_words(power: Power, shade: Shade | None) -> list[str]:
    """All that is known of a module's power, a sentence or two for each thing."""
    sentences = []
    if loss := power.loss:
        reference = "its nameplate" if power.has_nameplate else "it should"
        amount = f"{_less_or_more(loss.value)} than {reference}"
        doubt = f" ({interval_in_words(loss)})" if loss.value > 0 else ""
        sentences.append(f"Measured {BASES[power.basis]}, the module gives {amount}{doubt}.")
        if power.has_nameplate and power.allowed >= 0.005 and loss.value > 0:
            sentences[-1] += f" Its tolerance and age allow {percent(power.allowed)} %."
    if change := power.change:
        way = f"{'risen' if change.value > 0 else 'fallen'} by {percent(abs(change.value))} %"
        sentences.append(
            f"Since its baseline the power has {way if round(change.value, 3) else 'not changed'}."
        )
        if change.low is None:
            sentences[-1] += " That leaves out any change in its current, which could not be checked."
    if (behind := power.behind_siblings) and abs(behind.value) >= 0.01:
        sentences.append(f"It gives {_less_or_more(behind.value)} than similar modules.")
    steps = steps_in_words(power.steps) if power.steps else ""
    return [
        *sentences,
        *filter(
            None,
            (rate_in_words(power), warranty_in_words(power), steps, shade_in_words(shade) if shade else ""),
        ),
    ]
