"""Questions the module type where the sweeps are better than any module of that type could give."""

import numpy as np

from fitting.performance.rating import BRIGHTEST, COLDEST, believable_temperature
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.records import Finding
from fitting.verdicts.sky.sweeps import Sweeps

# Sunlight warms the cells by about this many kelvin per W/m². Few plants ever see air colder than this.
_WARMING, _COLDEST_AIR = 0.025, -22.0
# No day's sweeps are all brighter than this (W/m²), and no module's fill factor beats its type's by more.
_MOST_IRRADIANCE, _MOST_BY_SHAPE = 1300.0, 1.12


def question_types(sweeps: Sweeps) -> dict[int, Finding]:
    """Return the finding by string. Nearly all bright sweeps must agree, so a cold morning is no reason."""
    ratings, found = sweeps.ratings, {}
    cells, irradiance = ratings["curve_temperature"], ratings["curve_irradiance"]
    # The ends of a deeply stepped curve are too rough to blame the type, unless they are impossible.
    telling = (sweeps.depth < 0.2) | (cells < COLDEST) | (irradiance > BRIGHTEST)
    bright = (irradiance > 500) & telling & bool(sweeps.datasheet)
    # A thermometer that agrees shows that it really is that cold, as in a laboratory.
    reading = sweeps.thermometer
    too_cold = np.where(
        believable_temperature(reading), cells < reading - 15, cells - _WARMING * irradiance < _COLDEST_AIR
    )
    too_bright = irradiance > _MOST_IRRADIANCE * (1 + sweeps.plate.rear_gain)
    for suspect, values, evidence in (
        (
            ratings["curve"] > _MOST_BY_SHAPE,
            100 * (ratings["curve"] - 1),
            "The fill factor is {:.0f} % higher than this type's.",
        ),
        (too_bright, irradiance, "Isc is too high for this type: it would need {:,.0f} W/m² of sun."),
        (too_cold, cells, "Voc is too high for this type and this number of modules in series."),
    ):
        suspects, total = (np.bincount(sweeps.string, each) for each in (suspect & bright, bright))
        for string in np.flatnonzero(suspects > 0.9 * total).tolist():
            value = np.median(values[suspect & bright & (sweeps.string == string)])
            found[string] = finding("wrong_type", evidence.format(value))
    return found
