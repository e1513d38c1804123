"""Sweeps computed from the model itself, so that the right answer is known exactly."""

from dataclasses import replace

import numpy as np

from fitting import Curve, Datasheet, current_at, datasheet_model, key_points

SHEET = Datasheet(9.5, 40.0, 8.91, 32.37, 0.0048, -0.116, 60)


def model(irradiance=900, temperature=48, added_rs=0.0, calibration=None):
    diode = datasheet_model(SHEET, irradiance, temperature, calibration)
    return replace(diode, rs=diode.rs + added_rs)


def curve(diode=None, points=100, span=(0, 1), noise=0.0, seed=0, **fields):
    """`span` is in shares of Voc, and `noise` in shares of Isc."""
    diode = diode or model()
    ends = key_points(diode)
    voltage = np.linspace(*span, points) * ends.voc
    errors = np.random.default_rng(seed).normal(0, noise * ends.isc, points)
    return Curve(voltage, current_at(diode, voltage) + errors, **fields)
