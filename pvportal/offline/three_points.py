"""`fit --method three-point`: learn from each module's whole sweeps, and judge its readings."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

import fitting
from fitting import Curve, Datasheet, FitResult, FitSettings, Refusal, Status
from fitting.threepoint import words
from fitting.threepoint.healthy import CannotTrain, healthy_at
from fitting.threepoint.model import Model, estimate_changes, train
from fitting.threepoint.physics import PARAMETERS
from fitting.threepoint.readings import Readings, is_reading
from fitting.threepoint.verdict import FEWEST_READINGS, Finding, finding_from_reading, finding_from_readings
from pvportal.readers import RawSweep

Judged = tuple[FitResult, dict[str, Any]]

# On every line, so that all lines have the same fields.
_EXTRA_FIELDS = ("cause", "baseline_rs", "delta_rs", "changes", "network_changes")


def judge(
    sweeps: Sequence[RawSweep],
    curves: Sequence[Curve],
    datasheet: Datasheet | None,
    settings: FitSettings,
    warn: Callable[[str], None],
) -> list[Judged]:
    """Return (result, extra JSON fields) for each sweep or reading, in the order given."""
    whole: dict[str | None, list[int]] = defaultdict(list)
    readings: dict[str | None, list[int]] = defaultdict(list)
    for index, (sweep, curve) in enumerate(zip(sweeps, curves, strict=True)):
        kind = readings if is_reading(curve.voltage, curve.irradiance, curve.temperature) else whole
        kind[sweep.module].append(index)
    if sweeps and not readings:
        warn("There is no reading of three points to judge.")

    judged: dict[int, Judged] = {}
    for indexes in whole.values():
        results = fitting.fit_curves([curves[n] for n in indexes], datasheet, settings)
        judged |= {n: (result, {}) for n, result in zip(indexes, results, strict=True)}
    for module, indexes in readings.items():
        label = f"{module!r}: " if module else ""
        training = whole.get(module, [])
        if not training and len(whole) == 1:
            (only,) = whole.values()
            if _unnamed(sweeps[indexes[0]]) or (len(readings) == 1 and _unnamed(sweeps[only[0]])):
                training = only
                warn(f"{label}Taken to be the one module whose whole sweeps are given.")
        if whole and not training:
            warn(f"{label}No whole sweep has this module's name.")
        try:
            model = train([curves[n] for n in training], datasheet, settings.min_irradiance)
        except CannotTrain as missing:
            warn(f"{label}Not trained. {missing}")
            judged |= dict.fromkeys(indexes, _refused(f"Not trained. {missing}"))
            continue
        values, refusals = estimate_changes(model, Readings.of([curves[n] for n in indexes]))
        overall = finding_from_readings(model, values)
        for index, row, refusal in zip(indexes, values, refusals, strict=True):
            if refusal:
                judged[index] = _refused(refusal.value)
            else:
                judged[index] = _accepted(model, finding_from_reading(model, row, overall), curves[index])
        for line in _report(model, overall):
            warn(label + line)
    return [(result, dict.fromkeys(_EXTRA_FIELDS) | own) for _, (result, own) in sorted(judged.items())]


def _unnamed(sweep: RawSweep) -> bool:
    """Return whether the module's name was only made from the file's path, such as “readings”."""
    return all(word in sweep.file for word in re.findall(r"[^\W_]+", sweep.module or ""))


def _refused(reason: str) -> Judged:
    return FitResult(Status.BAD_INPUT, Refusal.NO_RESULT, reason, 3), {}


def _accepted(model: Model, finding: Finding, curve: Curve) -> Judged:
    """Apply the reading's changes to the healthy parameters. An undetermined change counts as zero."""
    changes = {name: change and change.value for name, change in finding.changes.items()}
    healthy = healthy_at(model.first, np.array([curve.irradiance]), np.array([curve.temperature]))
    photocurrent, voc, a, rs, shunt = np.ravel(healthy).tolist()
    light, volts, rise, leak = (changes[name] or 0.0 for name in PARAMETERS)
    delta, conductance = rise * model.scale.rs, max(shunt + leak * model.scale.shunt, 0.0)
    result = FitResult(
        Status.OK,
        None,
        "",
        3,
        pmp=float(np.max(curve.voltage * curve.current)),
        irradiance=curve.irradiance,
        temperature=curve.temperature,
        photocurrent=photocurrent * (1 + light),
        saturation_current=float((photocurrent - shunt * voc) * np.exp(-voc * (1 + volts) / a)),
        a=a,
        rs=rs + delta,
        shunt_conductance=conductance,
    )
    own = (finding.causes[0] if finding.causes else None, rs, delta, changes, finding.networks)
    return result, dict(zip(_EXTRA_FIELDS, own, strict=True))


def _report(model: Model, finding: Finding | None) -> Iterator[str]:
    light, heat = model.irradiance, model.temperature
    yield (
        f"Trained on {model.sweeps} sweeps, {light[0]:.0f} to {light[-1]:.0f} W/m² and {heat[0]:.0f} to "
        f"{heat[-1]:.0f} °C. Baseline Rs {model.scale.rs:.4f} Ω. Rs is from the {model.method}."
    )
    if not finding:
        yield f"A cause needs {FEWEST_READINGS} usable readings."
        return
    yield f"Over {finding.readings} readings: {words.summary(finding)}"
    for name, change in finding.changes.items():
        beside = f"networks {words.percent(finding.networks[name])} %"
        if change:
            value, low, high = map(words.percent, (change.value, change.low, change.high))
            direct = words.percent(finding.direct_rs) if name == "rs" else value
            yield (
                f"  {words.NAMES[name]} {value} % ({low} to {high}), costing {finding.watts[name]:z.1f} W; "
                f"direct fit {direct} %, {beside}."
            )
        else:
            yield f"  {words.NAMES[name]} is hidden by the cause; {beside}."
