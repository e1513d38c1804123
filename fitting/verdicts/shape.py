"""A shunt and a rounder knee, found in the fits of the sweeps that count."""

import math
from dataclasses import dataclass

import numpy as np

from fitting.verdicts.advice import finding
from fitting.verdicts.history import History, Places
from fitting.verdicts.records import Finding

# The smallest changes that are reported, as shares of the current at maximum power.
SHUNT_LEAK = 0.03
KNEE_SAG = 0.008
# The smallest rise of a/Voc that is reported. Only a fit with a free ideality can show one.
IDEALITY_RISE = 0.2


@dataclass(frozen=True, slots=True)
class Shape:
    """Medians over some days. `leak` and `knee` are shares of the current at maximum power."""

    load: float
    leak: float
    leak_error: float
    knee: float | None
    roundness: float


def shape_of(history: History, places: Places) -> Shape:
    voc = history.voc[places]
    # Vmp/Imp, near enough, of the same module in full sun.
    loads = 0.86 * voc / (history.photocurrent[places] * history.dimness[places])
    columns = (
        loads,
        loads * history.shunt[places],
        loads * history.shunt_error[places] / np.sqrt(history.sweeps[places]),
        history.knee[places],
        # a/Voc rises about 0.65 % a kelvin by heat alone.
        history.a[places] / voc * np.exp(-0.0065 * (history.temperature[places] - 45)),
    )
    load, leak, error, knee, roundness = np.sort(columns, axis=1)[:, (len(places) - 1) // 2].tolist()
    return Shape(load, leak, error / math.sqrt(len(places)), None if math.isnan(knee) else knee, roundness)


def leak_evidence(leak: float, usual: float, load: float, whose: str) -> str:
    return (
        f"The shunt resistance is {load / leak:.3g} Ω: {100 * leak:.1f} % of the current leaks at "
        f"maximum power, against {100 * max(usual, 0):.1f} % {whose}."
    )


def knee_evidence(sag: float, whose: str) -> str:
    return f"The maximum power point lies {100 * sag:.1f} % further below the fitted curve than {whose}."


def shape_findings(before: Shape, now: Shape, free_ideality: bool) -> list[Finding]:
    found = []
    error = math.hypot(before.leak_error, now.leak_error)
    if now.leak - max(before.leak, 0) > max(SHUNT_LEAK, 4 * error, before.leak):
        found.append(finding("shunt", leak_evidence(now.leak, before.leak, now.load, "at the baseline")))
    if now.knee is not None and before.knee is not None and now.knee - before.knee > KNEE_SAG:
        found.append(finding("round_knee", knee_evidence(now.knee - before.knee, "at the baseline")))
    rise = now.roundness / before.roundness - 1
    if free_ideality and rise > IDEALITY_RISE:
        found.append(
            finding("round_knee", f"The diode's ideality is {100 * rise:.0f} % above the baseline's.")
        )
    return found
