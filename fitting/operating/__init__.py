"""Finds changes in strings from the DC voltage and current that their inverter logs.

days = summarise(Readings(time, voltage, current))      # once for each day; store the summaries
group = observe(days)                                   # as of the last day
group.inputs[0].rs_rise                                 # an estimate with its interval
"""

from fitting.operating.observation import observe
from fitting.operating.records import (
    FILTERS,
    Days,
    Estimate,
    GroupObservation,
    Input,
    InputObservation,
    Outage,
    Past,
    Readings,
    SensorChange,
    Series,
)
from fitting.operating.summaries import SUMMARY, SUMMARY_VERSION, summarise

__all__ = [
    "FILTERS",
    "SUMMARY",
    "SUMMARY_VERSION",
    "Days",
    "Estimate",
    "GroupObservation",
    "Input",
    "InputObservation",
    "Outage",
    "Past",
    "Readings",
    "SensorChange",
    "Series",
    "observe",
    "summarise",
]
