"""A simulated file of each kind that has gone wrong in the field, with its right values."""

import json

import numpy as np
import pytest

from pvportal.readers import ANY_LAYOUT, RawSpectrum, ReadOptions, read, sources_from_paths
from tests.needs import shared_data
from tests.readers.making import Outcome

FILES = """biologic_derived_columns.mpt count_then_points.csv current_density.dat dark_blocks.txt
date_in_name/A7_17_06_2026_12_30_05.csv date_in_name/A7_18_06_2026_10_05_41.csv
date_in_name/A7_19_06_2026_13_45_05.csv flasher_raw.mfr front_rear_labels/A7_2026-06-17_1230.csv
gap_on_flat_leg.csv ivium.idf labview/A7.lvm named_series.csv names_cp866.zip night_and_day.csv
pairs_in_one_cell_with_summary.csv resampled.csv small_step.csv stray_cell.xlsx swinger_reference
unset_clock/A7.csv voc_point_apart.csv zeros_past_voc.csv"""


def troubled(name, answer=""):
    answers = {ANY_LAYOUT: dict([answer.split("=")])} if answer else {}
    return Outcome(read(sources_from_paths([shared_data(f"troubles/{name}")]), ReadOptions(answers=answers)))


@pytest.mark.parametrize("name", FILES.split())
def test_each_file_gives_its_right_values(name):
    everything = json.loads(shared_data("troubles/expected.json").read_text())
    assert set(everything) == set(FILES.split())
    right = everything[name]
    outcome = troubled(name, right.get("answer"))
    spectra = [item for item in outcome.items if isinstance(item, RawSpectrum)]
    assert (len(outcome.sweeps), len(spectra)) == (right["sweeps"], right.get("spectra", 0))
    measured = outcome.sweeps + spectra
    assert bool(outcome.problems) != bool(measured)

    def each(key):
        return right[key] if isinstance(right[key], list) else [right[key]]

    for key in {"module", "irradiance", "temperature"} & set(right):
        assert [getattr(one, key) for one in measured] == each(key)
    if "time" in right:
        assert [one.time.isoformat() for one in measured] == each("time")
    for sweep, pmp in zip(outcome.sweeps, each("pmp"), strict=True) if "pmp" in right else ():
        power = (sweep.voltage * sweep.current).max()
        assert power == (pytest.approx(pmp, rel=0.003) if pmp else pytest.approx(0, abs=0.1))
    for spectrum in spectra:
        arc = right["r1"] / (1 + 2j * np.pi * spectrum.frequency * right["r1"] * right["capacitance"])
        np.testing.assert_allclose(spectrum.impedance, right["r0"] + arc, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "words"),
    [("dark_blocks.txt", ["dark curve"]), ("flasher_raw.mfr", ["Sinton", "raw waveforms", ".txt"])],
)
def test_what_is_no_sweep_is_named_for_what_it_is(name, words):
    assert all(word in troubled(name).problems[-1].cause for word in words)


def test_what_a_file_leaves_open_is_said():
    assert "Cyrillic: Модуль1" in dict(troubled("names_cp866.zip").questions["encoding"].choices)["cp866"]
    assert "clock was never set" in troubled("unset_clock/A7.csv").said
    assert "“model” in its name" in troubled("swinger_reference").said
    assert troubled("count_then_points.csv").modules == ["ex0001"] * 6
