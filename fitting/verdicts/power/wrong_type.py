"""Questions the module type where the sweeps are better than any module of that type could give."""

import numpy as np

from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.power.series import PowerSeries
from fitting.verdicts.records import Finding

# Sunlight warms the cells by about this many kelvin per W/m². Few plants never see air warmer than this.
_WARMING, _COLDEST_AIR = 0.025, -22.0
# A thermometer on the module is not this many kelvin warmer than the cells.
_SENSOR_GAP = 15.0
_MOST_IRRADIANCE, _MOST_BY_SHAPE = 1300.0, 1.12
_ROUGH_ENDS_DEPTH = 0.2


def question_type(series: PowerSeries) -> list[Finding]:
    """Nearly all bright sweeps must agree, so that one cold morning or bright cloud raises no doubt."""
    # The ends of a stepped curve are too rough to blame the type.
    bright = (series.ratings["curve_irradiance"] > 500) & (series.sweeps["depth"] < _ROUGH_ENDS_DEPTH)
    if not bright.any():
        return []
    ratings, reading = series.ratings[bright], series.sweeps["temperature"][bright]
    cells, irradiance = ratings["curve_temperature"], ratings["curve_irradiance"]
    # A thermometer that agrees shows that it really is that cold, as in a laboratory.
    too_cold = np.where(
        (reading != 0) & (np.abs(reading - 20) < 65),
        cells < reading - _SENSOR_GAP,
        cells - _WARMING * irradiance < _COLDEST_AIR,
    )
    for suspect, values, evidence in (
        (too_cold, cells, "Voc is so high for this type that the cells would be at {:.0f} °C in full sun."),
        (
            irradiance > _MOST_IRRADIANCE * (1 + series.plate.rear_gain),
            irradiance,
            "Isc is so high for this type that it would take {:.0f} W/m².",
        ),
        (
            ratings["curve"] > _MOST_BY_SHAPE,
            100 * (ratings["curve"] - 1),
            "The fill factor is {:.0f} % higher than this type's.",
        ),
    ):
        if np.count_nonzero(suspect) / len(suspect) > 0.9:
            return [finding("wrong_type", evidence.format(np.median(values[suspect])).replace("-", "−"))]
    return []
