"""The second network: from irradiance, temperature and three points to the change of each parameter."""

import numpy as np

from fitting.records import Array
from fitting.threepoint.healthy import Examples, healthy_at
from fitting.threepoint.network import SEED, Network, train_network
from fitting.threepoint.physics import PARAMETERS, Diodes, Scale, maximum_power, points_at
from fitting.threepoint.readings import LEAST_SPACING, SPACING, Readings, normalised_shape, shape_faults

_UNITS, _SAMPLES, _STEPS = 50, 2400, 150
# The largest change that is taught. A little of the other sign is too, so that healthy is no edge.
_WORST = np.array([-0.15, -0.12, 5.0, 0.25])


def features(readings: Readings, healthy: Diodes) -> Array:
    spacings, slope, bend = normalised_shape(readings)
    voltage, current = readings.voltage[:, 1:2] / healthy.voc, readings.current[:, 1:2] / healthy.photocurrent
    conditions = (np.log(readings.irradiance), readings.temperature)
    return np.column_stack([*conditions, voltage, current, spacings, np.log(slope), bend / slope])


def learn_changes(examples: Examples, first: Network, scale: Scale) -> Network:
    """From the healthy fits with one parameter changed at a time, as noisy as the sweeps were."""
    rng = np.random.default_rng(SEED)
    source = rng.integers(len(examples.rows), size=_SAMPLES)
    fits, which = Diodes.of(examples.rows[source]), np.arange(_SAMPLES) % len(PARAMETERS)
    size = rng.uniform(-0.3, 1, _SAMPLES)
    changes = np.eye(len(PARAMETERS))[which] * _WORST * (size * np.abs(size))[:, None]

    peak, vmp, imp = maximum_power(fits, changes, scale)
    # At the peak dI/dV is −I/V, which gives the step of the junction voltage for a step at the terminals.
    reach = vmp - imp * (fits.rs + changes[:, 2:3] * scale.rs)
    spacing = rng.uniform(1.2 * LEAST_SPACING, 1.7 * SPACING, (_SAMPLES, 1))
    steps = spacing * (-1, 0, 1) * rng.uniform(0.85, 1.15, (_SAMPLES, 3)) + rng.normal(
        0, 0.012, (_SAMPLES, 1)
    )
    voltage, current = points_at(fits, changes, scale, peak + reach * steps)
    current += rng.normal(0, 0.5 * np.median(examples.rmse), current.shape)

    readings = Readings(voltage, current, examples.irradiance[source], examples.temperature[source])
    sound = ~np.any(list(shape_faults(readings).values()), axis=0)
    readings = readings.only(sound)
    inputs = features(readings, healthy_at(first, readings.irradiance, readings.temperature))
    return train_network(inputs, changes[sound], _UNITS, 0.05, _STEPS)
