"""What a module shows to its siblings."""

import math

import numpy as np

from fitting.records import Datasheet
from fitting.verdicts.baseline import Model
from fitting.verdicts.history import NOMINAL_TEMPERATURE, History, Places
from fitting.verdicts.priors import DEFAULT_PRIOR
from fitting.verdicts.records import Prior, Rules, Snapshot
from fitting.verdicts.shape import shape_of

MOST_MOMENTS = 24


def take_snapshot(
    history: History,
    datasheet: Datasheet | None,
    rules: Rules,
    model: Model | None = None,
    recent: Places | None = None,
    prior: Prior = DEFAULT_PRIOR,
) -> Snapshot:
    """The latest single sweeps and, given a model, the fits of the days `recent`."""
    newest = int(history.every_day[-1])
    moments = sorted(history.moments(newest - rules.recent_days + 1, newest).tolist())[-MOST_MOMENTS:]
    columns = [
        tuple(None if math.isnan(value) else round(value, 4) or value for value in column)
        for column in zip(*moments, strict=True)
    ]
    rated = datasheet.isc if datasheet else None
    if model is None or recent is None:
        return Snapshot(None, None, None, None, None, None, rated, *columns)  # type: ignore[arg-type]
    # Siblings share the prior's coefficients: their own would each add an error over the same distance.
    offsets = np.array((history.temperature[recent] - NOMINAL_TEMPERATURE, history.dimness[recent] - 1))
    slopes = model.scale * np.array((prior.per_kelvin, prior.per_dimness))
    rs = float((history.rs[recent] - slopes @ offsets).mean())
    error = math.sqrt((model.day_variance + model.noise[recent].mean()) / len(recent))
    shape = shape_of(history, recent)
    return Snapshot(rs, error, shape.leak, shape.leak_error, shape.knee, shape.load, rated, *columns)  # type: ignore[arg-type]
