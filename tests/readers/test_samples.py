"""The measured data sets, and a made-up file of each layout with its right values."""

import json

import pytest

from pvportal.readers import read, sources_from_paths
from tests.needs import shared_data
from tests.readers.making import Outcome

LAYOUTS = """solmetric.csv entec.csv iv-swinger.zip ht.xlsx stacked.csv row-a-sweep.csv matrix.csv
side-by-side.csv report-then-points.txt flasher.txt partial.csv refuse-step.csv refuse-kink.csv
refuse-five-points.csv refuse-string-as-module.csv refuse-cloud.csv"""


def shared(relative):
    return Outcome(read(sources_from_paths([shared_data(relative)])))


@pytest.mark.parametrize("name", LAYOUTS.split())
def test_each_layout_gives_its_right_values(name):
    expected = json.loads(shared_data("layouts/expected.json").read_text())[name]
    outcome = shared(f"layouts/{name}")
    assert not outcome.problems
    for sweep, right in zip(outcome.sweeps, expected, strict=True):
        found = {
            "isc": sweep.current.max(),
            "voc": sweep.voltage[sweep.current >= 0].max(),
            "pmp": (sweep.voltage * sweep.current).max(),
            "measured_irradiance": sweep.irradiance,
            "measured_temperature": sweep.temperature,
        }
        for key, value in found.items():
            if right.get(key) is not None:
                assert value == pytest.approx(right[key], rel=0.01), key
        if "time" in right:
            assert sweep.time.isoformat() == right["time"]
        assert sweep.module == right.get("module", sweep.module)


def test_daily_files_of_one_module_are_read_whole():
    outcome = shared("sdle/sweeps.zip")
    assert len(outcome.items) == len(set(outcome.times)) == 4140
    assert sum(outcome.lengths) == 764_695
    assert set(outcome.modules) == {"M1"}
    assert outcome.times == sorted(outcome.times)


def test_numbered_sweeps_without_times_are_read_with_their_sensors():
    outcome = shared("sandia/sweeps.zip")
    assert len(outcome.sweeps) == 3585
    assert (outcome.sweeps[0].irradiance, outcome.sweeps[0].temperature) == (583.06, 34.824)
    assert set(outcome.questions) == {"module", "time"}


def test_a_low_cost_tracer_loses_its_false_first_point_and_nothing_else():
    outcome = shared("lowcost-tracer")
    assert outcome.iscs[:2] == [2.24, 2.24]
    assert [sweep.current[0] for sweep in outcome.sweeps] == [2.24, 2.24, 0.15]
    assert [sweep.temperature for sweep in outcome.sweeps] == [51.2, 55.7, 40.8]
    assert [each.file for each in outcome.skipped] == ["lowcost-tracer/LICENSE"]
