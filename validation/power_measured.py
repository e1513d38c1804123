"""Performance and attention on measured modules: cracked ones, and sound ones of seven kinds."""

import csv
import json
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.stats import spearmanr

from fitting import Curve, Datasheet, current_at, datasheet_model, fit_curves
from fitting.single_diode.technology import technology_of
from fitting.verdicts import Assessment, Attention, Rules, State, assess, compare_siblings
from validation.datasets import curves, data_path, datasheet, without_sensors
from validation.markdown import table
from validation.verdicts_world import DAY, NEW_YEAR, calibrations, observe, summarise

ORDER = 55


@dataclass(frozen=True)
class Replay:
    """A module's first stage and a later one, as two visits. The truths are corrected to 25 °C."""

    name: str
    change: float
    loss: float
    verdict: Assessment


def cracked(sensors: bool = True, together: bool = False) -> list[Replay]:
    """With `together`, all are siblings that were swept a minute apart."""
    sheet = datasheet("cracked/datasheet.json")
    with data_path("cracked/stages.csv").open(encoding="utf-8") as file:
        stages = list(csv.DictReader(file))
    firsts: dict[str, tuple[Curve, float]] = {}
    pairs = []
    for stage, curve in zip(stages, curves("cracked/sweeps.csv"), strict=True):
        warmth = float(stage["temperature_c"]) - 25
        power = float(stage["pmp_w"]) / (1 + (sheet.gamma_pmp or 0) / sheet.pmp * warmth) / 0.95
        curve = curve if sensors else without_sensors(curve)
        if (first := firsts.setdefault(stage["module"], (curve, power)))[0] is not curve:
            start = NEW_YEAR + DAY / 2 + 60 * len(pairs)
            sweeps = [(start, first[0]), (start + 365 * DAY, curve)]
            pairs.append(
                (f"{stage['module']}-{stage['sweep']}", power / first[1] - 1, 1 - power / sheet.pmp, sweeps)
            )
    calibrated = calibrations([sweeps[:1] for *_, sweeps in pairs], sheet)
    verdicts = [
        assess(summarise(observe(sweeps, sheet, calibration), sheet), sheet, Rules())
        for (*_, sweeps), calibration in zip(pairs, calibrated, strict=True)
    ]
    verdicts = compare_siblings(verdicts) if together else verdicts
    return [Replay(*pair[:3], verdict) for pair, verdict in zip(pairs, verdicts, strict=True)]


def score_cracked(replays: list[Replay]) -> dict[str, float]:
    powers = [(replay, replay.verdict.power) for replay in replays]
    known = [
        (replay, power.change, power.loss)
        for replay, power in powers
        if power and power.change and power.loss
    ]
    order = sorted(known, key=lambda row: (row[0].verdict.attention.rank, row[2].value))
    attention = [(-replay.change, replay.verdict.attention.rank) for replay in replays]
    return {
        "rated": len(known) / len(replays),
        "close": float(np.mean([abs(change.value - replay.change) <= 0.025 for replay, change, _ in known])),
        "missed": sum(loss > 0.1 and rank < Attention.WATCH.rank for loss, rank in attention),
        "overrated": sum(loss < 0.025 and rank >= Attention.WARNING.rank for loss, rank in attention),
        "order": float(spearmanr(range(len(order)), [-replay.change for replay, *_ in order])[0]),
        "overstated": max((loss.low or 0) - replay.loss for replay, _, loss in known),
    }


@cache
def matrices() -> dict[Datasheet, list[Curve]]:
    """For each module, curves drawn through its measured key points, with the measured conditions."""
    sheets = {
        each["name"]: Datasheet(**each)
        for each in json.loads(data_path("matrices/datasheets.json").read_text())
    }
    drawn: dict[Datasheet, list[Curve]] = {sheet: [] for sheet in sheets.values()}
    with data_path("matrices/key_points.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            sheet, irradiance = sheets[row["module"]], float(row["irradiance_w_m2"])
            if irradiance >= 400:
                points = replace(sheet, **{name: float(row[name]) for name in ("isc", "voc", "imp", "vmp")})
                points = replace(points, gamma_pmp=None, technology=technology_of(sheet).title)
                voltage = np.linspace(0, points.voc, 120)
                current = current_at(datasheet_model(points), voltage)
                drawn[sheet].append(Curve(voltage, current, 1, 1, irradiance, float(row["temperature_c"])))
    return drawn


def performance_range(sheet: Datasheet, lowest: float = 600, sensors: bool = True) -> tuple[float, float]:
    chosen = [curve for curve in matrices()[sheet] if (curve.irradiance or 0) >= lowest]
    results = fit_curves(chosen if sensors else [without_sensors(curve) for curve in chosen], sheet)
    values = [np.nan if result.performance is None else result.performance for result in results]
    return float(np.min(values)), float(np.max(values))


def across_seasons(sheet: Datasheet) -> list[Assessment]:
    """Each of the hot sweeps as a July visit, against each of the cool ones in January; and the reverse."""
    bright = [curve for curve in matrices()[sheet] if (curve.irradiance or 0) >= 800]
    hot, cool = ([c for c in bright if ((c.temperature or 0) > 40) == is_hot] for is_hot in (True, False))
    visits = [pair for summer in hot for winter in cool for pair in ((summer, winter), (winter, summer))]
    timed = [[(NEW_YEAR, first), (NEW_YEAR + 180 * DAY, second)] for first, second in visits]
    return [
        assess(summarise(observe(sweeps, sheet, calibrations([sweeps[:1]], sheet)[0]), sheet), sheet, Rules())
        for sweeps in timed
    ]


def section() -> str:
    scores = [score_cracked(cracked(*case)) for case in ((True, False), (True, True), (False, False))]
    rows = [
        [name, *(format(score[key], form) for score in scores)]
        for name, key, form in (
            ("Stages with a figure for their power", "rated", ".0%"),
            ("`power_change` within 2.5 points of the truth", "close", ".0%"),
            ("Losses over 10 % with no attention", "missed", "d"),
            ("Losses under 2.5 % at `warning` or worse", "overrated", "d"),
            ("Rank correlation of the ranking with the loss", "order", ".3f"),
            ("Most by which `power_loss_low` exceeds the truth", "overstated", "+.1%"),
        )
    ]
    kinds = []
    for sheet in matrices():
        seasons = across_seasons(sheet)
        ranges = (performance_range(sheet, *case) for case in ((600, True), (400, True), (600, False)))
        flagged = sum(verdict.state not in (State.LEARNING, State.OK) for verdict in seasons)
        attended = sum(verdict.attention.rank >= Attention.WATCH.rank for verdict in seasons)
        kinds.append(
            [
                sheet.name,
                technology_of(sheet).title,
                *(f"{low:.3f} to {high:.3f}" for low, high in ranges),
                f"{flagged}, {attended} of {len(seasons)}",
            ]
        )
    headings = [
        "From 600 W/m²",
        "From 400 W/m²",
        "From 600 W/m², no sensors",
        "Seasons: Rs flagged, attention",
    ]
    return f"""## Power of measured modules

Five 72-cell modules were flashed again and again while a load cracked their cells, taking up to 41 % of the
power (University of Central Florida, ucf-photovoltaics/darts_fair_workflows). Each of the 100 later stages is
judged as a second visit, a year after the module's first stage. The truth is the flasher's power, corrected
to 25 °C. Without sensors only the curve's shape shows, so the figure is a lower bound.

{table(["", "With sensors", "… as siblings in one plant", "Without sensors"], rows)}

Seven sound modules were measured from 15 to 65 °C (NREL, Sandia and CFV Solar: the mPERT set). The set has
key points only, so single-diode curves are drawn through them. Performance should be 1. The technology is not
given, but estimated. The last column judges each hot sweep against each cool one, as visits in July and
January. The technologies' typical values were chosen with these modules in view.

{table(["Module", "Taken to be", *headings], kinds)}
"""
