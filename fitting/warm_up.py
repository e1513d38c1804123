"""Compiles the code that a fit needs: `python -m fitting.warm_up`."""

import gc

import numpy as np

import fitting
from fitting.screening.shape import measure


def fit_an_example() -> None:
    datasheet = fitting.Datasheet(9.4, 39.6, 8.78, 31.9, 0.0047, -0.119, 60, "Example")
    model = fitting.datasheet_model(datasheet)
    voltage = np.linspace(0, fitting.key_points(model).voc, 100)
    curve = fitting.Curve(voltage, fitting.current_at(model, voltage))
    string = fitting.Curve(2 * curve.voltage, curve.current, series=2)
    fitting.fit_curves([curve, string], datasheet)
    fitting.calibrate([curve], datasheet)


def main() -> None:
    gc.disable()
    # Screening comes last in a fit. Starting there, this fills the cache ahead of a process that fits now.
    measure(np.zeros(1), np.zeros(1), series=1)
    fit_an_example()


if __name__ == "__main__":
    main()
