"""Holds each input's recent power against its siblings' and its nameplate. Neither needs a baseline."""

from collections.abc import Sequence

import numpy as np

from fitting.operating import causes
from fitting.operating.arrays import mean, median, only
from fitting.operating.normalising import PER_KELVIN, sunlit
from fitting.operating.records import Array, Estimate, Input
from fitting.robust import MAD_TO_STD

RECENT_DAYS = 14
# Standard deviations that more days do not reduce: an inverter's meters, and a sensor's gain.
_METERS, _SENSOR = 0.01, 0.025


def against_siblings(
    summary: Array, size: Array, load: Array, inputs: Sequence[Input]
) -> list[Estimate | None]:
    """Compare by nameplate where all have one, and otherwise with the inputs of about the same size."""
    ratio = only(summary["voltage_to_siblings"] + summary["current_to_siblings"], np.isfinite(load))
    daily = mean(ratio, summary["count"] * load)[..., 0]
    rated = np.log([each.nameplate or np.nan for each in inputs])
    others = ~np.eye(len(inputs), dtype=bool)
    if np.isfinite(rated[np.isfinite(size["first"])]).all():
        daily -= rated[:, None]
    else:
        for name, alike in (("voltage", 0.15), ("current", 0.35)):
            others &= np.abs(np.log(size[name][:, None] / size[name])) < alike
    recent = _recent(daily)
    daily = daily[:, recent.any(0)]
    peers = np.concatenate([median(daily[like], axis=0) for like in others])
    return _estimates(only(peers - daily, recent[:, recent.any(0)]), _METERS)


def against_nameplate(summary: Array, load: Array, inputs: Sequence[Input]) -> list[Estimate | None]:
    rated = np.array([each.nameplate or np.nan for each in inputs])[:, None, None]
    per_kelvin = np.array([each.power_per_kelvin or PER_KELVIN for each in inputs])[:, None, None]
    due = rated * summary["irradiance"] / 1000 * (1 + per_kelvin * (summary["temperature"] - 25))
    loss = only(np.log(due / (summary["voltage"] * summary["current"])), sunlit(summary))
    daily = mean(loss, summary["count"] * load)[..., 0]
    return _estimates(only(daily, _recent(daily)), _SENSOR)


def _recent(daily: Array) -> Array:
    known = np.isfinite(daily)
    return known & (np.cumsum(known[:, ::-1], axis=1)[:, ::-1] <= RECENT_DAYS)


def _estimates(daily: Array, floor: float) -> list[Estimate | None]:
    centre = median(daily)
    scatter = MAD_TO_STD * median(np.abs(daily - centre))[:, 0]
    deviation = np.hypot(scatter / np.sqrt(np.isfinite(daily).sum(1)), floor)
    return [
        causes.as_share(causes.around(value, doubt)) if np.isfinite(value) else None
        for value, doubt in zip(centre[:, 0], deviation, strict=True)
    ]
